"""A workbook for each reader: the statement for an accountant, a summary for management, and data for an analyst."""

import io
from collections.abc import Iterator
from datetime import date
from itertools import islice

import pandas as pd

from dewitt.core.findings import Finding
from dewitt.reporting import (
    asset_views,
    close_views,
    gaap_views,
    office_views,
    position,
    profit_views,
    rbc_views,
    views,
    vm22_views,
    vm22_workbook,
)
from dewitt.reporting.display import View
from dewitt.reporting.finding_words import finding_in_words
from dewitt.reporting.house_style import HouseStyle
from dewitt.reporting.quarter import Quarter
from dewitt.reporting.sections import Sections
from dewitt.reporting.sheets import Book, book_in
from dewitt.reporting.statement import EXHIBITS, analysis_of_increase, company_exhibit, movement_of_deposits
from dewitt.results.balances import with_entity
from dewitt.results.result import Result, has_entities

Sheets = Iterator[tuple[str, list[View]]]
_DATA = {
    "valuation": {"summary": "reserves", "ceded": ""},
    "rollforward": {
        "summary": "movement",
        **dict.fromkeys(["mortality_result", "largest", "exits_and_entries"], ""),
    },
    "close": {
        "balances": "",
        "gaap": "gaap_balances",
        "adjustments": "",
        "journal": "",
        "correction": "",
        "rbc": "",
        "rbc_working": "",
    },
    "adequacy": {table: f"adequacy_{table}" for table in ("opinion", "summary", "segments", "matching")},
    "vm22": {
        table: f"vm22_{table}"
        for table in ("summary", "scenarios", "tests", "exclusion", "allocation", "segments")
    },
    "movement": {"summary": "vm22_movement"},
    "gaap": {"cohorts": "gaap_cohorts", "sales": "gaap_sales", "disclosure": "gaap_disclosure"},
    "projection": dict.fromkeys(
        [
            "comparison",
            "risk_by_business",
            "key_rates",
            "profit_summary",
            "retained_profit_summary",
            "capital",
        ],
        "",
    ),
    "simulation": {"summary": "simulation"},
    "study": {"ratios": "study", "reporting_lag": ""},
}
"""By job, the tables that get a sheet, each with the sheet's name if that is not the table's."""
_MOST_BYTES = 2_000_000
"""Any other job gets a sheet for each of its CSV tables. That holds only a note if the file is larger than this,
and so does a sheet of the cash-flow test or of VM-22, whose tables grow with its scenarios and segments."""


def _add_sheets(
    book: Book, quarter: Quarter, style: HouseStyle, sheets: Sheets, on: date | None = None
) -> None:
    """`on` is the date of the figures, if that is not the latest valuation's."""
    on = on or quarter.valued_at
    title = ", ".join(filter(None, [style.company, f"Annuity reserves at {on}"]))
    units, status = style.amounts_in(book.units), quarter.status_at(on)
    note = f"{status}. Amounts in {units}." if units else f"{status}."
    for name, tables in sheets:
        if shown := [view.labelled(style) for view in tables if view.rows]:
            book.add_views(name, title, note, shown)


def summary_workbook(quarter: Quarter, findings: list[Finding], style: HouseStyle) -> bytes:
    with book_in(content := io.BytesIO(), style.units) as book:
        _add_sheets(book, quarter, style, _summary(quarter, findings, style))
    return content.getvalue()


def _summary(quarter: Quarter, findings: list[Finding], style: HouseStyle) -> Sheets:
    valuation, rollforward = map(quarter.latest.get, ("valuation", "rollforward"))
    notes = [[finding_in_words(each, style)] for each in findings if not each.accepted] or [["Nothing."]]
    overview = [position.gross_and_net(quarter, valuation)] if valuation else []
    if rollforward:
        title, amounts = position.reasons(rollforward)
        columns = [("Reason", "text"), ("Amount", "money")]
        overview.append(View(title, columns, list(amounts.items()), total=True))
    yield "Overview", [*overview, View("Needs attention", [("", "text")], notes)]
    if valuation:
        keys = ["entity", "block"] if has_entities(valuation) else ["block"]
        tables = [views.reserves_by(valuation, name, style.labels.get(name)) for name in keys]
        tables += [vm22_views.reserves(quarter.vm22)] if quarter.vm22 else []
        yield "Reserves", [views.history(quarter.valuations), *tables]
    outlook = []
    if test := quarter.latest.get("adequacy"):
        close = quarter.close_of(test)
        outlook += [asset_views.opinion(test, close), *([rbc_views.charges(close)] if close else [])]
    if projection := quarter.latest.get("projection"):
        outlook += [office_views.scenarios(projection), *profit_views.in_short(projection)]
    if simulation := quarter.latest.get("simulation"):
        outlook += [office_views.distribution(simulation)]
    if study := quarter.latest.get("study"):
        outlook += [views.actual_to_expected(study, ["total"])]
    yield "Outlook", outlook


def statement_workbook(quarter: Quarter, style: HouseStyle) -> bytes:
    """For the whole company, and to the cent. The close has one for each entity."""
    with book_in(content := io.BytesIO()) as book:
        _add_sheets(book, quarter, style, _statement(quarter))
    return content.getvalue()


def _statement(quarter: Quarter) -> Sheets:
    valuation, basis = quarter.latest["valuation"], quarter.statement_basis
    by_entity = [close_views.balances(close, basis)] if (close := quarter.close_of(valuation)) else []
    yield "Balances", [position.gross_and_net(quarter, valuation), *by_entity]
    for number in EXHIBITS:
        yield f"Exhibit {number}", [company_exhibit(valuation, number, basis, close)]
    if rollforward := quarter.results["rollforward"].get(valuation.date):
        yield "Exhibit 7, movement", [movement_of_deposits(rollforward)]
        yield "Analysis of Increase", [analysis_of_increase(rollforward)]
    if gaap := quarter.derived.get("gaap"):
        yield "GAAP", [*gaap_views.disclosures(gaap), gaap_views.bridge(gaap, quarter.close_of(gaap))]
    others = [name for name in valuation.about.bases if name != basis]
    exhibits = [company_exhibit(valuation, number, name, close) for name in others for number in EXHIBITS]
    yield "Other bases", exhibits


def actuary_workbook(quarter: Quarter, result: Result, findings: list[Finding], style: HouseStyle) -> bytes:
    """The figures of a VM-22 reserve, to the cent."""
    sheets = vm22_workbook.stacked_sheets(quarter, result)
    with book_in(content := io.BytesIO()) as book:
        _add_sheets(book, quarter, style, islice(sheets, 1), result.date)
        if vm22_views.method_of(result) == "stochastic":
            reserves = vm22_views.scenario_reserves(result)
            book.add_view("CTE70", vm22_workbook.working(result, reserves).labelled(style))
            book.add_view(vm22_workbook.SCENARIOS_SHEET, vm22_workbook.scenario_table(reserves))
        _add_sheets(book, quarter, style, sheets, result.date)
        book.add_view("Findings", vm22_workbook.findings(quarter, result, findings), widest=70)
    return content.getvalue()


def data_workbook(quarter: Quarter, sections: Sections, style: HouseStyle) -> bytes:
    """Published tables as they are, ready for a pivot table. Then the page's tables, with every row."""
    results = quarter.latest | quarter.derived
    with book_in(content := io.BytesIO()) as book:
        if quarter.valuations:
            book.add_data("history", views.declared("valuation", "summary"), _history(quarter.valuations))
        for job in dict.fromkeys([*_DATA, *results]):
            if job in results:
                _add_published(book, results[job])
        _add_sheets(book, quarter, style, _page_tables(quarter, sections))
    return content.getvalue()


def _add_published(book: Book, result: Result) -> None:
    job, about = result.job, result.about
    for table, name in (_DATA.get(job) or {table: f"{job}_{table}" for table in about.tables}).items():
        if table in about.tables:
            may_be_long = job in ("adequacy", "vm22") or job not in _DATA
            is_long = may_be_long and about.files[f"{table}.csv"].bytes > _MOST_BYTES
            rows = None if is_long else result.table(table)
            book.add_data(name or table, views.declared(job, table), rows)


def _page_tables(quarter: Quarter, sections: Sections) -> Sheets:
    for title, rows in sections.items():
        yield f"Page, {title}", [part for _, parts in rows for part in parts if isinstance(part, View)]
    if projection := quarter.latest.get("projection"):
        yield "Run-off by year", [office_views.run_off(projection)]


def _history(valuations: list[Result]) -> pd.DataFrame:
    """Every date, added up over the cohorts."""
    keys, figures = ["valuation_date", "basis", "entity", "block"], ["records", "annual_income", "reserve"]
    tables = [with_entity(each)[[*keys, *figures]] for each in valuations]
    rows = pd.concat([each for each in tables if len(each)] or tables)
    return rows.groupby(keys, as_index=False, sort=False).sum()
