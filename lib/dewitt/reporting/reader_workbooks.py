"""A workbook for each reader: the statement for an accountant, a summary for management, and data for an analyst."""

import io
from collections.abc import Iterator

import pandas as pd

from dewitt.core.findings import Finding, messages_of
from dewitt.reporting import close_views, gaap_views, office_views, position, views
from dewitt.reporting.display import View
from dewitt.reporting.house_style import HouseStyle
from dewitt.reporting.quarter import Quarter
from dewitt.reporting.sections import Sections
from dewitt.reporting.sheets import MOST_ROWS, Book, book_in
from dewitt.reporting.statement import EXHIBITS, analysis_of_increase, company_exhibit
from dewitt.results.balances import with_entity
from dewitt.results.result import Result
from dewitt.results.tables import Table

Sheets = Iterator[tuple[str, list[View]]]
_DATA = {
    "valuation": ("summary", "ceded"),
    "rollforward": ("summary", "mortality_result", "largest", "exits_and_entries"),
    "close": ("balances", "journal"),
    "gaap": ("cohorts",),
    "projection": ("comparison", "risk_by_business", "key_rates", "profit_summary", "capital"),
    "simulation": ("summary",),
    "study": ("ratios",),
}
"""The tables that get a sheet. A job that is not here gets one for each CSV table of up to _MOST_BYTES."""
_MOST_BYTES = 2_000_000
_TOO_LONG = pd.DataFrame({"note": ["This table is too long for a sheet. Read its CSV file."]})
_SHEET_NAMES = {
    "valuation summary": "reserves",
    "rollforward summary": "movement",
    "gaap cohorts": "gaap_cohorts",
    "simulation summary": "simulation",
    "study ratios": "study",
}


def _add_sheets(book: Book, quarter: Quarter, style: HouseStyle, sheets: Sheets) -> None:
    title = ", ".join(filter(None, [style.company, f"Annuity reserves at {quarter.date}"]))
    units = style.amounts_in(book.units)
    note = f"{quarter.status}. Amounts in {units}." if units else f"{quarter.status}."
    for name, tables in sheets:
        if shown := [view.with_headings(style.labels) for view in tables if view.rows]:
            book.add_views(name, title, note, shown)


def summary_workbook(quarter: Quarter, findings: list[Finding], style: HouseStyle) -> bytes:
    with book_in(content := io.BytesIO(), style.units) as book:
        _add_sheets(book, quarter, style, _summary(quarter, findings, style))
    return content.getvalue()


def _summary(quarter: Quarter, findings: list[Finding], style: HouseStyle) -> Sheets:
    valuation, rollforward = map(quarter.latest.get, ("valuation", "rollforward"))
    notes = [[note] for note in messages_of(findings)] or [["Nothing."]]
    overview = [position.gross_and_net(quarter, valuation)] if valuation else []
    if rollforward:
        title, amounts = position.reasons(rollforward)
        overview.append(
            View(title, [("Reason", "text"), ("Amount", "money")], list(amounts.items()), total=True)
        )
    yield "Overview", [*overview, View("Needs attention", [("", "text")], notes)]
    if valuation:
        owners = [name for name in views.extra_groups(valuation)[:1] if name == "entity"] + ["block"]
        tables = [views.reserves_by(valuation, name, style.labels.get(name)) for name in owners]
        yield "Reserves", [views.history(quarter.valuations), *tables]
    outlook = []
    if projection := quarter.latest.get("projection"):
        outlook += [office_views.scenarios(projection), *office_views.model_office(projection)]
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
        yield f"Exhibit {number}", [company_exhibit(valuation, number, basis)]
    if rollforward := quarter.results["rollforward"].get(valuation.date):
        yield "Analysis of Increase", [analysis_of_increase(rollforward)]
    if gaap := quarter.derived.get("gaap"):
        yield "GAAP", list(gaap_views.disclosures(gaap))
    others = [name for name in valuation.about.bases if name != basis]
    yield "Other bases", [company_exhibit(valuation, number, name) for name in others for number in EXHIBITS]


def data_workbook(quarter: Quarter, sections: Sections, style: HouseStyle) -> bytes:
    """Published tables as they are, ready for a pivot table. Then the page's tables, with every row."""
    with book_in(content := io.BytesIO()) as book:
        for name, table, rows in _published_tables(quarter):
            rows = rows if len(rows) <= MOST_ROWS else _TOO_LONG
            book.add_data(views.view_of(table, rows, name), list(rows))
        _add_sheets(book, quarter, style, _page_tables(quarter, sections))
    return content.getvalue()


def _published_tables(quarter: Quarter) -> Iterator[tuple[str, Table, pd.DataFrame]]:
    """Each sheet's name, the declaration of its table, and its rows."""
    results = quarter.latest | quarter.derived
    if quarter.valuations:
        yield "history", views.declared("valuation", "summary"), _history(quarter.valuations)
    for job, tables in _DATA.items():
        if result := results.pop(job, None):
            for table in (each for each in tables if each in result.tables):
                yield (
                    _SHEET_NAMES.get(f"{job} {table}", table),
                    views.declared(job, table),
                    result.table(table),
                )
    for job, result in results.items():
        for table in result.about.tables:
            is_short = result.about.files[f"{table}.csv"].bytes <= _MOST_BYTES
            yield (
                f"{job}_{table}",
                views.declared(job, table),
                result.table(table) if is_short else _TOO_LONG,
            )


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
