"""The cash-flow test as a job: the worked case, a company of several entities, and its edges."""

import shutil
from decimal import Decimal
from math import exp
from random import Random

import pandas as pd
import pytest

from dewitt.engines import local
from dewitt.jobs.adequacy import MOVEMENTS
from dewitt.jobs.common import outgo
from tests import companies
from tests import plain_assets as plain
from tests.support import DATA, ROOT, YEAR_END, Office, csv_files, findings_of

CASE = DATA / "assets"
TABLES = """
[basis.main]
mortality = "gar-1994"
interest = 0.05
[assets]
path = "holdings.csv"
treasury = "treasury.csv"
spreads = "spreads.csv"
default_costs = "defaults.csv"
"""
TEST = """
[adequacy]
experience = "main"
reserve = "main"
strategy = "main"
"""
BUY = '[strategy.main]\nbuy = [{ term = 10, rating = "Baa2", share = 1 }]\n'
CASH = {"kind": "cash", "book_value": 10_000}
BOND = {
    "par": 10_000,
    "book_value": 10_000,
    "market_value": 9900,
    "coupon": 0.05,
    "maturity_date": "2031-05-20",
    "rating": "Baa2",
}


def certain(payment=1000, years=5, **columns):
    """An annuity certain, paid on 1 January from 2028."""
    dates = {"issue_date": "2026-01-01", "start_date": "2028-01-01", "end_date": f"{2027 + years}-01-01"}
    return {"form": "certain", "payment": payment, "frequency": 1, **dates, **columns}


def set_up(office, records, holdings, rest=BUY + TEST, top="", assets=""):
    """With the curve and the credit tables of the random companies."""
    office.set_up(records, TABLES + assets + rest, top=top)
    spreads = [
        {"rating": rating, "term": term, "current": current, "long_term": current}
        for rating, by_term in SPREADS.items()
        for term, current in by_term.items()
    ]
    for name, rows in {
        "holdings": [{"asset_id": f"A{number}"} | row for number, row in enumerate(holdings)],
        "treasury": [{"term": term, "rate": rate} for term, rate in companies.TREASURY_CURVE.items()],
        "spreads": spreads,
        "defaults": [
            {"rating": rating, "term": term, "cost": cost}
            for rating, by_term in companies.DEFAULTS.items()
            for term, cost in by_term.items()
        ],
    }.items():
        office.write(f"{name}.csv", pd.DataFrame(rows).to_csv(index=False))
    return office


SPREADS = {"Aa2": {1: 0.003, 10: 0.006}, "Baa2": {1: 0.01, 10: 0.015}, "B2": {1: 0.04, 10: 0.05}}


def result_of(office):
    office.run("adequacy")
    return office.result("adequacy")


def copy_of_case(folder, engine="local", name="dewitt"):
    shutil.copytree(CASE, folder, ignore=shutil.ignore_patterns("expected"), dirs_exist_ok=True)
    office = Office(folder, engine)
    office.config = folder / f"{name}.toml"
    return office


@pytest.fixture(scope="module")
def cases(tmp_path_factory):
    """Each config's office, run in this process."""
    offices = {
        name: copy_of_case(tmp_path_factory.mktemp(name), name=name) for name in ("dewitt", "borrowing")
    }
    for office in offices.values():
        office.run("adequacy")
    return offices


def assert_matches(table, expected, keys):
    expected = pd.read_csv(CASE / "expected" / expected, dtype={"scenario": str}).set_index(keys)
    found = table.set_index(keys).loc[expected.index]
    for name, figures in expected.items():
        allowed = 1e-6 if name in ("book_yield", "spread", "average_life") else 1
        assert found[name].astype(float).to_numpy() == pytest.approx(figures, abs=allowed, nan_ok=True), name


@pytest.mark.parametrize("name", ["dewitt", "borrowing"])
def test_the_worked_case_agrees(cases, name):
    result, keys = cases[name].result("adequacy"), ["segment", "scenario"]
    assert_matches(result.table("summary"), f"adequacy-{name}-summary.csv", keys)
    assert_matches(result.table("years"), f"adequacy-{name}-years.csv", [*keys, "year"])
    assert_matches(result.table("holdings"), "holdings.csv", ["asset_id"])
    assert list(result.manifest["adequacy"]["descriptions"]) == list("1234567")


def test_spark_gives_the_same_bytes(spark, cases, tmp_path):
    for name, here in cases.items():
        (office := copy_of_case(tmp_path / name, "spark", name)).run("adequacy")
        assert office.result("adequacy").manifest["engine"] == "spark"
        assert csv_files(office.output) == csv_files(here.output)


def test_no_order_of_rows_and_no_splitting_of_records_changes_a_byte(cases, tmp_path, monkeypatch):
    office = copy_of_case(tmp_path)
    for name in ("holdings", "schedules"):
        header, *rows = (CASE / f"{name}.csv").read_text().splitlines()
        office.write(f"{name}.csv", "\n".join([header, *Random(1).sample(rows, len(rows)), ""]))
    header, *rows = (CASE / "inforce.csv").read_text().splitlines()
    for part in range(3):
        office.write(f"parts/{part}.csv", "\n".join([header, *rows[::-1][part::3], ""]))
    office.config.write_text(office.config.read_text().replace('"inforce.csv"', '"parts"'))
    run_task = local.run_task
    monkeypatch.setattr(
        local,
        "run_task",
        lambda step, tables, to: run_task(
            step, (raw.slice(low, 7) for raw in tables for low in range(0, len(raw), 7)), to
        ),
    )
    office.run("adequacy")
    ours, theirs = (csv_files(each.output / "adequacy") for each in (office, cases["dewitt"]))
    results = [name for name in theirs if "inputs" not in name.parts]
    assert len(results) > 5 and all(ours[name] == theirs[name] for name in results)


def test_each_row_of_years_adds_up_and_opens_as_the_last_closed(cases):
    result = cases["borrowing"].result("adequacy")
    years = result.table("years")
    net, gained, lost = years["book_value"] - years["borrowed"], list(MOVEMENTS[:2]), list(MOVEMENTS[2:])
    assert (years["opening_net_assets"] + years[gained].sum(axis=1) - years[lost].sum(axis=1) == net).all()
    assert (years["opening_net_assets"] == net.shift())[years["year"] > 1].all()
    lowest = years.groupby(["segment", "scenario"])["surplus"].min()
    assert lowest.tolist() == result.table("summary")["lowest_surplus"].tolist()


def new_york_seven(months):
    """Written from the regulation's words."""
    start, years = companies.TREASURY_CURVE, [month / 12 for month in range(months + 1)]
    ups = [
        [0.005 * min(t, 10) for t in years],
        [0.01 * max(5 - abs(t - 5), 0) for t in years],
        [0.03] * len(years),
    ]
    return [
        [{term: rate + max(shift, -start[5] / 2) for term, rate in start.items()} for shift in shifts]
        for shifts in ([0.0], *ups, *([-each for each in up] for up in ups))
    ]


def test_a_company_of_several_entities_agrees_with_the_plain_program(office):
    owners, draw = [("east", "long"), ("east", "short"), ("west", "long")], Random(5)
    kinds = [kind for kind in companies.KINDS if kind != "scheduled"]
    holdings = {owner: [companies.holding(draw, kind, YEAR_END, 9) for kind in kinds] for owner in owners}
    terms = dict(zip(owners, [(30_000, 25), (200_000, 2), (22_000, 30)], strict=True))
    set_up(
        office,
        [certain(*terms[owner], company=owner[0], fund=owner[1]) for owner in owners],
        [row | {"company": owner[0], "fund": owner[1]} for owner in owners for row in holdings[owner]],
        BUY + TEST + "years = 3",
        'entity = "company"\nsegment = "fund"',
        "expense = 0.002\n",
    )
    result, excess = result_of(office), {"east": [0.0] * 7, "west": [0.0] * 7}
    summary = result.table("summary").set_index(["entity", "segment", "scenario"]).astype(float)
    years = result.table("years").set_index(["entity", "segment", "scenario", "year"]).astype(float)
    spreads = {(rating, "current"): table for rating, table in SPREADS.items()}
    tables = (
        companies.TREASURY_CURVE,
        spreads,
        companies.DEFAULTS,
        [{"term": 10, "rating": "Baa2", "share": 1}],
    )
    for owner, (payment, count) in terms.items():
        paid = [0.0, *([0.0] * 11 + [payment]) * count]
        reserves = [round(payment * (1 - 1.05 ** -max(count - year, 0)) / 0.05, 2) for year in range(4)]
        company = plain.Company(YEAR_END, holdings[owner], paid, *tables, years=3, expense=0.002)
        for number, scenario in enumerate(new_york_seven(36)):
            outcome = (trial := plain.Trial(company, scenario)).run(reserves[0])
            # A reserve at a year's end has the payment of the next day in it, and the grid has just made that one.
            surplus = [
                outcome.months[12 * year].net_assets - reserves[year] - payment * (year <= count)
                for year in (1, 2, 3)
            ]
            ending, needed = outcome.ending_surplus, trial.needed()
            expected = [reserves[0], needed, ending, trial.present_value(ending), min(surplus)]
            assert summary.loc[(*owner, str(number + 1))].tolist() == pytest.approx(expected, abs=0.02)
            year = years.loc[(*owner, str(number + 1), 2)]
            income = sum(month.income for month in outcome.months[13:25])
            assert year["paid_early"] == payment
            assert year["income"] - year["loan_interest"] == pytest.approx(income, abs=0.05)
            excess[owner[0]][number] += needed - reserves[0]
    opinion = result.table("opinion").set_index("entity")
    for entity, amounts in excess.items():
        assert opinion.loc[entity, "worst_scenario"] == str(amounts.index(max(amounts)) + 1)
        assert float(opinion.loc[entity, "additional_reserve"]) == pytest.approx(max(*amounts, 0), abs=0.02)
    assert opinion["additional_reserve"].max() > 0


def test_the_manuals_year_by_hand_is_what_the_job_gives(office):
    bond = BOND | {"par": 100_000, "book_value": 101_000, "market_value": 102_000, "coupon": 0.06}
    bond |= {"frequency": 1, "maturity_date": "2029-01-01"}
    set_up(office, [certain(50_000, 2)], [bond], BUY.replace("Baa2", "treasury") + TEST + "years = 1")
    office.write("treasury.csv", "term,rate\n0.25,0.04\n1,0.04\n5,0.04\n10,0.04\n30,0.04\n")
    office.write("defaults.csv", "rating,term,cost\nBaa2,1,0.0012\nBaa2,10,0.0012\n")
    result, page = result_of(office), (ROOT / "docs/adequacy.md").read_text("utf-8")
    by_hand = {
        "holdings": {"book_yield": "0.05314919", "spread": "0.00847537", "duration": "1.835941"},
        "summary": {"reserve": "92,970.52", "needed": "93,684.46", "ending_surplus": "-736.73"},
        "years": {"book_value": "46,993.32", "market_value": "45,938.80", "surplus": "-50,625.73"},
    }
    by_hand["years"] |= {"income": "5,158.28", "gains": "-1,027.56", "default_costs": "107.92"}
    by_hand["summary"] |= {"present_value": "-687.75"}
    for name, figures in by_hand.items():
        row = result.table(name).iloc[0 if name == "holdings" else 3]
        assert {column: f"{row[column]:,}" for column in figures} == figures
        assert all(each in page for each in figures.values())
    assert result.table("opinion")["additional_reserve"].item() == Decimal("713.94") and "713.94" in page


def test_matching_has_the_flows_and_the_durations_on_todays_curve(office):
    """One bond runs to its end at a spread of 1%. The other is called after two years, and has a spread of 0."""
    zero = {"coupon": 0, "maturity_date": "2035-01-01", "book_value": 7000}
    zero["market_value"] = round(10_000 * 1.02**-16 * exp(-0.08), 2)
    called = {"coupon": 0.08, "maturity_date": "2037-01-01", "call_date": "2029-01-01", "accrued": 400}
    called["market_value"] = round(sum(400 * 1.02**-k for k in range(1, 21)) + 10_000 * 1.02**-20, 2)
    set_up(office, [certain(30_000, 1)], [BOND | zero, BOND | called])
    office.write("treasury.csv", "term,rate\n0.25,0.04\n1,0.04\n5,0.04\n10,0.04\n30,0.04\n")
    result, cash = result_of(office), 30_000 / 1.05 - 17_400
    matching = result.table("matching").set_index("year")
    flows = [cash + 1200, 10_800, 0, 0, 0, 0, 0, 10_000, 0]
    assert matching["assets"].astype(float).tolist()[:9] == pytest.approx(flows, abs=0.01)
    assert matching["outgo"].tolist()[:2] == [30_000, 0]

    values = {0: cash + 400, 8: zero["market_value"]}
    values |= {k / 2: (400 + 10_000 * (k == 4)) * 1.02**-k for k in range(1, 5)}
    parts = {years: years * value / sum(values.values()) / 1.0404 for years, value in values.items()}
    at_key_terms = [parts[0.5] + parts[1] + parts[1.5] / 2, parts[1.5] / 2 + parts[2]]
    at_key_terms += [0.4 * parts[8], 0.6 * parts[8], 0, 0]
    assert matching["asset_duration"].dropna().tolist() == pytest.approx(at_key_terms, abs=2e-6)
    durations = result.table("segments")[["asset_duration", "outgo_duration"]].iloc[0].tolist()
    assert durations == pytest.approx([sum(parts.values()), 1 / 1.0404], abs=2e-6)


@pytest.mark.parametrize(
    ("last", "years"), [("2031-12-31", 5), ("2032-01-01", 5), ("2032-01-02", 6), ("2027-01-01", 1)]
)
def test_by_default_it_runs_to_the_end_of_the_year_of_the_last_benefit(office, last, years):
    result = result_of(set_up(office, [certain(start_date=last, end_date=last)], [CASH]))
    assert result.manifest["adequacy"]["years"] == result.table("years")["year"].max() == years
    assert result.table("years").query("scenario == '1'")["benefits"].sum() == 1000


def test_a_wholly_ceded_segment_needs_only_its_expenses(office):
    treaty = '[treaty.re]\nkind = "modco"\nshare = 1\nwhere = { fund = "ceded" }\n'
    records = [certain(fund="ceded"), certain(fund="kept")]
    set_up(office, records, [CASH | {"fund": "kept"}], treaty + BUY + TEST, 'segment = "fund"')
    result = result_of(office)
    assert not findings_of(result)
    assert not result.table("summary").query("segment == 'ceded'").iloc[:, 3:].to_numpy().any()
    office.config.write_text(office.config.read_text() + "expenses = { of_benefits = 0.01 }")
    office.run("adequacy", "--overwrite")
    summary = office.result("adequacy").table("summary").query("segment == 'ceded'")
    # The expenses are 10 a year for five years, and the level scenario lends at about 5.8%.
    assert summary["needed"].between(35, 50).all() and (summary["ending_surplus"] < -50).all()


def test_findings_name_the_segment_and_have_its_income_at_stake(office):
    records = [certain(fund="bare"), certain(3000, fund="short"), certain(500, fund="sound")]
    holdings = [{"kind": "imr", "book_value": 9, "fund": "bare"}] + [
        CASH | {"fund": fund} for fund in ("short", "sound", "idle")
    ]
    set_up(office, records, holdings, top='segment = "fund"')
    assert (
        "NO_HOLDINGS: Segment bare has a reserve of 4,329.48 and no assets"
        in office.run("adequacy", status=1).err
    )
    accept = 'accept = [{ code = "NO_HOLDINGS", date = 2026-12-31, count = 1, reason = "It is new" }]'
    result = result_of(set_up(office, records, holdings, top=f'segment = "fund"\n{accept}'))
    found = {each.code: (each.at_stake, each.message.split(" h")[0]) for each in findings_of(result)}
    assert found == {
        "NO_HOLDINGS": (1000, "Segment bare"),
        "HOLDINGS_SHORT": (3000, "Segment short"),
        "IDLE_HOLDINGS": (4500, "Segment idle"),
    }
    added = result.table("segments").set_index("segment")["cash_added"]
    assert added.to_dict() == {"bare": Decimal("4338.48"), "short": Decimal("2988.43"), "sound": 0}


def test_with_no_entity_or_segment_a_message_speaks_of_the_book(office):
    set_up(office, [certain()], [BOND, {"kind": "imr", "book_value": 20_000}])
    assert "The book holds 10,056.94, and its IMR is 20,000.00" in office.run("adequacy", status=1).err


def test_segments_are_counted_over_all_the_batches(office, monkeypatch):
    monkeypatch.setattr(outgo, "MOST_SEGMENTS", 1)
    set_up(office, [certain(fund="a"), certain(fund="b")], [CASH | {"fund": "a"}], top='segment = "fund"')
    assert "The in-force has over 1 segments" in office.run("adequacy", status=2).err


def test_a_surplus_too_large_for_its_column_is_left_empty_and_stops_nothing(office):
    cash = [CASH | {"book_value": 1e9 + number} for number in range(500)]
    records = [certain(5e7, contract_id=f"C{number}") for number in range(2000)]
    result = result_of(set_up(office, records, cash, BUY + TEST + "years = 150"))
    summary, years = result.table("summary").set_index("scenario"), result.table("years")
    assert summary["ending_surplus"].isna().tolist() == [False, True, False, True, False, False, False]
    assert summary[["reserve", "needed", "present_value"]].notna().all(axis=None)
    assert 5e14 < years["book_value"].dropna().max() < 1e15 and years["benefits"].notna().all()
    assert (years["book_value"].isna() == years["income"].isna()).all() and years["income"].isna().any()
    [note] = [each for each in result.findings if each.code == "LIST_CUT"]
    assert note.message.startswith("On 2 scenarios, a surplus or a loan grows past 1,000 trillion.")


def test_an_error_in_a_task_arrives_as_a_plain_message(office, engine):
    strategy = (
        '[strategy.main]\nbuy = [{ term = 30, rating = "treasury", share = 1 }]\nshortfall = "borrow"\n'
    )
    set_up(
        office,
        [certain()],
        [CASH],
        strategy + "borrow_spread = 0.1\n" + TEST + "years = 29",
        assets="expense = 0.09\n",
    )
    error = office.run("adequacy", status=1).err
    assert "The book runs out on scenario 1, however much it starts with" in " ".join(error.split())
    assert "Traceback" not in error and not csv_files(office.output)
