"""Excel and OpenDocument workbooks, as rows of typed cells."""

import io
import re
import zipfile
from dataclasses import dataclass
from datetime import date, datetime

from python_calamine import CalamineWorkbook

from dewitt.errors import ConfigError, DataError, listed, suggest
from dewitt.reading.delimited import HEADER_SEARCH_ROWS, HeaderScore
from dewitt.storage.files import MEGABYTE

WORKBOOK_LIMIT = 200 * MEGABYTE
_UNPACKED_LIMIT = 1500 * MEGABYTE
_CELL_LIMIT = 60_000_000
_ERROR_CELL = re.compile(rb'(<(?:\w+:)?c\b[^>]*?\bt=)"e"')
_STYLED_NEGATIVE = re.compile(rb'(<c [^>]*?) s="\d+"([^>]*>(?:<f[^<]*</f>)?<v>-)')
_UNSAVED_FORMULA = re.compile(rb"</f>\s*(?:<v\s*/>|<v></v>)?\s*</c>")
_PLACE = re.compile(rb'<(?:\w+:)?c [^>]*?r="([A-Z]+)')
_ROW = re.compile(rb'<(?:\w+:)?row [^>]*?r="(\d+)')

Cell = str | float | date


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
        data, from_1904 = _prepared(data, file)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        if sheet is not None and sheet not in book.sheet_names:
            raise ConfigError(f"{file} has no sheet '{sheet}'. {suggest(sheet, book.sheet_names)}")
        grids = {
            name: book.get_sheet_by_name(name).to_python(skip_empty_area=False)
            for name in ([sheet] if sheet else book.sheet_names)
        }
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
    header, *rows = ([_typed(cell) for cell in row] for row in grids[names[0]][top:])
    return Worksheet(names[0], top + 1, [text_of(cell) for cell in header], rows, from_1904)


def _typed(cell: object) -> Cell:
    if isinstance(cell, bool):
        return str(cell).lower()
    if isinstance(cell, int | float):
        return float(cell)
    if isinstance(cell, datetime):
        return cell.date()
    return cell if isinstance(cell, date) else str(cell)


def _prepared(data: bytes, file: str) -> tuple[bytes, bool]:
    """Check the limits, and make text of errors such as #REF!, which the reader would give as empty cells."""
    if not data.startswith(b"PK"):
        return data, False
    rewritten, from_1904 = io.BytesIO(), False
    with zipfile.ZipFile(io.BytesIO(data)) as source, zipfile.ZipFile(rewritten, "w") as target:
        if sum(part.file_size for part in source.infolist()) > _UNPACKED_LIMIT:
            raise DataError(f"{file} unpacks to over {_UNPACKED_LIMIT // MEGABYTE:,} MB. Save it as CSV.")
        for part in source.namelist():
            content = source.read(part)
            if part.endswith("workbook.xml"):
                from_1904 = bool(re.search(rb'date1904="(1|true)"', content))
            elif "worksheets/" in part and part.endswith(".xml"):
                _check_extent(content, file)
                content = _ERROR_CELL.sub(rb'\1"str"', content) if b't="e"' in content else content
                # The reader turns a negative number with a date's format into midnight, so take the format off.
                content = _STYLED_NEGATIVE.sub(rb"\1\2", content) if b"<v>-" in content else content
                content = _mark_unsaved_formulas(content)
            target.writestr(part, content)
    return rewritten.getvalue(), from_1904


def _mark_unsaved_formulas(sheet: bytes) -> bytes:
    """A formula saved without its result is not an empty cell. One whose result is "" has the type str."""
    if not _UNSAVED_FORMULA.search(sheet):
        return sheet
    unsaved = rb'<c (r="\w+")(?![^>]*t="str")[^>]*>\s*<f[^<]*' + _UNSAVED_FORMULA.pattern
    return re.sub(unsaved, rb'<c \1 t="str"><v>(a formula with no saved result)</v></c>', sheet)


def _check_extent(sheet: bytes, file: str) -> None:
    letters = {found[1] for found in _PLACE.finditer(sheet)}
    columns = max((sum((c - 64) * 26**n for n, c in enumerate(name[::-1])) for name in letters), default=0)
    rows = max((int(found[1]) for found in _ROW.finditer(sheet)), default=0)
    if columns * rows > _CELL_LIMIT:
        raise DataError(
            f"{file} has a sheet of {rows:,} rows by {columns:,} columns, and the limit is "
            f"{_CELL_LIMIT:,} cells. Delete the stray rows and columns, or save it as CSV."
        )
