"""Excel and OpenDocument workbooks, as rows of typed cells."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime
from functools import lru_cache
from typing import Any

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from dewitt.errors import DataError
from dewitt.files.ods import errors_in_ods
from dewitt.files.store import MEGABYTE
from dewitt.files.text import PADDING

WORKBOOK_LIMIT = 200 * MEGABYTE
_UNPACKED_LIMIT = 1500 * MEGABYTE
_CELL_LIMIT = 60_000_000
_NO_RESULT = "#NORESULT! (a formula with no saved result)"
_ERRORS = {"NA": "#N/A", "Div0": "#DIV/0!", "Name": "#NAME?"}

Cell = str | float | date
Place = tuple[str, int, int]
"""A sheet, a row and a column, counted from 1."""


@dataclass(frozen=True)
class Worksheet:
    name: str
    rows: list[list[Cell]]
    """From the sheet's first, all of one width."""
    is_hidden: bool
    counts_from_1904: bool


def is_workbook(head: bytes) -> bool:
    return head.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def text_of(cell: Cell) -> str:
    """A cell as text, with whole numbers free of a decimal point."""
    if isinstance(cell, float):
        return str(int(cell)) if cell.is_integer() and abs(cell) < 1e15 else repr(cell)
    return str(cell)


def is_filled(cell: Any) -> bool:
    return bool(cell.strip(PADDING)) if isinstance(cell, str) else cell is not None


@lru_cache(maxsize=1)
def read_workbook(data: bytes, file: str) -> list[Worksheet]:
    """Every sheet of cells. The last workbook is kept, since each job of a quarter reads the same extract."""
    try:
        unseen, from_1904 = _audit_xlsx(data, file)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        grids = {
            each.name: book.get_sheet_by_name(each.name).to_python(skip_empty_area=False) for each in sheets
        }
        for (name, row, column), cell in (_errors(data, grids) | dict(errors_in_ods(data)) | unseen).items():
            _put(grids[name], row, column, cell)
    except (DataError, KeyboardInterrupt):
        raise
    except BaseException as error:  # a panic in the reader is not an Exception
        raise DataError(
            f"{file} cannot be opened as a workbook ({error}). Save it again as .xlsx, with no password."
        ) from error
    return [
        Worksheet(
            each.name, _typed_rows(grids[each.name]), each.visible != SheetVisibleEnum.Visible, from_1904
        )
        for each in sheets
    ]


def _typed_rows(grid: list[list[Any]]) -> list[list[Cell]]:
    width = max(map(len, grid), default=0)
    return [[*map(_typed, row), *[""] * (width - len(row))] for row in grid]


def _typed(cell: object) -> Cell:
    if isinstance(cell, bool):
        return str(cell).lower()
    if isinstance(cell, int | float):
        return float(cell)
    if isinstance(cell, datetime):
        return cell.date()
    return cell if isinstance(cell, date) else str(cell)


def _put(grid: list[list[Any]], row: int, column: int, cell: Cell) -> None:
    """Set a cell, which may lie beyond the last cell that has a value."""
    grid += [[] for _ in range(row - len(grid))]
    grid[row - 1] += [""] * (column - len(grid[row - 1]))
    grid[row - 1][column - 1] = cell


def _errors(data: bytes, grids: dict[str, Any]) -> dict[Place, Cell]:
    """Errors such as #REF!, which python-calamine gives as empty cells. fastexcel reports them."""
    import fastexcel  # most runs read no workbook

    book, found = fastexcel.read_excel(data), {}
    for name in filter(grids.get, grids):
        sheet = book.load_sheet(name, header_row=None, skip_rows=0, dtypes="string")
        _, errors = sheet.to_arrow_with_errors()
        for error in errors.errors if errors else ():
            if kind := re.search(r"Error\((\w+)\)", error.detail):
                row, column = error.position
                found[name, row + 1, column + 1] = _ERRORS.get(kind[1], f"#{kind[1].upper()}!")
    return dict(found)


def _audit_xlsx(data: bytes, file: str) -> tuple[dict[Place, Cell], bool]:
    """Check an .xlsx file's limits. Gives the other cells that calamine hides, and whether dates count from 1904.

    Those cells are formulas that were saved with no result, and dates before Excel's first.
    """
    if not data.startswith(b"PK"):
        return {}, False
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(part.file_size for part in archive.infolist()) > _UNPACKED_LIMIT:
            raise DataError(f"{file} unpacks to over {_UNPACKED_LIMIT // MEGABYTE:,} MB. Save it as CSV.")
        if not any(name.endswith("workbook.xml") for name in archive.namelist()):
            return {}, False
    with warnings.catch_warnings(action="ignore"):
        book, unseen, formulas = _open_xlsx(data, results=False), {}, set()
        for place, cell in _cells_of(book, file):
            if cell.data_type == "f":
                formulas.add(place)
            elif _is_unseen(cell):
                unseen[place] = cell.value
        for place, cell in _cells_of(_open_xlsx(data, results=True), file) if formulas else ():
            # A formula whose result is "" has no value either, and has the type of text.
            if place in formulas and cell.value is None and cell.data_type == "n":
                unseen[place] = _NO_RESULT
            elif _is_unseen(cell):
                unseen[place] = cell.value
    return unseen, book.epoch.year == 1904


def _is_unseen(cell: Any) -> bool:
    return cell.value is not None and (cell.data_type == "e" or (cell.data_type == "n" and cell.value < 0))


def _open_xlsx(data: bytes, results: bool) -> Any:
    """Styles are left unread: dates then stay numbers, and openpyxl refuses the styles of some programs."""
    from openpyxl.reader.excel import ExcelReader  # slow to load, and most runs read no workbook

    reader = ExcelReader(io.BytesIO(data), read_only=True, data_only=results, keep_links=False)
    for step in (reader.read_manifest, reader.read_strings, reader.read_workbook, reader.read_worksheets):
        step()
    return reader.wb


def _cells_of(book: Any, file: str) -> Iterator[tuple[Place, Any]]:
    for sheet in book.worksheets:
        sheet.reset_dimensions()
        columns = 0
        for row, cells in enumerate(sheet.iter_rows(), 1):
            columns = max(columns, len(cells))
            if cells and row * columns > _CELL_LIMIT:
                raise DataError(
                    f"{file} has a sheet of at least {row:,} rows by {columns:,} columns, and the limit is "
                    f"{_CELL_LIMIT:,} cells. Delete the stray rows and columns, or save it as CSV."
                )
            yield from (((sheet.title, row, column), cell) for column, cell in enumerate(cells, 1))
