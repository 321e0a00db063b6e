"""Excel and OpenDocument workbooks, as rows of typed cells."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime
from typing import Any

from python_calamine import CalamineWorkbook

from dewitt.errors import ConfigError, DataError, listed, suggest
from dewitt.files.delimited import HEADER_SEARCH_ROWS, HeaderScore
from dewitt.files.store import MEGABYTE

WORKBOOK_LIMIT = 200 * MEGABYTE
_UNPACKED_LIMIT = 1500 * MEGABYTE
_CELL_LIMIT = 60_000_000
_NO_RESULT = "(a formula with no saved result)"

Cell = str | float | date
Place = tuple[str, int, int]
"""A sheet, a row and a column, counted from 1."""


@dataclass(frozen=True)
class Worksheet:
    name: str
    header_row: int
    """Counted from 1."""
    header: list[str]
    rows: list[list[Cell]]
    counts_from_1904: bool


def is_workbook(head: bytes) -> bool:
    return head.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def text_of(cell: Cell) -> str:
    """A cell as text, with whole numbers free of a decimal point."""
    if isinstance(cell, float):
        return str(int(cell)) if cell.is_integer() and abs(cell) < 1e15 else repr(cell)
    return str(cell)


def read_worksheet(
    data: bytes, file: str, score: HeaderScore, sheet: str | None, remedy: str
) -> Worksheet | None:
    """The named sheet, or else the only one with the headers. `remedy` says how to choose among several."""
    try:
        hidden, from_1904 = _hidden_cells(data, file)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        if sheet is not None and sheet not in book.sheet_names:
            raise ConfigError(f"{file} has no sheet '{sheet}'. {suggest(sheet, book.sheet_names)}")
        grids = {
            name: book.get_sheet_by_name(name).to_python(skip_empty_area=False)
            for name in ([sheet] if sheet else book.sheet_names)
        }
        for (name, row, column), cell in hidden.items():
            if name in grids:
                _put(grids[name], row, column, cell)
    except (ConfigError, DataError, KeyboardInterrupt):
        raise
    except BaseException as error:  # a panic in the reader is not an Exception
        raise DataError(
            f"{file} cannot be opened as a workbook ({error}). Save it again as .xlsx, with no password."
        ) from error
    scores = {
        name: [score([str(cell) for cell in row]) for row in grid[:HEADER_SEARCH_ROWS]] or [0]
        for name, grid in grids.items()
    }
    most = max((max(rows) for rows in scores.values()), default=0)
    # A second sheet with most of the headers may be more of the data, so it is never passed over.
    names = [name for name, rows in scores.items() if max(rows) > most / 2]
    if len(names) > 1:
        raise ConfigError(f"{file} has more than one sheet with these columns: {listed(names)}. {remedy}")
    if not names:
        return None
    top = scores[names[0]].index(most)
    width = max(map(len, grids[names[0]]))
    header, *rows = ([*map(_typed, row), *[""] * (width - len(row))] for row in grids[names[0]][top:])
    return Worksheet(names[0], top + 1, [text_of(cell) for cell in header], rows, from_1904)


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


def _hidden_cells(data: bytes, file: str) -> tuple[dict[Place, Cell], bool]:
    """The cells of an .xlsx file that calamine would give as empty, and whether its dates count from 1904.

    They are errors such as #REF!, formulas that were saved with no result, and dates before Excel's first.
    """
    if not data.startswith(b"PK"):
        return {}, False
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(part.file_size for part in archive.infolist()) > _UNPACKED_LIMIT:
            raise DataError(f"{file} unpacks to over {_UNPACKED_LIMIT // MEGABYTE:,} MB. Save it as CSV.")
        if not any(name.endswith("workbook.xml") for name in archive.namelist()):
            return {}, False
    with warnings.catch_warnings(action="ignore"):
        book, hidden, formulas = _open_xlsx(data, results=False), {}, set()
        for place, cell in _cells_of(book, file):
            if cell.data_type == "f":
                formulas.add(place)
            elif _is_hidden(cell):
                hidden[place] = cell.value
        for place, cell in _cells_of(_open_xlsx(data, results=True), file) if formulas else ():
            # A formula whose result is "" has no value either, and has the type of text.
            if place in formulas and cell.value is None and cell.data_type == "n":
                hidden[place] = _NO_RESULT
            elif _is_hidden(cell):
                hidden[place] = cell.value
    return hidden, book.epoch.year == 1904


def _is_hidden(cell: Any) -> bool:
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
