"""A workbook for each reader: the statement for an accountant, a summary for management, and data for an analyst."""

import io
from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from dewitt.core.findings import Finding, messages_of
from dewitt.reporting import close_views, gaap_views, office_views, position, statement, views
from dewitt.reporting.display import View
from dewitt.reporting.house_style import EXACT, HouseStyle, Units
from dewitt.reporting.quarter import Quarter
from dewitt.reporting.sheets import book_in
from dewitt.results.result import Result

Sheets = Iterator[tuple[str, list[View]]]
_DATA = {
    "valuation": {"summary": "reserves", "ceded": "ceded"},
    "rollforward": {"summary": "movement", "mortality_result": "mortality_result"},
    "close": {"balances": "balances", "journal": "journal"},
    "gaap": {"cohorts": "gaap_cohorts"},
    "projection": {
        name: name for name in ("comparison", "risk_by_business", "key_rates", "profit_summary", "capital")
    },
    "simulation": {"summary": "simulation"},
    "study": {"ratios": "study"},
}
"""By job, the sheet for each of its tables that is short enough for one."""


def _workbook(quarter: Quarter, style: HouseStyle, units: Units, sheets: Sheets) -> bytes:
    title = ", ".join(filter(None, [style.company, f"Annuity reserves at {quarter.date}"]))
    amounts = f"Amounts in {style.amounts_in(units)}" if style.amounts_in(units) else ""
    with book_in(content := io.BytesIO(), units) as book:
        for name, own in sheets:
            if shown := [view.with_headings(style.labels) for view in own if view.rows]:
                book.add_views(name, title, ". ".join(filter(None, [quarter.status, amounts])) + ".", shown)
    return content.getvalue()


def summary_workbook(quarter: Quarter, findings: list[Finding], style: HouseStyle) -> bytes:
    return _workbook(quarter, style, style.units, _summary(quarter, findings, style))


def _summary(quarter: Quarter, findings: list[Finding], style: HouseStyle) -> Sheets:
    valuation, rollforward = map(quarter.latest.get, ("valuation", "rollforward"))
    notes = [[note] for note in messages_of(findings)] or [["Nothing."]]
    overview = [position.gross_and_net(quarter, valuation)] if valuation else []
    overview += [position.reasons(rollforward)] if rollforward else []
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
    """For the whole company, on the statement's basis and to the cent. The close has one for each entity."""
    return _workbook(quarter, style, EXACT, _statement(quarter))


def _statement(quarter: Quarter) -> Sheets:
    valuation, basis = quarter.latest["valuation"], quarter.statement_basis

    def on_the_basis(view: View) -> View:
        kept = [place for place, row in enumerate(view.rows) if row[0] == basis]
        return replace(
            view,
            title=f"{view.title}, on {basis}",
            columns=view.columns[1:],
            rows=[view.rows[place][1:] for place in kept],
            subtotals=[new for new, old in enumerate(kept) if old in view.subtotals],
        )

    by_entity = [on_the_basis(close_views.balances(close))] if (close := quarter.close_of(valuation)) else []
    yield "Balances", [position.gross_and_net(quarter, valuation), *by_entity]
    yield "Exhibit 5", [on_the_basis(statement.exhibit(valuation, certain=False))]
    yield "Exhibit 7", [on_the_basis(statement.exhibit(valuation, certain=True))]
    if rollforward := quarter.rollforwards.get(valuation.date):
        yield "Analysis of Increase", [statement.analysis_of_increase(rollforward)]
    yield "GAAP", list(gaap_views.disclosures(quarter.gaap)) if quarter.gaap else []


def data_workbook(quarter: Quarter) -> bytes:
    """Published tables as they are, with their own headers in the first row, ready for a pivot table."""
    results = quarter.latest | {each.job: each for each in (quarter.close, quarter.gaap) if each}
    with book_in(content := io.BytesIO()) as book:
        if quarter.valuations:
            book.add_data("history", _history(quarter.valuations))
        for job, sheets in _DATA.items():
            for table, name in sheets.items():
                if job in results and table in results[job].tables:
                    book.add_data(name, results[job].table(table))
    return content.getvalue()


def _history(valuations: list[Result]) -> pd.DataFrame:
    """Every date, added up over the cohorts."""
    keys, figures = ["valuation_date", "basis", "entity", "block"], ["records", "annual_income", "reserve"]
    tables = [position.owned(each.table(), each)[[*keys, *figures]] for each in valuations]
    return (
        pd.concat([each for each in tables if len(each)] or tables)
        .groupby(keys, as_index=False, sort=False)
        .sum()
    )
