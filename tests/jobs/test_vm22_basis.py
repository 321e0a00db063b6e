"""`vm22_of` as a basis, on the worked case."""

import re
import shutil
from decimal import ROUND_HALF_UP, Decimal

import pytest
from openpyxl import load_workbook

import dewitt
from dewitt.api.quarter import run_quarter
from dewitt.api.running import requested
from dewitt.config.loading import load_config
from dewitt.core.errors import ConfigError, DataError
from dewitt.jobs.common.allocation import Shares
from tests.libreoffice import needs_libreoffice
from tests.reporting.test_proof import recalculated
from tests.support import DATA, Office, rows_of
from tests.tested_books import copy_of, edit, failures

pytestmark = pytest.mark.xdist_group("vm22 basis")
YEAR_END, MARCH = DAYS = "2026-12-31", "2027-03-31"
HELD = {row["contract_id"]: float(row["reserve"]) for row in rows_of(DATA / "assets/expected/vm22-held.csv")}
RECORDS = {row["contract_id"]: row for row in rows_of(DATA / "assets/inforce.csv")}
COVERED = {name for name, row in RECORDS.items() if row["issue_date"] >= "2026"}
ON_HELD = '[basis.held]\nvm22_of = "statutory"\n[basis.tax]\ntax_of = "held"\n'
CONFIG = """
valuation_dates = [2026-12-31, 2027-03-31]
segment = "portfolio"
accept = [ACCEPTED]
[inforce]
path = "inforce"
payment_after_death = "full"
[mortality.company]
table = "iam-2012-basic"
improvement = "scale-g2"
base_year = 2012
[basis.statutory]
mortality = "iar-2012"
interest = 0.05
[basis.prudent]
mortality = "company"
mortality_multiplier = 0.95
interest = 0.05
BASES
[treaty.atlas]
kind = "coinsurance"
share = 0.4
where = { block = "pensions" }
[assets]
path = "holdings"
schedules = "schedules.csv"
treasury = "treasury.csv"
spreads = "spreads.csv"
default_costs = "defaults.csv"
expense = 0.0012
[strategy.company]
buy = [{ term = 7, rating = "A2", share = 0.6 }, { term = 20, rating = "Baa2", share = 0.4 }]
[vm22]
formulaic = "statutory"
experience = "prudent"
strategy = "company"
scenarios = "scenarios.csv"
years = 40
expenses = { per_record = 60, inflation = 0.02 }
[close]
statement = "held"
"""
REVIEWS = {"NO_CONTROL_TOTALS": 1, "RATES_NOT_DATED": 2}


def two_quarters(folder, bases=ON_HELD):
    """The worked case, and a quarter later the same book less one annuitant who has died."""
    office = Office(shutil.copytree(DATA / "assets", folder / "case"))
    accepted = (
        f'{{ code = "{code}", date = {day}, count = {count}, reason = "A test" }}'
        for code, count in REVIEWS.items()
        for day in DAYS
    )
    office.write("dewitt.toml", CONFIG.replace("BASES", bases).replace("ACCEPTED", ", ".join(accepted)))
    for day in DAYS:
        deaths = {"C05": "2027-02-20"} if day == MARCH else {}
        records = [row | {"death_date": deaths.get(name, "")} for name, row in RECORDS.items()]
        office.write(f"inforce/as_of={day}/extract.csv", records)
        office.write(f"holdings/as_of={day}/holdings.csv", (office.folder / "holdings.csv").read_text())
    return office


@pytest.fixture(scope="module")
def closed(tmp_path_factory):
    office = two_quarters(tmp_path_factory.mktemp("held"))
    for command in ("vm22", "value", "rollforward"):
        office.run(command)
    return office


@pytest.fixture
def case(closed, tmp_path):
    return copy_of(closed, tmp_path)


def sign(office, day, status=0):
    return office.run("sign", "--date", day, "--by", "Ann", status=status)


def totals(office, day):
    return office.result("valuation", day).table().groupby("basis")["reserve"].sum()


def lines(office, basis, table="summary"):
    rows = office.result("rollforward", MARCH).table(table)
    return rows[rows["basis"] == basis].groupby("line", sort=False)["amount"].sum().to_dict()


def part(share, amount):
    return (Decimal(share) * Decimal(str(amount))).quantize(Decimal("0.01"), ROUND_HALF_UP)


def test_the_worked_case_has_its_shares_its_tax_and_its_cessions(case, engine):
    case.engine, moved = engine, lines(case, "held")
    case.run("value", "--date", YEAR_END, "--overwrite")
    shares = case.reserves(YEAR_END, "held")
    # A segment's reserve is rounded before it is shared, so a share may round a cent away from the case's.
    assert shares == pytest.approx(HELD, abs=0.0101)
    assert case.reserves(YEAR_END, "tax") == {
        name: float(part(1 if RECORDS[name]["form"] == "certain" else "0.9281", held))
        for name, held in shares.items()
    }
    ceded = case.result("valuation", YEAR_END).table("ceded").query("basis == 'held'")["ceded"].sum()
    assert ceded == sum(
        part("0.4", shares[name]) for name, row in RECORDS.items() if row["block"] == "pensions"
    )
    if engine == "spark":
        case.run("rollforward", "--overwrite")
        assert lines(case, "held") == moved


def test_the_roll_forward_is_the_formulaic_one_with_the_change_in_the_excess(closed):
    opening, closing = (totals(closed, day) for day in DAYS)
    excess = [each["held"] - each["statutory"] for each in (opening, closing)]
    assert float(excess[0]) == pytest.approx(6184413.48 - 6084255.58, abs=0.08)
    held, formulaic = lines(closed, "held"), lines(closed, "statutory")
    ends = {"opening": opening["held"], "vm22_change": excess[1] - excess[0], "closing": closing["held"]}
    assert held == formulaic | ends
    assert formulaic["deaths"] < -100_000
    assert list(held)[-2:] == ["vm22_change", "closing"]
    assert "vm22_change" not in {*formulaic, *lines(closed, "statutory", "ceded")}
    assert abs(lines(closed, "held", "ceded")["unexplained"]) < Decimal("0.25")


def test_two_quarters_are_closed_and_signed_and_the_first_is_restated(case):
    for day in DAYS:
        assert "its vm22, valuation" in sign(case, day).out
    journal = case.result("close", MARCH).table("journal").query("basis == 'held' and item == 'gross'")
    assert journal["debit"].sum() == sum(
        abs(each) for each in by_block(case, MARCH).sub(by_block(case, YEAR_END)).tolist()
    )
    book = load_workbook(case.output / f"close/{MARCH}/statement-all.xlsx", data_only=True)
    differences = [row[1:4] for row in book["Ties"].values if str(row[0]).startswith("Difference")]
    assert len(differences) > 3 and set(differences) == {(0, 0, 0)}
    assert any("VM-22 principle-based" in row for row in book["Exhibit 5"].values)

    edit(case, "474959.97", "400000.00", f"holdings/as_of={YEAR_END}/holdings.csv")
    assert "--restate" in case.run("vm22", "--date", YEAR_END, "--overwrite", status=2).err
    for command in ("vm22", "value", "close"):
        case.run(command, "--date", YEAR_END, "--restate", "A price was wrong")
    assert case.result("close", YEAR_END).table("correction")["basis"].unique().tolist() == ["held", "tax"]
    old, new = case.output / f"superseded/valuation/{YEAR_END}/1", case.output / f"valuation/{YEAR_END}"
    compared = dewitt.diff(old, new, case.folder / "diff", engine="local")
    assert set(compared.table("records")["contract_id"]) <= COVERED
    assert compared.about.inputs_that_differ == ["the VM-22 reserve"]
    sign(case, YEAR_END)


def test_restating_does_not_take_in_a_later_date_s_settings(case):
    sign(case, YEAR_END)
    edit(case, "years = 40", "years = 5")
    for command in ("vm22", "value"):
        case.run(command, "--date", MARCH, "--overwrite")
    error = case.run("vm22", "--date", YEAR_END, "--restate", "A price was wrong", status=1).err
    assert "booked a change in [vm22]" in error and "[[vm22.change]]" in error


def by_block(office, day):
    return office.result("valuation", day).table().query("basis == 'held'").groupby("block")["reserve"].sum()


@pytest.mark.parametrize(
    ("name", "old", "new", "words"),
    [
        (f"inforce/as_of={MARCH}/extract.csv", "3376.26", "3376.27", "is stale"),
        (f"holdings/as_of={MARCH}/holdings.csv", "474959.97", "474959.98", "is stale: the holdings"),
        ("dewitt.toml", "multiplier = 0.95", "multiplier = 0.9", "is stale: the basis prudent"),
        (f"out/vm22/{MARCH}/allocation.csv", "retail,", "retail,1", "allocation.csv has changed"),
    ],
)
def test_a_result_that_is_stale_or_altered_is_never_shared(case, name, old, new, words):
    created = case.result("valuation", MARCH).about.created
    edit(case, old, new, name)
    assert words in case.run("value", "--date", MARCH, "--overwrite", status=1).err
    assert case.result("valuation", MARCH).about.created == created


def test_a_record_that_only_the_valuation_rejects_stops_it(case):
    case.write("rates.csv", "issue_date_to,interest\n2026-12-15,0.05\n")
    edit(case, "segment =", "max_rejects = 1\nsegment =")
    edit(case, "[treaty", '[basis.other]\nextends = "statutory"\ninterest = { rules = "rates.csv" }\n[treaty')
    error = case.run("value", "--date", YEAR_END, "--overwrite", status=1).err
    assert "Segment retail has 7 covered records" in error and "is of 8 with" in error


def test_a_date_is_not_signed_once_its_result_is_replaced_or_gone(case):
    edit(case, "per_record = 60", "per_record = 600")
    case.run("vm22", "--date", MARCH, "--overwrite")
    failed = failures(case, MARCH)
    for job in ("valuation", "rollforward"):
        assert f"is stale: the vm22 of {MARCH}" in failed[f"Inputs of the {job} of {MARCH}"][1]
    assert dewitt.explain(case.config, "C01", basis="held").ties
    shutil.rmtree(case.output / "vm22" / YEAR_END)
    assert f"VM-22 reserve at {YEAR_END}: expected the one" in sign(case, YEAR_END, status=1).err


def test_shares_that_do_not_add_up_fail_the_close(case, monkeypatch):
    monkeypatch.setattr(Shares, "factor", 1.0)
    case.run("value", "--date", YEAR_END, "--overwrite")
    [(expected, found)] = failures(case).values()
    assert expected.startswith("6184413.4")
    assert float(found) == pytest.approx(3171939.96 + 3001784.45, abs=0.1)


@pytest.mark.parametrize("lacking", [f"holdings/as_of={MARCH}", "scenarios.csv"])
def test_a_date_with_no_holdings_or_scenarios_publishes_nothing(tmp_path, lacking):
    office = two_quarters(tmp_path)
    (office.folder / lacking).rename(tmp_path / "gone")
    noun = lacking.partition("/")[0]
    assert noun in office.run("run", "--date", MARCH, status=1 if noun == "holdings" else 2).err
    assert not list(office.output.rglob("*.csv"))
    [check] = dewitt.check(office.config, date=MARCH, engine="local")
    [obstacle] = check.obstacles
    assert obstacle.startswith("VM-22 covers 15 records") and noun in obstacle
    assert set(check.summary["basis"]) == {"statutory", "prudent"}
    assert list(dewitt.explain(office.config, "C01").reserves.index) == ["statutory", "prudent"]


def test_a_valuation_first_works_out_a_reserve_that_is_missing(tmp_path):
    office = two_quarters(tmp_path)
    [result] = dewitt.value(office.config, date=YEAR_END, engine="local")
    held = result.table().query("basis == 'held'")["reserve"].sum()
    assert float(held) == pytest.approx(sum(HELD.values()), abs=0.05)
    assert [each.name for each in (office.output / "vm22").glob("20*")] == [YEAR_END]


def test_a_check_has_the_shares_of_a_current_result(closed):
    [check] = dewitt.check(closed.config, date=YEAR_END, engine="local")
    assert check.passed
    assert float(check.summary.query("basis == 'held'")["reserve"].sum()) == pytest.approx(
        sum(HELD.values()), abs=0.05
    )


def test_the_statement_s_basis_adopts_it_from_a_date_and_the_signed_date_stands(tmp_path):
    office = two_quarters(tmp_path, '[basis.held]\nextends = "statutory"\n[basis.tax]\ntax_of = "held"\n')
    office.run("value", "--date", YEAR_END)
    sign(office, YEAR_END)
    change = f'from = {MARCH}\nreason = "Adopted"\nvm22_of = "statutory"\nunset = ["extends"]'
    edit(office, "[basis.tax]", f"[[basis.held.change]]\n{change}\n[basis.tax]")
    edit(
        office,
        '"RATES_NOT_DATED", date = 2027-03-31, count = 2',
        '"RATES_NOT_DATED", date = 2027-03-31, count = 3',
    )
    with requested(office.config, None, None, False, None, "local", None) as run:
        assert {str(each.date) for each in run_quarter(run)} == {MARCH}
    closing, held = totals(office, MARCH), lines(office, "held")
    assert held["vm22_change"] == closing["held"] - closing["statutory"] > 0
    assert held["opening"] == totals(office, YEAR_END)["statutory"]
    assert office.result("rollforward", MARCH).about.basis_changes == {}
    sign(office, MARCH)


def test_a_roll_forward_opens_from_no_share_that_was_not_valued(case):
    shutil.rmtree(case.output / "valuation" / YEAR_END)
    assert "no valuation of it has the basis" in case.run("rollforward", "--overwrite", status=1).err
    edit(case, "[vm22]", "[vm22]\nwhere = { issue_date_from = 2027-01-01 }")
    shutil.rmtree(case.output / "vm22")
    assert "the setting vm22.where" in case.run("run", status=1).err
    case.run("rollforward", "--overwrite")
    assert lines(case, "held") == lines(case, "statutory") | {"vm22_change": 0}


def test_an_excluded_book_holds_the_formulaic_reserve_once_its_test_has_passed(case):
    edit(case, 'scenarios = "scenarios.csv"', 'method = "excluded"\nexclusion_scenarios = "sixteen.csv"')
    edit(case, "years = 40", 'years = 40\ncertified = "Ann"')
    assert "is stale" in case.run("value", "--date", YEAR_END, "--overwrite", status=1).err
    for command in ("vm22", "value"):
        case.run(command, "--date", YEAR_END, "--overwrite")
    assert case.reserves(YEAR_END, "held") == case.reserves(YEAR_END, "statutory")
    assert failures(case) == {}


def test_a_surrender_value_is_a_floor_until_its_record_ends(case):
    edit(case, "years = 40", "years = 5")
    for day in DAYS:
        rows = rows_of(case.folder / (name := f"inforce/as_of={day}/extract.csv"))
        floors = {"C05": 200_000, "C01": 440_000}
        case.write(name, [row | {"surrender_value": floors.get(row["contract_id"], "")} for row in rows])
    for command in ("vm22", "value", "rollforward"):
        case.run(command, "--overwrite")
    assert [case.reserves(YEAR_END, "held")[name] for name in floors] == [200_000, 440_000]
    assert failures(case, MARCH) == {}


def test_the_amount_needed_is_held_against_both_bases_and_capital_is_on_the_shares(case):
    test = '[adequacy]\nexperience = "prudent"\nreserve = "statutory"\nstrategy = "company"\nyears = 40\n'
    edit(case, "[close]", f"{test}[close.rbc]\npremiums = {{ {YEAR_END} = 0 }}\n[close]")
    edit(
        case,
        "accept = [",
        f'accept = [{{ code = "HOLDINGS_SHORT", date = {YEAR_END}, count = 1, reason = "A" }},',
    )
    case.run("adequacy", "--date", YEAR_END)
    [needed] = case.result("adequacy", YEAR_END).table("opinion")["needed"]
    failed, name = failures(case), "Adjustments on {}, against the additional reserve of 2026-12-31: all"
    assert set(failed) == {name.format("statutory"), name.format("held")}
    net = {each: (0.6 if RECORDS[each]["block"] == "pensions" else 1) * held for each, held in HELD.items()}
    assert float(failed[name.format("held")][0].split()[0]) == pytest.approx(
        float(needed) - sum(net.values()), abs=0.4
    )
    case.run("report", "--date", YEAR_END)
    page = (case.output / "report" / str(YEAR_END) / "report.html").read_text("utf-8")
    short = re.search(r"the books are short by ([\d,.]+) on Held\.", page)[1]
    assert float(short.replace(",", "")) == pytest.approx(float(needed) - sum(net.values()), abs=0.4)
    charges = case.result("close", YEAR_END).table("rbc").set_index("risk")["amount"]
    on_lives = sum(amount for each, amount in net.items() if RECORDS[each]["form"] != "certain")
    assert float(charges.filter(like="C-2").sum()) == pytest.approx(0.0171 * on_lives, abs=0.02)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("[close]", '[projection]\nexperience = "held"\n[close]', "projection.experience names 'held'"),
        (
            "[close]",
            '[study]\nfrom = 2026-01-01\nto = 2026-12-31\nbases = ["held"]\n[close]',
            "study.bases names",
        ),
        ("[close]", '[simulation]\nbasis = "held"\n[close]', "simulation.basis names"),
        (
            "[close]",
            '[gaap]\nlocked = "held"\ncurrent = "prudent"\nopening = "none"\n[close]',
            "gaap.locked names",
        ),
        (
            "[close]",
            '[adequacy]\nexperience = "prudent"\nreserve = "held"\nstrategy = "company"\n[close]',
            "adequacy.reserve names 'held', which holds the VM-22 reserve.*such as 'statutory'",
        ),
        ("[close]", '[basis.more]\nextends = "held"\n[close]', "basis.more.extends names"),
        ('experience = "prudent"', 'experience = "held"', "vm22.experience names"),
        ('vm22_of = "statutory"', 'vm22_of = "held"', "basis.held.vm22_of names 'held'"),
        ('vm22_of = "statutory"', 'vm22_of = "prudent"', "name the same basis in both"),
        ('vm22_of = "statutory"', 'vm22_of = "statutory"\ninterest = 0.04', "has no interest of its own"),
    ],
)
def test_it_is_refused_where_it_cannot_serve(office, old, new, words):
    office.write("dewitt.toml", CONFIG.replace("BASES", ON_HELD).replace("ACCEPTED", "").replace(old, new))
    with pytest.raises(ConfigError, match=words):
        load_config(office.config)


def test_a_bucket_in_doubt_does_not_decide_what_is_covered(tmp_path):
    """A life of 92 is in bucket A, unless the refund that has run out guaranteed over five years."""
    office = two_quarters(tmp_path)
    edit(
        office,
        "years = 40",
        'years = 40\nwhere = { rate_bucket = "B", issue_date_to = 2019-12-31 }',
    )
    spent = {"issue_date": "2019-01-01", "start_date": "2019-02-01", "birth_date": "1927-01-01"}
    spent |= {"refund": "installment", "refund_balance": 0}
    office.write(f"inforce/as_of={YEAR_END}/extract.csv", [RECORDS["C00"] | spent])
    assert "BUCKET_IN_DOUBT" in office.run("vm22", "--date", YEAR_END, status=1).err
    shutil.rmtree(office.folder / "holdings" / f"as_of={YEAR_END}")
    assert "BUCKET_IN_DOUBT" in office.run("value", "--date", YEAR_END, status=1).err


def test_a_study_leaves_it_out_by_default(case):
    edit(case, "[close]", f"[study]\nfrom = 2027-01-01\nto = {MARCH}\n[close]")
    case.run("study")
    assert case.result("study").about.bases == ["statutory", "prudent"]


def test_a_frame_is_valued_only_if_it_has_the_records_that_were_reserved_for(closed, spark):
    frame = spark.read.csv(str(closed.folder / f"inforce/as_of={YEAR_END}"), header=True)
    summary = dewitt.value_frame(frame, closed.config, date=YEAR_END).summary
    assert float(summary.query("basis == 'held'")["reserve"].sum()) == pytest.approx(
        sum(HELD.values()), abs=0.05
    )
    with pytest.raises(DataError, match="Segment retail has 7 covered records"):
        dewitt.value_frame(frame.where("contract_id != 'C01'"), closed.config, date=YEAR_END)


def test_explain_shows_the_present_value_the_minimum_and_the_factor(closed):
    shown = closed.run("explain", "C05", "--basis", "held", "--date", YEAR_END).out
    assert f"This ties to the published reserve of {HELD['C05']:,.2f}" in shown
    assert "the curve that segment retail earned" in shown and "Minimum, the greater of the two" in shown
    life, certain, older = dewitt.explain(closed.config, ["C02", "C13", "C00"], basis="held", date=YEAR_END)
    value, _, _, factor, share = life.benefits[0].share.steps["amount"]
    assert factor == pytest.approx(3210842.79 / 3171939.96)
    assert (value, share) == (pytest.approx(life.payments["value"].sum()), HELD["C02"])
    assert certain.benefits[0].share.steps["amount"][3] == 1  # those on lives bear the shortfall
    assert older.benefits[0].share is None and float(older.reserve) == HELD["C00"]


@needs_libreoffice
@pytest.mark.slow
def test_the_workbook_s_formulas_come_to_the_share(closed, tmp_path):
    dewitt.explain(closed.config, "C05", basis="held", date=YEAR_END, xlsx=tmp_path / "proof.xlsx")
    assert recalculated({"share": (tmp_path / "proof.xlsx").read_bytes()}, tmp_path) == {"share": HELD["C05"]}
