"""How the workbooks of a holding and of a segment are written, from formulas in words.

In a formula, `[Cash]` is this row of that column, `[Cash@-1]` the row above, and `[Cash:]` the whole column.
`[Rates!Discount]` is on another sheet. A word in small letters is a figure of the first sheet.
"""

import io
import re
from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from xlsxwriter.utility import xl_col_to_name
from xlsxwriter.worksheet import Worksheet

from dewitt.assets.treasury import treasury_curve
from dewitt.core.arrays import Ints
from dewitt.finance.curve import half_years
from dewitt.finance.rate_paths import RatePath
from dewitt.reporting.display import View, spell, text_columns
from dewitt.reporting.proof_rates import FIRST_ROW
from dewitt.reporting.sheets import HEADER_ROW, Book, Formula, book_in

_REFERENCE = re.compile(r"\[(?:([^\]!]+)!)?([^\]@:]+)(?:@([-+]\d+)|(:))?\]|\b([a-z][a-z_\d]*)")
_NOTE = "Blue figures are values from dewitt, and black ones are formulas. The sheet Columns explains each."
_WIDTHS = (30, 22, 22, 16, 80)


class Figure(NamedTuple):
    """A line of the first sheet. With no formula, it is a value from dewitt."""

    name: str
    kind: str
    value: Any
    meaning: str = ""
    formula: str = ""
    published: float | Decimal | None = None
    decimals: int = 2
    """Those to which it is published."""


class Column(NamedTuple):
    """A cell whose value is NaN is left empty. With no formula, its cells are values from dewitt."""

    header: str
    kind: str
    values: Any
    meaning: str = ""
    formula: str = ""
    opening: str = ""
    """The first row's formula, if it differs. Otherwise, a cell beyond either end of a column counts as 0."""


class Sheet(NamedTuple):
    name: str
    title: str
    columns: Sequence[Column]


class Part(NamedTuple):
    """A block of the first sheet, with its own sheets. Their names end in the suffix, and its formulas prefer them."""

    heading: str
    figures: Sequence[Figure]
    sheets: Sequence[Sheet] = ()
    suffix: str = ""

    def name_of(self, figure: str) -> str:
        is_its_own = self.suffix and any(each.name == figure for each in self.figures)
        return f"{figure} {self.suffix}".replace(" ", "_") if is_its_own else figure

    def sheet_of(self, name: str) -> str:
        return f"{name} {self.suffix}".strip() if any(each.name == name for each in self.sheets) else name


class _Cells:
    """Turns the words of a formula into cells."""

    def __init__(self, parts: Sequence[Part]) -> None:
        self._columns = {
            (part.sheet_of(sheet.name), column.header): (xl_col_to_name(place), len(column.values))
            for part in parts
            for sheet in part.sheets
            for place, column in enumerate(sheet.columns)
        }

    def formula(self, words: str, part: Part, sheet: str = "", place: int = 0) -> str:
        def cell(match: re.Match[str]) -> str:
            other, header, offset, whole, figure = match.groups()
            if figure:
                return part.name_of(figure)
            name, row = part.sheet_of(other or sheet), place + int(offset or 0)
            (letter, rows), prefix = self._columns[name, header], f"'{name}'!" if other else ""
            if whole:
                return f"{prefix}${letter}${FIRST_ROW}:${letter}${FIRST_ROW + rows - 1}"
            return f"{prefix}{letter}{FIRST_ROW + row}" if 0 <= row < rows else "0"

        return _REFERENCE.sub(cell, words)


def asset_workbook(title: str, lines: Sequence[str], parts: Sequence[Part]) -> bytes:
    """`lines` stand at the top of the first sheet."""
    content, cells = io.BytesIO(), _Cells(parts)
    with book_in(content) as book:
        first = book.sheet("Summary", title, _NOTE, _WIDTHS)
        for row, line in enumerate(lines, HEADER_ROW + 1):
            first.merge_range(row, 0, row, len(_WIDTHS) - 1, "")
            book.put(first, row, 0, line, look="long")
            first.set_row(row, 15 * (1 + len(line) // sum(_WIDTHS)))
        row = HEADER_ROW + len(lines) + 2
        for part in parts:
            if part.figures:
                _put_figures(book, first, row, part, cells)
                row += len(part.figures) + 2
            for sheet in part.sheets:
                _add_sheet(book, sheet, part, cells)
        headers = text_columns("Sheet", "Column", "Its cells", "Meaning", "Formula")
        note = "[Name] is that column in the same row, @-1 is a row earlier, and : is the whole column."
        book.add_view(
            "Columns", View("Where each column comes from", headers, list(_guide(parts)), note=note), 64
        )
    return content.getvalue()


def _put_figures(book: Book, sheet: Worksheet, top: int, part: Part, cells: _Cells) -> None:
    is_published = any(pd.notna(each.published) for each in part.figures)
    for column, header in enumerate(
        [part.heading, "", *(["Published", "Difference"] if is_published else ["", ""]), ""]
    ):
        book.put(sheet, top, column, header, "money" if column else "text", "header")
    for row, (name, kind, value, meaning, words, published, decimals) in enumerate(part.figures, top + 1):
        book.put(sheet, row, 0, "IMR" if name == "imr" else name.replace("_", " ").capitalize())
        cell = Formula(cells.formula(words, part), value) if words else value
        book.put(sheet, row, 1, cell, kind, "" if words else "input")
        if published is not None and pd.notna(published):
            difference = f"ROUND(ROUND(B{row + 1},{decimals})-C{row + 1},{decimals})"
            found = round(round(float(value), decimals) - float(published), decimals)
            book.put(sheet, row, 2, published, kind, "input")
            book.put(sheet, row, 3, Formula(difference, found), kind)
        book.put(sheet, row, 4, meaning, look="remark")
        sheet.set_row(row, 15 * (1 + len(meaning) // _WIDTHS[-1]))
        book.workbook.define_name(part.name_of(name), f"=Summary!$B${row + 1}")


def _add_sheet(book: Book, table: Sheet, part: Part, cells: _Cells) -> None:
    columns = [each._replace(values=np.asarray(each.values).tolist()) for each in table.columns]
    widths = [
        3 + max(len(each.header) // 2 + 3, *(len(spell(cell, each.kind)) for cell in each.values))
        for each in columns
    ]
    sheet = book.sheet(part.sheet_of(table.name), table.title, _NOTE, widths)
    sheet.set_row(HEADER_ROW, 32)
    sheet.freeze_panes(HEADER_ROW + 1, 1)
    sheet.repeat_rows(HEADER_ROW)
    for column, (header, kind, values, _, words, opening) in enumerate(columns):
        book.put(sheet, HEADER_ROW, column, header, kind, "header")
        for place, value in enumerate(values):
            text, is_empty = words if place else opening or words, pd.isna(value) or value == ""
            cell = (
                Formula(cells.formula(text, part, table.name, place), value)
                if text and not is_empty
                else value
            )
            is_value = not (text or is_empty) and column > 0
            book.put(sheet, HEADER_ROW + 1 + place, column, cell, kind, "input" if is_value else "")


def _guide(parts: Sequence[Part]) -> Iterator[list[str]]:
    for part in parts:
        for sheet in part.sheets:
            for header, _, _, meaning, words, opening in sheet.columns:
                formula = f"{words}, but first {opening}" if opening else words
                yield [part.sheet_of(sheet.name), header, "Formulas" if words else "Values", meaning, formula]


def treasury_sheet(path: RatePath, month: int, title: str) -> Sheet:
    """The curve of one month, bootstrapped."""
    terms = np.append(0.0, half_years(path.terms))
    discounts, yields = (
        treasury_curve(path, month).discount(terms),
        path.up_to(month).par_yields(terms)[month],
    )
    at_par = "(1-[Par yield]/2*[Annuity@-1])/(1+[Par yield]/2)"
    if discounts.min() < 1e-20:
        # The curve is so high and steep that a factor would fall below 0. The model takes 1E-30 from there on.
        at_par = f"IF([Discount@-1]>1E-20,MAX({at_par},1E-30),1E-30)"
    columns = [
        Column("Term", "number", terms, "In years."),
        Column(
            "Par yield", "fine", yields, "Semiannual, on a straight line between the terms that are given."
        ),
        Column(
            "Discount",
            "fine",
            discounts,
            "That at which a bond of this term is worth par.",
            at_par,
            "1",
        ),
        Column(
            "Annuity",
            "fine",
            np.cumsum(discounts) - 1,
            "Of 1 each half year.",
            "[Annuity@-1]+[Discount]",
            "0",
        ),
    ]
    return Sheet("Treasury", title, columns)


def treasury_columns(path: RatePath, month: int, header: str, ahead: Ints) -> list[Column]:
    """Discount factors from the `treasury_sheet`, for the numbers of months in the column with this header."""
    halves = len(half_years(path.terms))
    before, after = (f"INDEX([Treasury!Discount:],[Half years]+{rows})" for rows in (1, 2))
    return [
        Column(
            "Half years",
            "count",
            np.minimum(ahead // 6, halves - 1),
            "Those that have passed. Beyond the curve, its last forward rate goes on.",
            f"MIN(INT([{header}]/6),{halves - 1})",
        ),
        Column(
            "Treasury discount",
            "fine",
            treasury_curve(path, month).discount(ahead / 12),
            "Its log is linear between half years.",
            f"{before}*({after}/{before})^([{header}]/6-[Half years])",
        ),
    ]
