"""One entity's statement workbook: Exhibits 5, 5A and 7 and the Analysis of Increase, for the year to date."""

import io
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

import pandas as pd
from xlsxwriter.utility import xl_rowcol_to_cell

from dewitt.jobs.accounting.close.books import added_up
from dewitt.reporting.display import View
from dewitt.reporting.sheets import HEADER_ROW, Formula, book_in
from dewitt.reporting.statement import increase_lines, rate_label, years_label
from dewitt.results.lines import STEPS
from dewitt.results.schemas import ZERO

_SIDES = ("Gross", "Ceded", "Net")
_MONEY = [(name, "money") for name in _SIDES]


@dataclass(frozen=True)
class Statement:
    """One entity's figures on the statement's basis."""

    title: str
    on: date
    reserves: pd.DataFrame
    """Rows of the valuation's `exhibit_detail`."""
    periods: Mapping[date, pd.DataFrame]
    """Rows of each roll-forward's `by_product`."""
    changes: Mapping[date, Mapping[str, Sequence[str]]]
    opening: date | None
    balances: pd.DataFrame
    adjustments: pd.DataFrame


def _sides(rows: pd.DataFrame, gross: str) -> list[Any]:
    held, ceded = sum(rows[gross], ZERO), sum(rows["ceded"], ZERO)
    return [held, ceded, held - ceded]


def _with_totals(
    title: str, labels: Sequence[str], sections: Mapping[str, list[list[Any]]], note: str = ""
) -> View:
    """Each section's rows end in gross, ceded and net. Its total, and the whole's, are live sums."""
    rows: list[list[Any]] = []
    subtotals = []
    for name, own in sections.items():
        rows += own
        subtotals.append(len(rows))
        rows.append(_total(f"Total, {name}", len(labels), rows, range(len(rows) - len(own), len(rows))))
    rows.append(_total("Total", len(labels), rows, subtotals))
    return View(title, [*((label, "text") for label in labels), *_MONEY], rows, True, note, subtotals)


def _total(label: str, labels: int, rows: list[list[Any]], places: Sequence[int]) -> list[Any]:
    return [
        label,
        *[""] * (labels - 1),
        *(_sum(rows, places, column) for column in range(labels, labels + len(_SIDES))),
    ]


def _cell(place: int, column: int) -> str:
    return xl_rowcol_to_cell(HEADER_ROW + 1 + place, column)


def _value(cell: Any) -> Any:
    return cell.value if isinstance(cell, Formula) else cell


def _sum(rows: Sequence[Sequence[Any]], places: Sequence[int], column: int) -> Formula:
    cells = [_cell(place, column) for place in places]
    text = f"SUM({cells[0]}:{cells[-1]})" if isinstance(places, range) and cells else "+".join(cells) or "0"
    return Formula(text, sum((_value(rows[place][column]) for place in places), ZERO))


def _exhibit(statement: Statement, number: str) -> View:
    table = statement.reserves
    table = table[(table["kind"] == "certain") == (number == "7")]
    rates = [
        "unknown" if kind == "unknown" else rate_label(*pair)
        for kind, *pair in table[["kind", "interest_rate", "vm22"]].itertuples(index=False)
    ]
    table = table.assign(rate=rates, mortality="" if number == "7" else table["mortality"])
    sections = {
        str(product): [
            [
                product.capitalize(),
                mortality,
                rate,
                years_label(rows["issue_year"]),
                kind.capitalize(),
                *_sides(rows, "reserve"),
            ]
            for (mortality, rate, kind), rows in own.groupby(["mortality", "rate", "kind"])
        ]
        for product, own in table.groupby("product")
    }
    what = "annuities certain" if number == "7" else "life-contingent annuities"
    title = f"Exhibit {number}: {what} at {statement.on}, {statement.title}"
    return _with_totals(title, ["Product", "Table", "Rate", "Issue years", "Kind"], sections)


def _changes_of_basis(statement: Statement) -> View:
    sections: dict[str, list[list[Any]]] = {}
    for day, table in statement.periods.items():
        for (exhibit, product, step), rows in table[table["line"].isin(list(STEPS))].groupby(
            ["exhibit", "product", "line"]
        ):
            if any(sides := _sides(rows, "amount")):
                old, new = statement.changes[day].get(STEPS[step], ("", ""))
                row = [
                    product.capitalize(),
                    str(day),
                    STEPS[step].capitalize(),
                    old,
                    f"{new}, revised" if new and new == old else new,
                    *sides,
                ]
                sections.setdefault(f"Exhibit {exhibit}", []).append(row)
    title = f"Exhibit 5A: changes in bases of valuation in the year to {statement.on}, {statement.title}"
    labels = ["Product", "Period to", "Change of", "From", "To"]
    return _with_totals(
        title,
        labels,
        sections,
        "A change of curve is not a change of basis." if sections else "There were none.",
    )


def _analysis(statement: Statement) -> tuple[View, dict[str, list[str]]]:
    """The sheet, and where each line has its total: gross, ceded and net."""
    year = added_up(list(statement.periods.values()), ["basis", "exhibit", "product"], ["amount", "ceded"])
    year["net"] = year["amount"] - year["ceded"]
    heading = year["product"].str.capitalize().where(year["exhibit"] == "5", "Annuities certain (Exhibit 7)")
    columns = {"Total": year} | {name: year[heading == name] for name in heading.unique()}
    rows: list[list[Any]] = []
    places: dict[str, list[str]] = {}
    closings = []
    for side, figure in zip(_SIDES, ("amount", "ceded", "net"), strict=True):
        figures = [increase_lines(own.groupby("line")[figure].sum().to_dict()) for own in columns.values()]
        first = len(rows)
        for label in figures[0]:
            places.setdefault(label, []).append(_cell(len(rows), 2))
            if label != "Reserve at the close":
                rows.append([side, label, *(each[label] for each in figures)])
        closings.append(len(rows))
        sums = [_sum(rows, range(first, len(rows)), column) for column in range(2, 2 + len(columns))]
        rows.append([side, "Reserve at the close", *sums])
    title = f"Analysis of increase in reserves, {statement.opening} to {statement.on}, {statement.title}"
    note = "Payments are the benefits that were due, and are shown as a decrease. Adjustments are on the sheet Ties."
    headers = [("", "text"), ("Line", "text"), *((name, "money") for name in columns)]
    return View(title, headers, rows, note=note, subtotals=closings), places


def _ties(statement: Statement, sheets: Mapping[str, View], analysis: Mapping[str, list[str]]) -> View:
    """Each figure is a formula that reads its sheet."""

    def total_of(name: str) -> list[Formula]:
        view = sheets[name]
        last, first = len(view.rows) - 1, len(view.columns) - len(_SIDES)
        return [
            Formula(f"'{name}'!{_cell(last, at)}", view.rows[last][at].value)
            for at in range(first, len(view.columns))
        ]

    def line_of(label: str) -> list[Formula]:
        values = [_value(row[2]) for row in sheets["Analysis of Increase"].rows if row[1] == label]
        return [
            Formula(f"'Analysis of Increase'!{cell}", value)
            for cell, value in zip(analysis[label], values, strict=True)
        ]

    def difference(first: int, second: int) -> list[Any]:
        pairs = [
            (_cell(first, at), _cell(second, at), _value(rows[first][at]) - _value(rows[second][at]))
            for at in (1, 2, 3)
        ]
        return ["Difference", *(Formula(f"ROUND({one}-{other},2)", value) for one, other, value in pairs)]

    adjusted = sum(statement.balances["adjustments"], ZERO)
    booked = statement.balances.assign(held=statement.balances["gross"] + statement.balances["adjustments"])
    rows: list[list[Any]] = [["Exhibit 5", *total_of("Exhibit 5")], ["Exhibit 7", *total_of("Exhibit 7")]]
    rows.append(_total("Reserves as valued", 1, rows, range(2)))
    rows.append(["Adjustments", adjusted, ZERO, adjusted])
    rows.append(_total("Reserves held", 1, rows, range(2, 4)))
    rows.append(["Balance in the books", *_sides(booked, "held")])
    rows.append(difference(4, 5))
    if analysis:
        rows.append(["Analysis of Increase: reserve at the close", *line_of("Reserve at the close")])
        rows.append(["Difference from the reserves as valued", *difference(7, 2)[1:]])
        rows.append(["Exhibit 5A", *total_of("Exhibit 5A")])
        rows.append(
            ["Analysis of Increase: change of basis", *line_of("Increase from change in valuation basis")]
        )
        rows.append(difference(9, 10))
    note = "Every difference should be zero." + (
        "" if analysis else " With no roll-forward for the year, there is no Analysis of Increase."
    )
    subtotals = [place for place, row in enumerate(rows) if row[0].startswith(("Difference", "Reserves"))]
    return View(
        f"How the statement ties at {statement.on}, {statement.title}",
        [("", "text"), *_MONEY],
        rows,
        note=note,
        subtotals=subtotals,
    )


def statement_workbook(statement: Statement) -> bytes:
    sheets = {
        "Exhibit 5": _exhibit(statement, "5"),
        "Exhibit 5A": _changes_of_basis(statement),
        "Exhibit 7": _exhibit(statement, "7"),
    }
    analysis: dict[str, list[str]] = {}
    if statement.periods:
        sheets["Analysis of Increase"], analysis = _analysis(statement)
    sheets["Ties"] = _ties(statement, sheets, analysis)
    if len(statement.adjustments):
        columns = {
            "block": "text",
            "amount": "money",
            "reason": "text",
            "prepared_by": "text",
            "approved_by": "text",
        }
        headers = [(name.replace("_", " ").capitalize(), kind) for name, kind in columns.items()]
        rows = statement.adjustments[list(columns)].to_numpy().tolist()
        sheets["Adjustments"] = View(f"Adjustments at {statement.on}, {statement.title}", headers, rows)
    content = io.BytesIO()
    with book_in(content) as book:
        for name, view in sheets.items():
            book.add_view(name, view)
    return content.getvalue()
