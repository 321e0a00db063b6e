"""The cells of an .xls workbook, as xlrd reads them."""

import io
from collections.abc import Iterator
from typing import Any

import xlrd

from dewitt.files.worksheets import Cell, Placed, StoredSheet, as_shown, error_of


def xls_sheets(data: bytes) -> Iterator[StoredSheet]:
    # Several exporters write a container that xlrd calls corrupt, and that Excel opens without a word.
    with xlrd.open_workbook(
        file_contents=data,
        logfile=io.StringIO(),
        on_demand=True,
        ragged_rows=True,
        ignore_workbook_corruption=True,
    ) as book:
        for number in range(book.nsheets):
            sheet, from_1904 = book.sheet_by_index(number), bool(book.datemode)
            yield StoredSheet(sheet.name, bool(sheet.visibility), from_1904, _cells(sheet, from_1904))
            book.unload_sheet(number)


def _cells(sheet: xlrd.sheet.Sheet, from_1904: bool) -> Iterator[Placed]:
    for row in range(sheet.nrows):
        for column, (kind, value) in enumerate(zip(sheet.row_types(row), sheet.row_values(row), strict=True)):
            yield row + 1, column, _cell(kind, value, from_1904)


def _cell(kind: int, value: Any, from_1904: bool) -> Cell:
    if kind == xlrd.XL_CELL_DATE:
        return as_shown(value, "date", from_1904)
    if kind == xlrd.XL_CELL_BOOLEAN:
        return "true" if value else "false"
    return error_of(value) if kind == xlrd.XL_CELL_ERROR else value
