"""The cells of an .xlsb workbook. It has the parts of an .xlsx, each as a run of numbered records."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import dropwhile, takewhile
from struct import pack, unpack, unpack_from
from typing import IO
from zipfile import ZipFile

from dewitt.files.limits import CELL_LIMIT, long_cell
from dewitt.files.packages import linked_parts, open_part
from dewitt.files.worksheets import Cell, Placed, StoredSheet, as_shown, date_styles, error_of

_ROW, _STRING, _FORMAT, _STYLE, _PROPERTIES, _SHEET, _CELL_STYLES = 0, 19, 44, 47, 153, 156, 617
_BLANK, _PACKED, _ERROR, _BOOLEAN, _NUMBER, _TEXT, _SHARED, _RICH_TEXT = 1, 2, 3, 4, 5, 6, 7, 62
_FORMULAS = {8: _TEXT, 9: _NUMBER, 10: _BOOLEAN, 11: _ERROR}
"""A formula's record starts as does that of its result."""
_SHORT = {kind + 11: kind for kind in range(_BLANK, _SHARED + 1)}
"""These leave out the column, and lie next to the cell before."""
_CELLS = {kind: kind for kind in (*_SHORT.values(), _RICH_TEXT)} | _FORMULAS | _SHORT
Records = Iterator[tuple[int, bytes]]


def xlsb_sheets(archive: ZipFile, workbook: str, file: str) -> Iterator[StoredSheet]:
    parts, others = linked_parts(archive, workbook)
    records = list(_records(archive, workbook))
    from_1904 = any(kind == _PROPERTIES and body[0] & 1 for kind, body in records)
    styles = _date_styles(list(_records(archive, others["styles"]))) if "styles" in others else {}
    shared = _records(archive, others["sharedStrings"]) if "sharedStrings" in others else iter(())
    strings = [_text(body, 1, file) for kind, body in shared if kind == _STRING]
    for sheet in (body for kind, body in records if kind == _SHEET):
        if (link := _text(sheet, 8, file)) in parts:
            cells = _cells(_records(archive, parts[link]), strings, styles, from_1904, file)
            yield StoredSheet(_text(sheet, 12 + 2 * len(link), file), sheet[0] != 0, from_1904, cells)


def _records(archive: ZipFile, part: str) -> Records:
    with open_part(archive, part) as stream:
        while (kind := _small_number(stream)) is not None:
            size = _small_number(stream)
            if size is None or len(body := stream.read(size)) < size:
                raise ValueError(f"{part} is cut short")
            yield kind, body


def _small_number(stream: IO[bytes]) -> int | None:
    """Seven bits to a byte, whose top bit says that another follows."""
    number = 0
    for shift in (0, 7, 14, 21):
        if not (byte := stream.read(1)):
            return None
        number |= (byte[0] & 127) << shift
        if byte[0] < 128:
            break
    return number


def _text(body: bytes, start: int, file: str) -> str:
    [length] = unpack_from("<i", body, start)
    if length > CELL_LIMIT:
        raise long_cell(file)
    return body[start + 4 : start + 4 + 2 * length].decode("utf-16-le", errors="replace")


def _date_styles(records: Sequence[tuple[int, bytes]]) -> dict[int, str]:
    formats = {
        unpack_from("<H", body)[0]: body[6:].decode("utf-16-le") for kind, body in records if kind == _FORMAT
    }
    from_start = dropwhile(lambda record: record[0] != _CELL_STYLES, records)
    of_cells = takewhile(lambda record: record[0] != _CELL_STYLES + 1, from_start)
    return date_styles((unpack_from("<H", body, 2)[0] for kind, body in of_cells if kind == _STYLE), formats)


def _cells(
    records: Records, strings: Sequence[str], styles: Mapping[int, str], from_1904: bool, file: str
) -> Iterator[Placed]:
    line, column = 0, -1
    for kind, body in records:
        if kind == _ROW:
            line, column = unpack_from("<I", body)[0] + 1, -1
        elif kind in _CELLS:
            column, rest = (column + 1, body) if kind in _SHORT else (unpack_from("<I", body)[0], body[4:])
            cell = _cell(_CELLS[kind], rest[4:], strings, file)
            if isinstance(cell, float) and (shown_as := styles.get(int.from_bytes(rest[:3], "little"))):
                cell = as_shown(cell, shown_as, from_1904)
            yield line, column, cell


def _cell(kind: int, value: bytes, strings: Sequence[str], file: str) -> Cell:
    if kind == _NUMBER:
        return unpack_from("<d", value)[0]
    if kind == _PACKED:
        # One bit says that it is in hundredths, and the next that it is a whole number, not the top half of a float.
        [bits] = unpack_from("<i", value)
        number = float(bits >> 2) if bits & 2 else unpack("<d", pack("<4xi", bits & ~3))[0]
        return number / 100 if bits & 1 else number
    if kind == _SHARED:
        return strings[unpack_from("<I", value)[0]]
    if kind in (_TEXT, _RICH_TEXT):
        return _text(value, int(kind == _RICH_TEXT), file)
    if kind == _BOOLEAN:
        return "true" if value[0] else "false"
    return error_of(value[0]) if kind == _ERROR else ""
