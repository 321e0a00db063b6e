"""A year's statement, against sums that share nothing with it: the oracle's reserves, and payments counted by hand."""

import json
import shutil
from collections import Counter
from datetime import date
from decimal import ROUND_HALF_UP, Decimal

import openpyxl
import pytest

from dewitt.config.loading import load_config
from dewitt.jobs.common.staleness import stale_findings
from tests import oracle
from tests.reporting.test_statements import needs_libreoffice, recalculated
from tests.support import BASIS, ROOT, Office, codes

DAYS = OPENING, MARCH, JUNE, SEPTEMBER = [
    date(2025, 12, 31),
    date(2026, 3, 31),
    date(2026, 6, 30),
    date(2026, 9, 30),
]
TERMS = {"issue_date": date(2020, 3, 17), "start_date": date(2020, 4, 15), "frequency": 12, "company": "IN"}
LIFE = TERMS | {
    "form": "life",
    "product": "individual",
    "block": "retail",
    "sex": "M",
    "birth_date": date(1950, 8, 9),
}
CERTAIN = TERMS | {"form": "certain", "product": "settlement", "block": "retail", "certain_months": 180}
SOLD = {"issue_date": date(2026, 2, 1), "start_date": date(2026, 2, 15)}
BOOK = {
    "stays": LIFE | {"payment": 1000},
    "ceded": LIFE | {"payment": 2000, "product": "group", "block": "buyout", "sex": "F"},
    "dies": LIFE | {"payment": 700, "death_date": date(2026, 2, 20)},
    "late": LIFE | {"payment": 300, "death_date": date(2025, 11, 20)},
    "sold": LIFE | SOLD | {"payment": 900},
    "other": LIFE | {"payment": 400, "company": "NY"},
    "certain": CERTAIN | {"payment": 500},
    "ceded certain": CERTAIN | {"payment": 250, "block": "buyout"},
    "sold certain": CERTAIN | SOLD | {"payment": 100},
}
CONFIG = """
[basis.main]
mortality = "gar-1994"
interest = 0.05
[[basis.main.change]]
from = 2026-06-30
reason = "Review of mortality"
mortality = "iar-2012"
[[basis.main.change]]
from = 2026-09-30
reason = "Lower yields"
interest = 0.04
[treaty.atlas]
kind = "coinsurance"
share = 0.25
where = { block = "buyout" }
[treaty.later]
kind = "coinsurance"
share = 0.5
from = 2026-03-01
where = { block = "buyout" }
[treaty.modco]
kind = "modco"
share = 0.1
[close]
adjustments = "adjustments.csv"
"""
ADJUSTMENTS = """valuation_date,basis,entity,block,amount,reason,prepared_by,approved_by
2025-12-31,main,IN,retail,-1500,Claims in course,valuation,review
2026-09-30,main,IN,retail,-2000,Claims in course,valuation,review
2026-09-30,main,IN,buyout,600,=Late premium,valuation,review
"""
OLD, MORTALITY, NEW = ("gar-1994", 0.05), ("iar-2012", 0.05), ("iar-2012", 0.04)


def extract_of(day):
    """The late death reaches the extracts in the year's first quarter."""
    return [
        {"contract_id": name}
        | {key: cell for key, cell in record.items() if key != "death_date" or day > OPENING}
        for name, record in BOOK.items()
        if record["issue_date"] <= day
    ]


def cents(amount):
    return Decimal(str(amount)).quantize(Decimal("0.01"), ROUND_HALF_UP)


def held(day, basis, form, **where):
    """The gross, ceded and net reserves of the entity IN."""
    sums = Counter()
    for record in extract_of(day):
        if (where | {"form": form, "company": "IN"}).items() <= record.items():
            reserve = cents(oracle.reserve(record, *basis, day))
            shares = ["0.25", *["0.5"] * (day > OPENING)] * (record["block"] == "buyout")
            sums.update(gross=reserve, ceded=sum(cents(reserve * Decimal(share)) for share in shares))
    return [sums["gross"], sums["ceded"], sums["gross"] - sums["ceded"]]


def change(before, after, form, day=OPENING, **where):
    old, new = (held(day, basis, form, **where) for basis in (before, after))
    return [b - a for a, b in zip(old, new, strict=True)]


def set_up(office, days=DAYS):
    office.write("adjustments.csv", ADJUSTMENTS)
    extracts = {day: extract_of(day) for day in days}
    return office.set_up(extracts, CONFIG, ", ".join(map(str, days)), 'entity = "company"')


@pytest.fixture(scope="module")
def year(tmp_path_factory):
    office = set_up(Office(tmp_path_factory.mktemp("year")))
    for command in ("value", "rollforward"):
        office.run(command)
    for day in (OPENING, SEPTEMBER):
        office.run("close", "--date", day)
    return office


@pytest.fixture
def copy(year, tmp_path):
    return Office(shutil.copytree(year.folder, tmp_path / "copy"))


def exactly(sheets):
    return {
        name: [[cents(cell) if isinstance(cell, int | float) else cell for cell in row] for row in rows]
        for name, rows in sheets.items()
    }


def workbook(office, day=SEPTEMBER):
    return openpyxl.load_workbook(office.output / f"close/{day}/statement-IN.xlsx", data_only=True)


def sheets_of(office, day=SEPTEMBER):
    return exactly({sheet.title: list(sheet.values)[3:] for sheet in workbook(office, day)})


def differences(sheets):
    return [row[1:] for row in sheets["Ties"] if row[0].startswith("Difference")]


def analysed(sheets, line):
    return [row[2] for row in sheets["Analysis of Increase"] if row[1] == line]


def test_exhibit_5a_measures_each_change_on_the_years_opening(year):
    rows = sheets_of(year)["Exhibit 5A"]
    mortality = ["2026-06-30", "Mortality", "gar-1994", "iar-2012", "Review of mortality", "2025-12-31"]
    interest = ["2026-09-30", "Interest", "5%", "4%", "Lower yields", "2025-12-31"]
    assert [row for row in rows if row[1]] == [
        ["Group", *mortality, *change(OLD, MORTALITY, "life", product="group")],
        ["Individual", *mortality, *change(OLD, MORTALITY, "life", product="individual")],
        ["Group", *interest, *change(MORTALITY, NEW, "life", product="group")],
        ["Individual", *interest, *change(MORTALITY, NEW, "life", product="individual")],
        ["Settlement", *interest, *change(MORTALITY, NEW, "certain")],
    ]
    totals = {row[0]: row[-3:] for row in rows}
    assert totals["Total, Exhibit 5"] == change(OLD, NEW, "life")
    assert totals["Total, Exhibit 7"] == change(OLD, NEW, "certain")


def test_the_analysis_runs_from_the_books_to_the_books_without_annuities_certain(year):
    sheets = sheets_of(year)
    (gross, ceded, net), closing = held(OPENING, OLD, "life"), held(SEPTEMBER, NEW, "life")
    assert analysed(sheets, "Reserve at the opening") == [gross - 1500, ceded, net - 1500]
    assert analysed(sheets, "Change in adjustments") == [100, 0, 100]
    assert analysed(sheets, "Reserve at the close") == [closing[0] - 1400, closing[1], closing[2] - 1400]
    assert analysed(sheets, "Increase from change in valuation basis") == change(OLD, NEW, "life")
    assert analysed(sheets, "Annuity payments")[0] == -(9 * 1000 + 9 * 2000 + 2 * 700 + 8 * 900)
    booked = change(OLD, MORTALITY, "life", MARCH)[0] + change(MORTALITY, NEW, "life", JUNE)[0]
    rest = booked - change(OLD, NEW, "life")[0]
    assert abs(rest) > 100 and analysed(sheets, "Other increases (net)")[0] == pytest.approx(
        rest, abs=Decimal("0.1")
    )
    assert [row[1:2] + row[-3:] for row in sheets["Exhibit 5"] if row[0] == "Adjustment"] == [
        ["Claims in course", -2000, 0, -2000],
        ["=Late premium", 600, 0, 600],
    ]
    assert differences(sheets) == [[0, 0, 0]] * 5


def test_exhibit_7_rolls_the_annuities_certain_forward(year):
    lines = {row[0]: row[1] for row in sheets_of(year)["Exhibit 7"]}
    opening, closing = held(OPENING, OLD, "certain"), held(SEPTEMBER, NEW, "certain")
    deposit = sum(100 * 1.05 ** -((14 + 30 * month) / 360) for month in range(180))
    payments, other = 9 * 750 + 8 * 100, change(MORTALITY, NEW, "certain", JUNE)[0]
    expected = {
        "Balance at the opening": opening[0],
        "Deposits": cents(deposit),
        "Interest": pytest.approx(
            closing[0] - opening[0] - cents(deposit) + payments - other, abs=Decimal("0.05")
        ),
        "Payments": -payments,
        "Other changes (net)": pytest.approx(other, abs=Decimal("0.05")),
        "Balance at the close": closing[0],
        "Ceded at the opening": opening[1],
        "Change in ceded": closing[1] - opening[1],
        "Ceded at the close": closing[1],
        "Net balance at the close": closing[2],
    }
    assert lines == expected
    first = sheets_of(year, OPENING)
    assert [row[1] for row in first["Exhibit 7"]] == opening and differences(first) == [[0, 0, 0]]


@needs_libreoffice
def test_the_formulas_give_the_stored_figures(year, tmp_path):
    worked = recalculated(year.output / f"close/{SEPTEMBER}/statement-IN.xlsx", tmp_path)
    assert exactly(worked) == sheets_of(year)


def test_the_years_opening_is_read_only_for_a_change_of_basis(year):
    read = [[each.as_of for each in year.result("rollforward", str(day)).about.extracts] for day in DAYS[1:]]
    assert read == [[OPENING, MARCH], [MARCH, JUNE, OPENING], [JUNE, SEPTEMBER, OPENING]]


def test_the_report_and_the_terminal_show_the_change(copy, engine):
    copy.engine = engine
    before = (copy.output / f"rollforward/{SEPTEMBER}/year_basis_steps.csv").read_bytes()
    out = copy.run("rollforward", "--date", SEPTEMBER, "--overwrite").out
    assert (copy.output / f"rollforward/{SEPTEMBER}/year_basis_steps.csv").read_bytes() == before
    amounts = [
        sum(
            cents(oracle.reserve(each, *NEW, day)) - cents(oracle.reserve(each, *MORTALITY, day))
            for each in extract_of(day)
        )
        for day in (JUNE, OPENING)
    ]
    cells = ["main", "Interest", "5%", "4%", "Lower yields", *(f"{each:,}" for each in amounts)]
    assert " ".join(cells) in " ".join(out.split())
    if engine == "local":
        copy.config.write_text(copy.config.read_text() + '[report.labels]\nmain = "Statutory"\n')
        assert " ".join(cells) in " ".join(copy.run("run").out.split())
        page = (copy.output / f"report/{SEPTEMBER}/report.html").read_text()
        assert all(f">{cell}</td>" in page for cell in ["Statutory", *cells[1:]])


def test_the_statement_follows_an_adjustment_of_the_years_opening(copy):
    copy.write("adjustments.csv", ADJUSTMENTS.replace("-1500", "-1700"))
    copy.run("close", "--date", SEPTEMBER)
    assert analysed(sheets_of(copy), "Adjustments at the opening") == [-1700, 0, -1700]


def stale(office):
    config, result = load_config(office.config), office.result("rollforward")
    return [
        each.message for each in stale_findings(config.file, config.settings, config.output, [result], False)
    ]


def test_a_config_that_grows_leaves_it_fresh_and_a_change_at_the_years_opening_does_not(copy):
    text = copy.config.read_text()
    later = '[[basis.main.change]]\nfrom = 2026-12-31\nreason = "Again"\ninterest = 0.03\n[treaty.atlas]'
    copy.config.write_text(
        text.replace("2026-09-30]", "2026-09-30, 2026-12-31]").replace("[treaty.atlas]", later)
    )
    copy.run("value", "--date", OPENING, "--overwrite")
    assert not stale(copy)
    copy.config.write_text(text.replace("from = 2026-03-01\n", ""))
    assert "the treaties changed" in stale(copy)[0]
    copy.config.write_text(text)
    copy.write(f"inforce/as_of={OPENING}/extract.csv", extract_of(OPENING)[1:])
    assert f"as_of={OPENING}" in stale(copy)[0]
    copy.run("value", "--date", OPENING, "--overwrite")
    assert f"the valuation of {OPENING}" in stale(copy)[0]


def test_a_stored_rollforward_with_no_figure_at_the_years_opening_is_not_passed_off(copy):
    path = copy.output / f"rollforward/{JUNE}/manifest.json"
    manifest = json.loads(path.read_text())
    del manifest["year_opening"], manifest["basis_reasons"], manifest["tables"]["year_basis_steps"]
    path.write_text(json.dumps(manifest))
    shutil.rmtree(copy.output / f"close/{SEPTEMBER}")
    copy.run("close", "--date", SEPTEMBER)
    sheets = sheets_of(copy)
    assert sheets["Exhibit 5A"][1][5:8] == [
        "None given",
        str(MARCH),
        change(OLD, MORTALITY, "life", MARCH, product="individual")[0],
    ]
    assert workbook(copy)["Exhibit 5A"]["A2"].value.startswith(
        f"NOT AS SSAP 51R ASKS: the lines of the period to {JUNE} "
    )
    assert differences(sheets) == [[0, 0, 0]] * 5


def test_a_missing_opening_extract_stops_the_job_unless_the_config_has_dropped_its_date(copy):
    text, again = copy.config.read_text(), ("rollforward", "--date", SEPTEMBER, "--overwrite")
    dropped, before = (
        text.replace("2025-12-31, 2026-03-31, ", ""),
        copy.result("rollforward").table("year_basis_steps"),
    )
    copy.config.write_text(dropped)
    copy.run(*again)
    assert copy.result("rollforward").table("year_basis_steps").equals(before)
    shutil.rmtree(copy.folder / f"inforce/as_of={OPENING}")
    copy.run(*again)
    assert "CHANGE_NOT_MEASURED" in codes(copy.result("rollforward"))
    copy.config.write_text(text)
    assert f"in-force at the year's opening, {OPENING}." in copy.run(*again, status=2).err


def test_the_case_that_the_manual_works_by_hand(office):
    record = {"form": "certain", "issue_date": "2020-01-01", "start_date": "2028-01-01", "frequency": "once"}
    rest = f'{BASIS}change = [{{ from = {SEPTEMBER}, reason = "Yields", interest = 0.04 }}]\n[close]\n'
    days = OPENING, JUNE, SEPTEMBER
    office.set_up({day: [record | {"payment": 100_000}] for day in days}, rest, ", ".join(map(str, days)))
    for command in ("value", "rollforward"):
        office.run(command)
    office.run("close", "--date", SEPTEMBER)
    book = openpyxl.load_workbook(office.output / f"close/{SEPTEMBER}/statement-all.xlsx", data_only=True)
    page = (ROOT / "docs/statement.md").read_text("utf-8")
    assert f"Exhibit 5A shows {list(book['Exhibit 5A'].values)[-1][-1]:,.2f}," in page
    lines = [f"| {row[0]} | {row[1]:,.2f} |" for row in list(book["Exhibit 7"].values)[3:9] if row[1]]
    assert len(lines) == 4 and all(line in page for line in lines)
