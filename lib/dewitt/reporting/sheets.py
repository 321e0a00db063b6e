"""What both workbooks are written with. Text is always written as text, so it can never run as a formula."""

import io
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

import pandas as pd
from xlsxwriter import Workbook

from dewitt.reporting.display import View

HEADER_ROW = 2
"""Counted from 0. The title and a note lie above it."""
_MOST_ROWS = 1_000_000
_WIDEST = 110
_NUMBERS = {
    "money": "#,##0.00",
    "count": "#,##0",
    "number": "#,##0.00",
    "percent": "0.0%",
    "rate": "0.00%",
    "date": "yyyy-mm-dd",
    "fine": "0.00000000",
    "text": "General",
}
_LOOKS: dict[str, dict[str, Any]] = {
    "": {},
    "title": {"bold": True, "font_size": 13},
    "note": {"font_color": "#5b6672", "italic": True},
    "remark": {"font_color": "#5b6672", "text_wrap": True},
    "long": {"text_wrap": True},
    "header": {"bold": True, "font_color": "#ffffff", "bg_color": "#16344f"},
    "total": {"bold": True, "top": 1},
    "input": {"font_color": "#0000ff", "bg_color": "#fff9e5"},
}


class Formula(NamedTuple):
    """`value` is what a viewer shows until it recalculates."""

    text: str
    value: float | Decimal


class Book:
    def __init__(self, workbook: Workbook) -> None:
        self.workbook = workbook
        self._formats = {
            (kind, look): workbook.add_format(
                {
                    "num_format": numbers,
                    "align": "left" if kind in ("text", "date") else "right",
                    "indent": int(kind in ("text", "date")),
                    "valign": "top",
                    **style,
                }
            )
            for kind, numbers in _NUMBERS.items()
            for look, style in _LOOKS.items()
        }

    def put(self, sheet: Any, row: int, column: int, cell: Any, kind: str = "text", look: str = "") -> None:
        style = self._formats[kind, look]
        if isinstance(cell, Formula):
            sheet.write_formula(row, column, f"={cell.text}", style, float(cell.value))
        elif pd.isna(cell) or cell == "":
            sheet.write_blank(row, column, None, style)
        elif isinstance(cell, str):
            # Text in this shape would be taken for the writer's own markup.
            sheet.write_string(row, column, f"{cell} " if cell.startswith("<r>") else cell, style)
        elif isinstance(cell, date):
            sheet.write_datetime(row, column, cell, style)
        else:
            sheet.write_number(row, column, float(cell), style)

    def sheet(self, name: str, title: str, note: str, widths: Sequence[float]) -> Any:
        sheet = self.workbook.add_worksheet(name)
        sheet.hide_gridlines(2)
        sheet.set_landscape()
        sheet.fit_to_pages(1, 0)
        self.put(sheet, 0, 0, title, look="title")
        self.put(sheet, 1, 0, note, look="note")
        for column, width in enumerate(widths):
            sheet.set_column(column, column, width)
        return sheet

    def add_view(self, name: str, view: View) -> None:
        """One table to a sheet, under frozen headers."""
        sample = [
            [cell.value if isinstance(cell, Formula) else cell for cell in row]
            for row in (*view.rows[:200], *view.rows[-3:])
        ]
        spelt = View("", view.columns, sample).spelt()
        widths = [min(max(map(len, cells)) + 4, _WIDEST) for cells in zip(view.headers, *spelt, strict=True)]
        cut = f"Only the first {_MOST_ROWS:,} rows fit on a sheet." if len(view.rows) > _MOST_ROWS else ""
        sheet = self.sheet(name, view.title, cut or view.note, widths)
        sheet.freeze_panes(HEADER_ROW + 1, 0)
        sheet.repeat_rows(HEADER_ROW)
        for column, (header, kind) in enumerate(view.columns):
            self.put(sheet, HEADER_ROW, column, header, kind, "header")
        for number, row in enumerate(view.rows[:_MOST_ROWS], 1):
            look = (
                "total" if (view.total and number == len(view.rows)) or number - 1 in view.subtotals else ""
            )
            for column, cell in enumerate(row):
                own = look or ("long" if isinstance(cell, str) and len(cell) > _WIDEST else "")
                self.put(sheet, HEADER_ROW + number, column, cell, view.columns[column][1], own)


@contextmanager
def book_in(content: io.BytesIO) -> Iterator[Book]:
    with Workbook(content, {"in_memory": True}) as workbook:
        yield Book(workbook)
