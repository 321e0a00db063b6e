"""Cells of a statement's sheet that are formulas over other cells, each with the amount that it comes to."""

from collections.abc import Sequence
from decimal import Decimal

from xlsxwriter.utility import xl_rowcol_to_cell

from dewitt.reporting.display import Cell, Formula
from dewitt.reporting.sheets import HEADER_ROW

Rows = Sequence[Sequence[Cell]]


def _amount(cell: Cell) -> Decimal:
    return Decimal(str(cell.value if isinstance(cell, Formula) else cell))


def address(place: int, column: int) -> str:
    return str(xl_rowcol_to_cell(HEADER_ROW + 1 + place, column))


def reference(rows: Rows, place: int, column: int, sheet: str = "") -> Formula:
    """It reads one amount, of this sheet or of another."""
    cell = address(place, column)
    return Formula(f"'{sheet}'!{cell}" if sheet else cell, _amount(rows[place][column]))


def sums(rows: Rows, places: Sequence[int], columns: range) -> list[Formula]:
    """For each of the columns, the sum of the rows at these places."""
    found = []
    for column in columns:
        cells = [reference(rows, place, column) for place in places]
        text = "+".join(cell.text for cell in cells) or "0"
        if isinstance(places, range) and cells:
            text = f"SUM({cells[0].text}:{cells[-1].text})"
        found.append(Formula(text, sum(map(_amount, cells))))
    return found


def less(first: Formula, second: Formula) -> Formula:
    """To the cent, so that equal amounts leave a true zero."""
    return Formula(f"ROUND({first.text}-{second.text},2)", _amount(first) - _amount(second))
