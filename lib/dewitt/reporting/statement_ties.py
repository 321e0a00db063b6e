"""One entity's statement as a workbook, with a sheet whose formulas tie the others together and to the books."""

import io
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from dewitt.reporting import statement_sheets
from dewitt.reporting.display import Cell, Formula, View, money_columns
from dewitt.reporting.live_sums import less, reference, sums
from dewitt.reporting.sheets import book_in
from dewitt.reporting.statement import BASIS_CHANGE, CLOSING, CLOSING_BALANCE, OPENING, OPENING_BALANCE
from dewitt.reporting.statement_sheets import CLOSING_CEDED, OPENING_CEDED, SIDES, Booked, Statement
from dewitt.results.schemas import ZERO

_ANALYSIS, _BY_RATE = "Analysis of Increase", "Exhibit 7 by rate"
_COLUMNS = range(1, 1 + len(SIDES))
_WIDEST = 48


@dataclass
class _Ties:
    """The sheet as it grows. Each method that adds a row gives its place."""

    sheets: Mapping[str, View]
    rows: list[list[Cell]] = field(default_factory=list)

    def add(self, label: str, sides: Sequence[Cell]) -> int:
        self.rows.append([label, *sides])
        return len(self.rows) - 1

    def total_of(self, label: str, name: str, total: str = "Total") -> int:
        lines, columns = self.sheets[name].rows, range(len(self.sheets[name].columns))[-len(SIDES) :]
        places = [place for place, line in enumerate(lines) if line[0] == total]
        return self.add(
            label, [reference(lines, places[-1], each, name) if places else ZERO for each in columns]
        )

    def analysed(self, label: str, line: str) -> int:
        lines = self.sheets[_ANALYSIS].rows
        cells = [reference(lines, place, 2, _ANALYSIS) for place, each in enumerate(lines) if each[1] == line]
        return self.add(f"{_ANALYSIS}: {label}", cells)

    def deposits(self, label: str, *lines: str) -> int:
        rows = self.sheets["Exhibit 7"].rows
        cells: list[Formula] = [
            reference(rows, at, 1, "Exhibit 7") for at, row in enumerate(rows) if row[0] in lines
        ]
        return self.add(label, [*cells, less(*cells)])

    def difference(self, first: int, second: int, label: str = "Difference") -> None:
        self.add(
            label, [less(*(reference(self.rows, at, side) for at in (first, second))) for side in _COLUMNS]
        )

    def against_books(self, places: Sequence[int], books: Booked, when: str = "") -> None:
        held = self.add(f"Reserves held{when}", sums(self.rows, places, _COLUMNS))
        ceded, net = (sum(books.balances[name], ZERO) for name in ("ceded", "net"))
        self.difference(held, self.add(f"Balance in the books{when}", [net + ceded, ceded, net]))


def _ties(statement: Statement, sheets: Mapping[str, View]) -> View:
    ties, note = _Ties(sheets), "Every difference should be zero."
    five, seven = (
        ties.total_of("Exhibit 5", "Exhibit 5"),
        ties.deposits("Exhibit 7", CLOSING_BALANCE, CLOSING_CEDED),
    )
    ties.against_books([five, seven], statement.books)
    if statement.opening:
        ties.difference(ties.analysed("reserve at the close", CLOSING), five, "Difference from Exhibit 5")
        ties.difference(ties.total_of(_BY_RATE, _BY_RATE), seven, "Difference from Exhibit 7")
        changed = ties.total_of("Exhibit 5A, life-contingent", "Exhibit 5A", "Total, Exhibit 5")
        ties.difference(changed, ties.analysed("change of basis", BASIS_CHANGE))
    else:
        note += f" With no roll-forward for the year, there is no {_ANALYSIS}."
    if statement.opening_books:
        opened = [
            ties.analysed("reserve at the opening", OPENING),
            ties.deposits("Exhibit 7 at the opening", OPENING_BALANCE, OPENING_CEDED),
        ]
        ties.against_books(opened, statement.opening_books, " at the opening")
    elif statement.opening:
        note += (
            f" The books of {statement.opening} lack this basis or this entity, so the year opens with the reserves "
            "as valued, and no adjustments."
        )
    bold = [
        place for place, row in enumerate(ties.rows) if str(row[0]).startswith(("Difference", "Reserves"))
    ]
    title = f"How the statement ties at {statement.on}, {statement.title}"
    return View(title, [("", "text"), *money_columns(*SIDES)], ties.rows, note=note, subtotals=bold)


def statement_workbook(statement: Statement) -> bytes:
    sheets = {
        "Exhibit 5": statement_sheets.by_table_and_rate(statement, "5"),
        "Exhibit 5A": statement_sheets.changes_in_bases(statement),
        "Exhibit 7": statement_sheets.deposit_funds(statement),
        _BY_RATE: statement_sheets.by_table_and_rate(statement, "7"),
    }
    if statement.opening:
        sheets[_ANALYSIS] = statement_sheets.analysis(statement)
    sheets["Ties"] = _ties(statement, sheets)
    if len(statement.books.adjustments):
        sheets["Adjustments"] = statement_sheets.adjustments_listed(statement)
    if statement.rbc:
        sheets["Risk-based capital"] = statement.rbc
    with book_in(content := io.BytesIO()) as book:
        for name, view in sheets.items():
            book.add_view(name, view, _WIDEST)
    return content.getvalue()
