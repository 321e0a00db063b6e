"""One entity's statement workbook: Exhibits 5, 5A and 7 and the Analysis of Increase, for the year to date."""

import io
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

import pandas as pd
from xlsxwriter.utility import xl_rowcol_to_cell

from dewitt.reporting.display import Cell, Formula, View, money_columns, text_columns
from dewitt.reporting.sheets import HEADER_ROW, book_in
from dewitt.reporting.statement import (
    BASIS_CHANGE,
    CLOSING,
    EXHIBIT_KEYS,
    EXHIBITS,
    exhibit_lines,
    in_exhibit,
    increase_lines,
)
from dewitt.results.balances import year_to_date
from dewitt.results.lines import STEPS
from dewitt.results.schemas import ZERO
from dewitt.results.tables import heading_of

Rows = Sequence[Sequence[Cell]]
_SIDES = ("Gross", "Ceded", "Net")
_ANALYSIS = "Analysis of Increase"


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
    """For each period and step of a change of basis, the old assumption and the new."""
    opening: date | None
    balances: pd.DataFrame
    adjustments: pd.DataFrame


def _amount(cell: Cell) -> Decimal:
    return Decimal(str(cell.value if isinstance(cell, Formula) else cell))


def _reference(rows: Rows, place: int, column: int, sheet: str = "") -> Formula:
    """A formula that reads one amount, of this sheet or of another."""
    address = xl_rowcol_to_cell(HEADER_ROW + 1 + place, column)
    return Formula(f"'{sheet}'!{address}" if sheet else address, _amount(rows[place][column]))


def _sum(rows: Rows, places: Sequence[int], column: int) -> Formula:
    cells = [_reference(rows, place, column) for place in places]
    text = "+".join(cell.text for cell in cells) or "0"
    if isinstance(places, range) and cells:
        text = f"SUM({cells[0].text}:{cells[-1].text})"
    return Formula(text, sum(map(_amount, cells)))


def _total(label: str, keys: int, rows: Rows, places: Sequence[int]) -> list[Cell]:
    """A row that adds up those at these places. The sides come after so many columns of keys."""
    return [label, *[""] * (keys - 1), *(_sum(rows, places, keys + side) for side in range(len(_SIDES)))]


def _with_totals(title: str, keys: Sequence[str], sections: Mapping[str, Rows], note: str = "") -> View:
    """Each section's rows end in gross, ceded and net. Its total, and the grand total, are live sums."""
    rows: list[Sequence[Cell]] = []
    subtotals = []
    for name, section in sections.items():
        rows += section
        subtotals.append(len(rows))
        rows.append(_total(f"Total, {name}", len(keys), rows, range(len(rows) - len(section), len(rows))))
    rows.append(_total("Total", len(keys), rows, subtotals))
    return View(title, [*text_columns(*keys), *money_columns(*_SIDES)], rows, True, note, subtotals)


def _with_net(table: pd.DataFrame, gross: str) -> pd.DataFrame:
    """With a column for each of the sides."""
    return table.assign(Gross=table[gross], Ceded=table["ceded"], Net=table[gross] - table["ceded"])


def _exhibit(statement: Statement, number: str) -> View:
    sections = {
        product: [[product.capitalize(), *line] for line in exhibit_lines(_with_net(rows, "reserve"), _SIDES)]
        for product, rows in in_exhibit(statement.reserves, number).groupby("product")
    }
    title = f"Exhibit {number}: {EXHIBITS[number]} at {statement.on}, {statement.title}"
    return _with_totals(title, ["Product", *EXHIBIT_KEYS], sections)


def _changes_of_basis(statement: Statement) -> View:
    sections: dict[str, list[list[Cell]]] = {}
    for day, table in statement.periods.items():
        steps = _with_net(table[table["line"].isin(list(STEPS))], "amount")
        sums = steps.groupby(["exhibit", "product", "line"])[list(_SIDES)].sum()
        for (exhibit, product, step), *sides in sums.itertuples(name=None):
            if any(sides):
                old, new = statement.changes[day].get(STEPS[step], ("", ""))
                new = f"{new}, revised" if new and new == old else new
                row = [product.capitalize(), str(day), STEPS[step].capitalize(), old, new, *sides]
                sections.setdefault(f"Exhibit {exhibit}", []).append(row)
    title = f"Exhibit 5A: changes in bases of valuation in the year to {statement.on}, {statement.title}"
    note = "A change of curve is not a change of basis." if sections else "There were none."
    return _with_totals(title, ["Product", "Period to", "Change of", "From", "To"], sections, note)


def _analysis(statement: Statement) -> View:
    year = year_to_date(
        list(statement.periods.values()), ["basis", "exhibit", "product"], ["amount", "ceded"]
    )
    year = _with_net(year, "amount")
    heading = year["product"].str.capitalize().where(year["exhibit"] == "5", "Annuities certain (Exhibit 7)")
    columns = {"Total": year} | {name: year[heading == name] for name in heading.unique()}
    rows: list[list[Cell]] = []
    for side in _SIDES:
        figures = [increase_lines(part.groupby("line")[side].sum().to_dict()) for part in columns.values()]
        first = len(rows)
        rows += [
            [side, label, *(each[label] for each in figures)] for label in figures[0] if label != CLOSING
        ]
        sums = [_sum(rows, range(first, len(rows)), 2 + column) for column in range(len(columns))]
        rows.append([side, CLOSING, *sums])
    return View(
        f"Analysis of increase in reserves, {statement.opening} to {statement.on}, {statement.title}",
        [*text_columns("", "Line"), *money_columns(*columns)],
        rows,
        note="Payments are the benefits that were due, and are shown as a decrease. Adjustments are on the sheet Ties.",
        subtotals=[place for place, row in enumerate(rows) if row[1] == CLOSING],
    )


def _ties(statement: Statement, sheets: Mapping[str, View]) -> View:
    """Each figure is a formula that reads its sheet."""

    def total_of(name: str) -> list[Cell]:
        lines, columns = sheets[name].rows, range(len(sheets[name].columns))[-len(_SIDES) :]
        return [name, *(_reference(lines, len(lines) - 1, column, name) for column in columns)]

    def analysed(label: str) -> list[Formula]:
        lines = sheets[_ANALYSIS].rows
        return [
            _reference(lines, place, 2, _ANALYSIS) for place, line in enumerate(lines) if line[1] == label
        ]

    def difference(first: int, second: int, label: str = "Difference") -> list[Cell]:
        pairs = [(_reference(rows, first, side), _reference(rows, second, side)) for side in (1, 2, 3)]
        return [label, *(Formula(f"ROUND({a.text}-{b.text},2)", _amount(a) - _amount(b)) for a, b in pairs)]

    adjusted, ceded, net = (sum(statement.balances[name], ZERO) for name in ("adjustments", "ceded", "net"))
    rows = [total_of("Exhibit 5"), total_of("Exhibit 7")]
    rows.append(_total("Reserves as valued", 1, rows, range(2)))
    rows.append(["Adjustments", adjusted, ZERO, adjusted])
    rows.append(_total("Reserves held", 1, rows, range(2, 4)))
    rows.append(["Balance in the books", net + ceded, ceded, net])
    rows.append(difference(4, 5))
    note = "Every difference should be zero."
    if _ANALYSIS in sheets:
        rows.append([f"{_ANALYSIS}: reserve at the close", *analysed(CLOSING)])
        rows.append(difference(7, 2, "Difference from the reserves as valued"))
        rows.append(total_of("Exhibit 5A"))
        rows.append([f"{_ANALYSIS}: change of basis", *analysed(BASIS_CHANGE)])
        rows.append(difference(9, 10))
    else:
        note += f" With no roll-forward for the year, there is no {_ANALYSIS}."
    subtotals = [
        place for place, row in enumerate(rows) if str(row[0]).startswith(("Difference", "Reserves"))
    ]
    title = f"How the statement ties at {statement.on}, {statement.title}"
    return View(title, [("", "text"), *money_columns(*_SIDES)], rows, note=note, subtotals=subtotals)


def statement_workbook(statement: Statement) -> bytes:
    sheets = {
        "Exhibit 5": _exhibit(statement, "5"),
        "Exhibit 5A": _changes_of_basis(statement),
        "Exhibit 7": _exhibit(statement, "7"),
    }
    if statement.periods:
        sheets[_ANALYSIS] = _analysis(statement)
    sheets["Ties"] = _ties(statement, sheets)
    if len(table := statement.adjustments.loc[:, "block":]):
        headers = [(heading_of(name), "money" if name == "amount" else "text") for name in table]
        title = f"Adjustments at {statement.on}, {statement.title}"
        sheets["Adjustments"] = View(title, headers, table.to_numpy().tolist())
    with book_in(content := io.BytesIO()) as book:
        for name, view in sheets.items():
            book.add_view(name, view)
    return content.getvalue()
