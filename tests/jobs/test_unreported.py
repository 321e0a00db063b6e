"""Deaths not yet reported: the study's lag, and the close's estimate."""

import random
import shutil
from datetime import date, timedelta
from decimal import Decimal

import openpyxl
import pytest

import dewitt
from tests import oracle
from tests.support import BASIS, JOINT, LIFE, LIFE_RESERVE, Office, codes, uncontrolled

JUNE, SEPTEMBER, DECEMBER = DAYS = ["2026-06-30", "2026-09-30", "2026-12-31"]
STUDY = f"[study]\nfrom = 2026-01-01\nto = {DECEMBER}\n"
NOTICES = [
    *[("2026-06-01", JUNE)] * 6,
    *[("2026-06-15", SEPTEMBER)] * 2,
    *[("2026-06-30", DECEMBER)] * 2,
    *[("2026-09-30", SEPTEMBER)] * 9,
    *[("2026-09-01", DECEMBER)] * 3,
    ("2026-12-01", DECEMBER),
]
"""The manual's example: each death, and the first extract that shows it."""
BY_HAND = [
    "months,deaths,known,share_unknown,seen",
    "1,25.0,15,0.4,22",
    "2,0.0,0,,0",
    "3,0.0,0,,0",
    "4,10.0,8,0.2,10",
]


def extracts_of(notices, days=DAYS):
    return {
        day: [
            LIFE | {"contract_id": f"C{number}", "death_date": died if known <= day else ""}
            for number, (died, known) in enumerate(notices)
        ]
        for day in days
    }


def lag_of(office):
    return (office.output / "study" / DECEMBER / "reporting_lag.csv").read_text().splitlines()


def test_the_lag_of_the_manual_from_two_systems(office, engine):
    """A contract moves between them, a life is on two rows, and one death is a joint annuitant's."""
    for day, rows in extracts_of(NOTICES, [*DAYS, "2027-03-31"]).items():
        rows[1] = JOINT | {"contract_id": "C1", "joint_death_date": rows[1]["death_date"]}
        rows[6:7] = [rows[6] | {"benefit_id": each} for each in "ab"]
        rows += [
            LIFE | {"contract_id": "reversed", "death_date": "2026-06-02" * (day == JUNE)},
            LIFE | {"contract_id": "after the end", "death_date": "2026-06-02" * (day > DECEMBER)},
            LIFE | {"contract_id": "no life", "form": "certain", "certain_months": 240, "death_date": JUNE},
            *[LIFE | {"contract_id": "bought", "death_date": JUNE}] * (day >= DECEMBER),
        ]
        cut = 9 if day == JUNE else 12
        office.write(f"a/as_of={day}/extract.csv", rows[:cut])
        office.write(f"b/as_of={day}/extract.csv", rows[cut:])
    sources = '[inforce.source.a]\n[inforce.source.b]\npath = "b"\n'
    office.set_up(None, sources + BASIS + STUDY, path="a").run("study")
    assert lag_of(office) == BY_HAND


def test_a_known_lag_is_found_from_extracts_at_uneven_dates(office):
    """A notice takes from 1 to 180 days, so 1 - (30 m - 15) / 180 of month m's deaths are unknown."""
    draw, days = (
        random.Random(1),
        ["2026-01-31", "2026-04-30", "2026-06-30", "2026-09-30", "2026-11-30", DECEMBER],
    )
    deaths = [date(2025, 4, 1) + timedelta(draw.randrange(640)) for _ in range(8000)]
    notices = [(str(day), str(day + timedelta(draw.randint(1, 180)))) for day in deaths]
    office.set_up(extracts_of(notices, days), BASIS + STUDY.replace("2026-01-01", "2025-04-01"))
    table = dewitt.study(office.config, engine="local")[0].table("reporting_lag")
    expected = [max(0, 1 - (30 * months - 15) / 180) for months in table["months"]]
    assert table["share_unknown"].tolist() == pytest.approx(expected, abs=0.03)
    assert table["share_unknown"].sum() == pytest.approx(3, abs=0.1)


def test_where_the_dead_are_dropped_a_death_is_known_once_its_record_has_gone(office):
    """June's deaths are left out, since those that were known at once are in no extract."""
    extracts = {
        day: [LIFE | {"contract_id": "alive"}, *(row for row in rows if not row["death_date"])]
        for day, rows in extracts_of(NOTICES).items()
    }
    deaths = "contract_id,death_date\n" + "".join(f"C{n},{died}\n" for n, (died, _) in enumerate(NOTICES))
    office.write("deaths.csv", deaths)
    rest = BASIS + STUDY + '[close.unreported]\nlag = "observed"\nbases = "main"'
    office.set_up(extracts, rest, f"{SEPTEMBER}, {DECEMBER}", inforce='deaths = "deaths.csv"').run("study")
    assert lag_of(office)[1:] == ["1,12.0,9,0.25,12"]
    office.write("deaths.csv", deaths + "alive,2026-12-02")
    error = office.run("run", "--overwrite", status=2).err
    assert "the file of deaths has 1 death that the last extract" in error


OTHER = '[basis.other]\nextends = "main"\n[basis.tax]\ntax_of = "main"\n'
TREATY = '[treaty.part]\nkind = "coinsurance"\nshare = 0.4\nwhere = { block = "ceded" }\n'
OPENS, NEXT = "2026-10-31", "2027-03-31"


def with_section(office, keys, dates=f"{OPENS}, {DECEMBER}, {NEXT}"):
    rest = BASIS + OTHER + TREATY + (f"[close.unreported]\n{keys}" if keys else "[close]")
    return office.set_up(None, rest, dates, uncontrolled(OPENS, DECEMBER, NEXT), path="inforce")


@pytest.fixture(scope="module")
def just_valued(tmp_path_factory):
    office = Office(tmp_path_factory.mktemp("unreported"))
    for day in (OPENS, DECEMBER, NEXT):
        blocks = ["ceded", "kept", *["sold"] * (day == OPENS)]
        office.write(f"inforce/as_of={day}/extract.csv", [LIFE | {"block": each} for each in blocks])
    for job in (dewitt.value, dewitt.rollforward):
        job(with_section(office, "").config, engine="local")
    return office.folder


@pytest.fixture
def valued(just_valued, tmp_path):
    return Office(shutil.copytree(just_valued, tmp_path / "copy"))


def test_the_estimate_is_so_many_months_of_the_expected_release(valued):
    """The release is the chance of dying in the two months, times the reserve of a survivor."""
    keys = 'lag = [0.35, "10%", 0.03]\nbases = ["main"]\n'
    keys += f'[[close.unreported.change]]\nfrom = {NEXT}\nreason = "Prompt notices"\nlag = [0]'
    first, close, last = dewitt.close(with_section(valued, keys).config)
    alive = oracle.survival("gar-1994", "M", date(1956, 8, 9), oracle.number(date(2026, 11, 1)))
    expected = -0.48 * (1 - alive(oracle.number(date(2027, 1, 1)))) * LIFE_RESERVE / 2
    rows = close.table("adjustments").set_index("block")
    assert set(rows["basis"]) == {"main"}
    assert rows["amount"].astype(float).to_dict() == pytest.approx(
        {"ceded": expected, "kept": expected}, abs=0.01
    )
    assert rows["ceded"].astype(float).to_dict() == pytest.approx(
        {"ceded": 0.4 * expected, "kept": 0}, abs=0.01
    )
    net = close.table("balances").query("basis == 'main'")["net"].astype(float).tolist()
    assert net == pytest.approx([0.6 * (LIFE_RESERVE + expected), LIFE_RESERVE + expected], abs=0.02)

    def booked(result):
        entries = result.table("journal").query("account == 'Reserve adjustments'")
        return sum(entries["credit"] - entries["debit"])

    assert booked(close) == rows["amount"].sum() == -booked(last)
    assert [codes(each) for each in (first, close, last)] == [["NOT_ESTIMATED"], ["NOT_ESTIMATED"], []]
    assert "first date" in first.findings[0].message and "for sold" in close.findings[0].message

    valued.run("report")
    sheet = openpyxl.load_workbook(valued.output / f"report/{NEXT}/company-statement.xlsx")["Balances"]
    [shown] = [row[1:5] for row in sheet.values if row[0] == "main"]
    booked = valued.result("close").table("balances").query("basis == 'main'").loc[:, "gross":"net"].sum()
    assert list(shown) == booked.astype(float).tolist()


def test_adding_the_section_leaves_a_signed_date_alone_and_needs_no_approver(valued):
    config = valued.config.read_text().replace(
        "[{", f'[{{ code = "EXITS", date = {DECEMBER}, count = 1, reason = "Sold" }}, {{'
    )
    valued.write("dewitt.toml", config)
    signed = dewitt.sign(valued.config, date=DECEMBER, by="Appointed actuary")
    valued.write(
        "dewitt.toml", config + f'\n[close.unreported]\nlag = [0.5]\nbases = ["main"]\nfrom = {NEXT}'
    )
    dewitt.close(valued.config)
    assert signed.covers(valued.result("close", DECEMBER).manifest)
    dewitt.sign(valued.config, date=NEXT, by="Appointed actuary")
    assert valued.result("close").table("adjustments")["amount"].sum() < 0
    [restated] = dewitt.close(valued.config, date=DECEMBER, restate="To see that it has no estimate")
    assert restated.table("correction").empty


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ('lag = [35, 10]\nbases = ["main"]', "a share from 0 to 1"),
        ('lag = []\nbases = ["main"]', "a share for each month"),
        ('lag = [0.3]\nbases = ["tax"]', "close.unreported.bases names 'tax', a tax basis"),
        ('lag = "observed"\nbases = ["main"]', "no study is published"),
    ],
)
def test_an_estimate_that_cannot_be_made(valued, keys, message):
    assert message in with_section(valued, keys).run("close", status=2).err


def test_an_estimate_needs_its_roll_forward(valued):
    shutil.rmtree(valued.output / "rollforward" / DECEMBER)
    error = with_section(valued, 'lag = [0.3]\nbases = "main"').run("close", "--date", NEXT, status=2).err
    assert f"Use dewitt rollforward with --date {DECEMBER}" in error


def test_an_observed_lag_is_that_of_the_last_study_that_shows_one(office):
    rest = BASIS + STUDY + '[close.unreported]\nlag = "observed"\nbases = "main"'
    office.set_up(extracts_of([*NOTICES, (NEXT, NEXT)]), rest, f"{SEPTEMBER}, {DECEMBER}")
    for job in (dewitt.value, dewitt.rollforward):
        job(office.config, engine="local")
    dewitt.study(office.config, date=JUNE, engine="local")
    assert f"the study of {JUNE} cannot show it" in office.run("close", status=2).err
    dewitt.study(office.config, engine="local")
    [close] = dewitt.close(office.config, date=DECEMBER)
    release = office.result("rollforward").table("mortality_result")["expected_release"].sum()
    [amount] = close.table("adjustments")["amount"]
    assert amount == round(-Decimal("0.6") * release / 3, 2) < 0
    assert codes(close) == ["FEW_DEATHS"]


def test_an_observed_lag_is_not_taken_once_a_file_of_deaths_has_run_ahead_of_the_extracts(office):
    rest = BASIS + STUDY.replace(DECEMBER, SEPTEMBER) + '[close.unreported]\nlag = "observed"\nbases = "main"'
    extracts, dates = extracts_of([(NEXT, NEXT), *NOTICES]), f"{SEPTEMBER}, {DECEMBER}"
    office.set_up(extracts, rest, dates, inforce='deaths = "deaths.csv"')
    office.write("deaths.csv", "contract_id,death_date\nC0,2026-12-20")
    for command in ("value", "rollforward", "study"):
        office.run(command)
    assert f"has 1 death that the extract of {DECEMBER} lacks" in office.run("close", status=2).err


def test_a_tax_reserve_that_adjustments_leave_above_its_cap_fails_a_control(valued):
    """The tax reserve is 92.81% of each of two reserves, which leaves room for 2 x 9,291.33."""
    config = valued.config.read_text()
    valued.write("dewitt.toml", config + '\nadjustments = "a.csv"')
    for amount, passed in (("582.66", "true"), ("582.67", "false")):
        lines = f"{DECEMBER},main,kept,-18000,Late\n{DECEMBER},tax,ceded,{amount},Late"
        valued.write("a.csv", f"valuation_date,basis,block,amount,reason\n{lines}")
        controls = dewitt.close(valued.config, date=DECEMBER)[0].table("controls").set_index("control")
        row = controls.loc["Tax reserve after adjustments, against main: tax, all"]
        assert (row["expected"], row["passed"]) == ("240451.36 or less", passed)
