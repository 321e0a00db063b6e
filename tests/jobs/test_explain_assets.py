"""A holding, and a segment on a scenario: their figures, their workbooks, and what is refused."""

import shutil
from decimal import Decimal

import openpyxl
import pandas as pd
import pytest

import dewitt
from tests.libreoffice import convert, needs_libreoffice
from tests.support import DATA, Office

CASE = DATA / "assets"
FIGURES = ["reserve", "needed", "ending_surplus", "present_value", "lowest_surplus"]
STEEP = """scenario,year,0.25,1,2,5,10,20,30
steep,0,0.0373,0.0361,0.0359,0.0382,0.0431,0.0487,0.0494
steep,9,0.11,0.11,0.115,0.13,0.16,0.172,0.176
"""
"""A scenario that ends so high and steep that its last discount factors would fall below 0."""


def copy_of(source, folder):
    return Office(shutil.copytree(source, folder / "case"))


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


@pytest.fixture(scope="module")
def case(tmp_path_factory):
    (office := copy_of(CASE, tmp_path_factory.mktemp("explained"))).run("adequacy")
    return office


def expected(name, query):
    return pd.read_csv(CASE / "expected" / f"{name}.csv").query(query)


def test_a_segment_gives_the_worked_case_and_ties(case):
    found, which = (
        dewitt.explain_segment(case.config, "retail", scenario="3"),
        "segment == 'retail' & scenario == 3",
    )
    assert found.ties and not found.figures["difference"].any()
    [summary] = expected("adequacy-dewitt-summary", which)[FIGURES].to_dict("records")
    assert found.figures["amount"].astype(float).to_dict() == pytest.approx(summary, abs=1)
    years = expected("adequacy-dewitt-years", which)
    for name in ("book_value", "market_value", "borrowed"):
        assert list(found.months[name][12 * years["year"]]) == pytest.approx(list(years[name]), abs=1)
    assert list(found.years["surplus"][years["year"] - 1]) == pytest.approx(list(years["surplus"]), abs=1)
    assert "Segment retail on scenario 3" in found._repr_html_()


def test_the_command_shows_every_month_of_the_scenario_that_needs_most(case):
    rows = expected("adequacy-dewitt-summary", "segment == 'pensions'")
    worst = rows.loc[rows["needed"].idxmax()]
    lines = case.run("explain", "--segment", "pensions").out.splitlines()
    assert lines[0] == f"Segment pensions on scenario {worst['scenario']} at 2026-12-31"
    assert [line.split()[0] for line in lines[4:485]] == list(map(str, range(481)))
    assert f"falls short by {int(worst['needed'] - worst['reserve']):,}." in lines[-3]
    assert lines[-1].startswith("This ties to the published test")


def test_a_holding_gives_the_worked_case_with_or_without_a_published_test(case, tmp_path):
    names = ["accrued", "book_yield", "spread", "average_life"]
    [figures] = expected("holdings", "asset_id == 'P00'")[names].to_dict("records")
    for output, ties in ((None, True), (tmp_path, None)):
        found = dewitt.explain_holding(case.config, "P00", output=output)
        assert found.ties is ties
        assert found.lots.loc[1, names].astype(float).to_dict() == pytest.approx(figures, abs=1e-6)
    # Nine coupons of 2.25% are left on a par of 498,400.
    assert list(found.payments["interest"]) == pytest.approx([11_214] * 9)
    assert found.months["flow"].sum() == pytest.approx(498_400 + 9 * 11_214)
    assert "Holding P00" in found._repr_html_()
    printed = case.run("explain", "--holding", "P00", "--segment", "pensions").out
    assert all(words in printed for words in ("0.04209059", "11,214.00", "ties to the published holdings"))


def test_an_edited_table_is_flagged_and_its_stored_copy_is_used(case, tmp_path):
    office = copy_of(case.folder, tmp_path)
    edit(office.folder / "treasury.csv", "0.04", "0.05")
    for found in (
        dewitt.explain_holding(office.config, "P00"),
        dewitt.explain_segment(office.config, "retail"),
    ):
        assert found.ties and "STALE_RESULT" in [each.code for each in found.findings]


def test_changed_holdings_do_not_tie(case, tmp_path):
    office = copy_of(case.folder, tmp_path)
    edit(office.folder / "holdings.csv", "474959.97,0.045", "474959.97,0.046")
    edit(office.folder / "holdings.csv", "P01,", "P99,")
    printed = office.run("explain", "--holding", "P00").out
    assert all(words in printed for words in ("does not tie", "Lots as published", "STALE_RESULT"))
    assert "have 0 lots for it" in office.run("explain", "--holding", "P99").out
    assert "the file has changed since" in office.run("explain", "--holding", "P01", status=1).err
    segment = dewitt.explain_segment(office.config, "pensions")
    assert not segment.ties and "These differ: needed, ending surplus" in segment.answer[-1]


def test_a_figure_that_was_too_large_to_publish_is_no_difference(case):
    found = dewitt.explain_segment(case.config, "retail")
    found.summary_row["ending_surplus"] = None
    found.summary_row["needed"] += Decimal("0.02")
    assert found.answer[-1].endswith("These differ: needed.")


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        ("--holding p00", 1, "have no asset 'p00'. Did you mean 'P00'?"),
        ("--holding P00 --segment retail", 2, "Asset P00 has no segment 'retail'. The choices are pensions."),
        ("--segment pension", 2, "has no segment 'pension'. Did you mean 'pensions'?"),
        ("--entity NY", 2, "has no entity 'NY'"),
        ("--segment retail --scenario 8", 2, "has no scenario '8'. The choices are 1, 2, 3, 4, 5, 6, 7."),
        ("--scenario 1", 2, "Say which segment to explain, with --segment: pensions, retail."),
        ("--segment retail --output {}/none", 2, "Run dewitt adequacy first"),
        ("--holding P00 --scenario 1", 2, "Leave out --scenario"),
        ("C0 --segment retail", 2, "Give one kind or the other."),
        ("--holding P00 --xlsx {}/proof.csv", 2, "does not end in .xlsx"),
    ],
)
def test_what_cannot_be_explained_is_named(case, arguments, status, words):
    arguments = [each.format(case.folder) for each in arguments.split()]
    assert words in case.run("explain", *arguments, status=status).err


def test_a_config_with_no_assets_is_refused(office):
    assert "has no [assets]" in office.set_up([]).run("explain", "--holding", "A", status=2).err


def test_a_workbook_is_never_written_over_the_holdings(tmp_path):
    office = copy_of(CASE, tmp_path)
    pd.read_csv(CASE / "holdings.csv").to_excel(path := office.folder / "holdings.xlsx", index=False)
    edit(office.config, "holdings.csv", "holdings.xlsx")
    assert "is an input" in office.run("explain", "--holding", "P00", "--xlsx", path, status=2).err


def small_company(folder, edits):
    """Its outgo ends within 12 years, which keeps the workbooks small. The segment =retail runs out, and borrows."""
    office = copy_of(CASE, folder)
    terms = {"form": "certain", "frequency": 4, "issue_date": "2026-01-01", "start_date": "2027-02-10"}
    pensions = {"portfolio": "pensions", "block": "own", "payment": 70_000, "end_date": "2038-02-10"}
    retail = {"portfolio": "=retail", "block": "pensions", "payment": 400_000, "end_date": "2032-02-10"}
    office.write("inforce.csv", [terms | pensions, terms | retail])
    edit(office.folder / "holdings.csv", "retail", "=retail")
    edit(office.folder / "holdings.csv", "R19,", "P07,")
    edit(office.config, "interest = 0.05", "interest = 0.07")
    edit(office.config, "years = 40", "years = 9")
    office.write("steep.csv", STEEP)
    for old, new in edits.items():
        edit(office.config, old, new)
    office.run("adequacy")
    return office


def test_a_generators_scenario_ties_and_the_year_that_binds_is_named(tmp_path):
    """Its one bond is worth far more than its book value. Borrowing against it sinks the net assets first."""
    office = copy_of(CASE, tmp_path)
    terms = {"form": "certain", "frequency": 1, "issue_date": "2026-01-01", "portfolio": "a", "block": "own"}
    office.write(
        "inforce.csv", [terms | {"payment": 1000, "start_date": "2027-06-01", "end_date": "2027-06-01"}]
    )
    header = "asset_id,portfolio,par,book_value,market_value,coupon,maturity_date,rating"
    office.write("holdings.csv", f"{header}\nA,a,2000,1600,2000,0.06,2040-01-01,A2\n")
    edit(office.config, 'schedules = "schedules.csv"', "")
    edit(office.config, '"ny7"', '{ generator = "airg", paths = 3, seed = 1, mean_reversion = 0.0325 }')
    edit(office.config, 'strategy = "company"', 'strategy = "lender"')
    edit(office.config, "years = 40", "years = 3")
    office.run("adequacy")
    found = dewitt.explain_segment(office.config, scenario="2")
    assert found.ties and "leaves net assets of 0 at year 1" in found.answer[0]
    first, *later = found.years["net_assets_from_needed"]
    assert first == pytest.approx(0, abs=0.01) and min(later) > 1


def cells_of(path):
    book = openpyxl.load_workbook(path, read_only=True, data_only=True)
    return {
        (sheet.title, cell.row, cell.column): cell
        for sheet in book
        for cells in sheet.rows
        for cell in cells
        if cell.value not in (None, "")
    }


def differs(worked, stored):
    """An amount may differ by a thousandth of a cent, and a rate by far less."""
    if isinstance(worked.value, str) or isinstance(stored.value, str):
        return worked.value != stored.value
    return abs(worked.value - stored.value) > (1e-9 if stored.number_format == "0.00000000" else 1e-5)


# For each workbook, its arguments, and the columns that must have a figure if their formulas are to be tried.
USUAL = {
    "--holding P03": ["Call price"],
    "--holding P08": ["Outstanding"],
    "--segment pensions --scenario 7": ["Sold", "Matured 1", "Call price", "Value"],
}
OTHERS = {
    **{f"--holding {name}": ["Default cost"] for name in ("P05", "P06", "P07", "P09")},
    "--holding P10": [],
    "--segment =retail": ["Sold", "Loan interest"],
}
BORROWING = {'strategy = "company"': 'strategy = "lender"', '"ny7"': '"steep.csv"'}


@needs_libreoffice
@pytest.mark.parametrize(
    ("edits", "books"),
    [
        ({}, USUAL),
        pytest.param({}, OTHERS, marks=pytest.mark.slow),
        pytest.param(BORROWING, {"--segment pensions": ["Loan interest", "Value"]}, marks=pytest.mark.slow),
    ],
)
def test_every_formula_gives_the_models_figure_and_ties(tmp_path, edits, books):
    office = small_company(tmp_path, edits)
    paths = {arguments: office.folder / f"{number}.xlsx" for number, arguments in enumerate(books)}
    for arguments, path in paths.items():
        office.run("explain", *arguments.split(), "--xlsx", path)
    convert({path.stem: path.read_bytes() for path in paths.values()}, tmp_path, "xlsx")
    for arguments, path in paths.items():
        worked, stored = cells_of(tmp_path / path.name), cells_of(path)
        assert worked.keys() == stored.keys()
        assert [at for at, cell in worked.items() if differs(cell, stored[at])] == [], arguments
        summary = {at[1:]: cell.value for at, cell in worked.items() if at[0] == "Summary"}
        differences = {value for (_, column), value in summary.items() if column == 4}
        proofs = {summary[row, 2] for (row, _), value in summary.items() if str(value).startswith("Proof of")}
        assert differences | proofs == {"Difference", 0}, arguments
        filled = {
            worked[sheet, 3, column].value
            for (sheet, row, column), cell in worked.items()
            if sheet != "Summary" and row > 3 and cell.value
        }
        assert filled >= set(books[arguments]), arguments
