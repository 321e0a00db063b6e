"""What the workbooks are written with. Text is always written as text, so it can never run as a formula."""

import io
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import date
from itertools import zip_longest

import pandas as pd
from xlsxwriter import Workbook
from xlsxwriter.worksheet import Worksheet

from dewitt.reporting.display import Cell, View
from dewitt.reporting.display import Formula as Formula
from dewitt.reporting.house_style import EXACT, Units
from dewitt.results.tables import Table

HEADER_ROW = 2
"""Counted from 0. The title and a note lie above it."""
_MOST_ROWS = 1_000_000
_LONGEST_NAME = 31
_WIDEST, _HALF_A_PAGE = 110, 18
_NUMBERS = {
    "count": "#,##0",
    "number": "#,##0.00",
    "percent": "0.0%",
    "rate": "0.00%",
    "date": "yyyy-mm-dd",
    "fine": "0.00000000",
    "text": "General",
}
_LOOKS: dict[str, dict[str, object]] = {
    "": {},
    "title": {"bold": True, "font_size": 13},
    "heading": {"bold": True, "font_size": 12, "font_color": "#16344f"},
    "note": {"font_color": "#5b6672", "italic": True},
    "remark": {"font_color": "#5b6672", "text_wrap": True},
    "long": {"text_wrap": True},
    "header": {"bold": True, "font_color": "#ffffff", "bg_color": "#16344f", "text_wrap": True},
    "total": {"bold": True, "top": 1},
    "input": {"font_color": "#0000ff", "bg_color": "#fff9e5"},
}


class Book:
    def __init__(self, workbook: Workbook, units: Units) -> None:
        self.workbook, self.units = workbook, units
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
            for kind, numbers in (_NUMBERS | {"money": units.excel}).items()
            for look, style in _LOOKS.items()
        }

    def put(
        self, sheet: Worksheet, row: int, column: int, cell: Cell, kind: str = "text", look: str = ""
    ) -> None:
        style = self._formats[kind, look]
        if isinstance(cell, Formula):
            sheet.write_formula(row, column, f"={cell.text}", style, float(cell.value))
        elif cell is None or pd.isna(cell) or cell == "":
            sheet.write_blank(row, column, None, style)
        elif isinstance(cell, str):
            # Text in this shape would be taken for the writer's markup.
            sheet.write_string(row, column, f"{cell} " if cell.startswith("<r>") else cell, style)
        elif isinstance(cell, date):
            sheet.write_datetime(row, column, cell, style)
        else:
            sheet.write_number(row, column, float(cell), style)

    def sheet(self, name: str, title: str, note: str, widths: Sequence[float]) -> Worksheet:
        sheet = self.workbook.add_worksheet(name[:_LONGEST_NAME])
        sheet.hide_gridlines(2)
        sheet.set_landscape()
        sheet.fit_to_pages(1, 0)
        sheet.set_footer("&L&A&RPage &P of &N")
        self.put(sheet, 0, 0, title, look="title")
        self.put(sheet, 1, 0, note, look="note")
        for column, width in enumerate(widths):
            sheet.set_column(column, column, width)
        return sheet

    def add_view(self, name: str, view: View, widest: int = _WIDEST) -> None:
        """One table to a sheet, under frozen headers. Text is wrapped where a column would be wider than `widest`."""
        cut = f"Only the first {_MOST_ROWS:,} rows fit on a sheet." if len(view.rows) > _MOST_ROWS else ""
        note, widths = cut or view.note, [min(width, widest) for width in self._widths(view)]
        sheet = self.sheet(name, view.title, note, widths)
        if len(note) > sum(widths) and len(widths) > 1:
            sheet.merge_range(1, 0, 1, len(widths) - 1, "")
            self.put(sheet, 1, 0, note, look="remark")
            sheet.set_row(1, 15 * (1 + len(note) // sum(widths)) + 2)
        sheet.freeze_panes(HEADER_ROW + 1, 0)
        sheet.repeat_rows(HEADER_ROW)
        self._table(sheet, HEADER_ROW, view, widest)

    def add_views(self, name: str, title: str, note: str, views: Sequence[View]) -> None:
        """Short tables one below another, so that they print on few pages. A table of one column is set as prose."""
        tables = [self._widths(view) for view in views if len(view.columns) > 1] or [[_WIDEST]]
        widths = [max(column) for column in zip_longest(*tables, fillvalue=0)]
        sheet, row = self.sheet(name, title, note, widths), HEADER_ROW + 1
        if sum(widths) <= _WIDEST:
            sheet.set_portrait()
        if len(views) == 1:
            sheet.repeat_rows(row + 1)
        page_starts = []
        for view in views:
            page_starts += [row] if len(view.rows) > _HALF_A_PAGE and view is not views[0] else []
            self.put(sheet, row, 0, view.title, look="heading")
            if len(view.columns) > 1:
                self._table(sheet, row + 1, view)
            lines = [view.note] if len(view.columns) > 1 else [str(line) for [line] in view.rows]
            row += len(view.rows) + 2 if len(view.columns) > 1 else 1
            for line in filter(None, lines):
                if len(widths) > 1:
                    sheet.merge_range(row, 0, row, len(widths) - 1, "")
                self.put(sheet, row, 0, line, look="remark" if view.note else "long")
                sheet.set_row(row, 15 * sum(1 + len(part) // sum(widths) for part in line.split("\n")) + 2)
                row += 1
            row += 1
        sheet.set_h_pagebreaks(page_starts)

    def add_data(self, name: str, table: Table, rows: pd.DataFrame | None) -> None:
        """Headers in the first row, with filters, and nothing else. None stands for too many rows to read."""
        if rows is None or len(rows) > _MOST_ROWS:
            rows = pd.DataFrame({"note": ["This table is too long for a sheet. Read its CSV file."]})
        units = [table.columns[header].unit if header in table.columns else "text" for header in rows]
        view = View(name, list(zip(rows, units, strict=True)), rows.astype(object).to_numpy().tolist())
        sheet = self.workbook.add_worksheet(name[:_LONGEST_NAME])
        for column, width in enumerate(self._widths(view)):
            sheet.set_column(column, column, width + 2)
        sheet.freeze_panes(1, 0)
        sheet.autofilter(0, 0, len(view.rows), len(view.columns) - 1)
        self._table(sheet, 0, view)

    def _widths(self, view: View) -> list[int]:
        spelt = View("", view.columns, [*view.rows[:200], *view.rows[-3:]]).spelt(self.units)
        return [min(max(map(len, cells)) + 4, _WIDEST) for cells in zip(view.headers, *spelt, strict=True)]

    def _table(self, sheet: Worksheet, top: int, view: View, widest: int = _WIDEST) -> None:
        for column, (header, kind) in enumerate(view.columns):
            self.put(sheet, top, column, header, kind, "header")
        for number, row in enumerate(view.rows[:_MOST_ROWS], 1):
            is_total = (view.total and number == len(view.rows)) or number - 1 in view.subtotals
            for column, (cell, (_, kind)) in enumerate(zip(row, view.columns, strict=False)):
                look = "long" if isinstance(cell, str) and len(cell) > widest - 4 else ""
                self.put(sheet, top + number, column, cell, kind, "total" if is_total else look)
            # LibreOffice does not always fit a row to its wrapped text.
            if long := [cell for cell in row if isinstance(cell, str) and len(cell) > widest - 4]:
                lines = (sum(1 + len(line) // (widest - 4) for line in cell.splitlines()) for cell in long)
                sheet.set_row(top + number, 15 * max(lines) + 2)


@contextmanager
def book_in(content: io.BytesIO, units: Units = EXACT) -> Iterator[Book]:
    with Workbook(content, {"in_memory": True}) as workbook:
        yield Book(workbook, units)
