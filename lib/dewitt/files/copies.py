"""The copy of a small file that a result keeps: the columns and sheets that were used, each cell in its place."""

import csv
import io
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

from dewitt.core.findings import InputAudit
from dewitt.files.delimited import split_rows
from dewitt.files.grids import read_grids
from dewitt.files.text import decode, lines_of
from dewitt.files.workbooks import is_filled, is_workbook
from dewitt.files.worksheets import Cell

Rows = Sequence[tuple[int, Sequence[Cell] | str]]


class Reading(NamedTuple):
    """Where one table was read from. A file may be read several times, for different columns or sheets."""

    file: str
    sheet: str | None
    separator: str
    header_line: int
    width: int
    places: frozenset[int]
    """Of the columns that were used, from 0."""
    comment_lines: frozenset[int] = frozenset()


@dataclass(frozen=True, kw_only=True)
class SheetAudit(InputAudit):
    reading: Reading


def used_part(data: bytes, readings: Sequence[Reading]) -> bytes | None:
    """The file with every other column and sheet emptied, or None if they hold nothing.

    Titles above the header stay, since they may give a table its sex. A workbook becomes an .xlsx.
    """
    if not is_workbook(data):
        separator, width = readings[0].separator, readings[0].width
        rows = list(split_rows(lines_of(decode(data)), separator, width))
        return _as_text(_emptied(rows, readings), separator) if _has_more(rows, readings) else None
    file = readings[0].file
    grids = read_grids(data, file, lambda _: 0)
    of_sheet = {grid.sheet: [each for each in readings if each.sheet == grid.sheet] for grid in grids}
    if not any(_has_more(grid.rows, of_sheet[grid.sheet]) for grid in grids):
        return None
    sheets = {
        str(grid.sheet): _emptied(grid.rows, of_sheet[grid.sheet]) for grid in grids if of_sheet[grid.sheet]
    }
    return _as_workbook(sheets, grids[0].counts_from_1904)


def suffix_for(part: bytes) -> str:
    """What the name of a copy must end in, whatever its original's did."""
    return ".xlsx" if is_workbook(part) and b"xl/workbook.xml" in part else ""


def _has_more(rows: Rows, readings: Sequence[Reading]) -> bool:
    top, places, comments = _together(readings)
    return any(
        is_filled(cell)
        for line, cells in rows
        if line >= top and line not in comments and not isinstance(cells, str)
        for at, cell in enumerate(cells)
        if at not in places
    )


def _emptied(rows: Rows, readings: Sequence[Reading]) -> Iterator[tuple[int, Sequence[Cell]]]:
    top, places, comments = _together(readings)
    for line, cells in rows:
        if line < top:
            yield line, [cells] if isinstance(cells, str) else cells
        elif line not in comments and not isinstance(cells, str):
            yield line, [cell if at in places else "" for at, cell in enumerate(cells)]


def _together(readings: Sequence[Reading]) -> tuple[int, set[int], set[int]]:
    return (
        min((each.header_line for each in readings), default=0),
        {at for each in readings for at in each.places},
        {line for each in readings for line in each.comment_lines},
    )


def _as_text(rows: Iterator[tuple[int, Sequence[Cell]]], separator: str) -> bytes:
    lines: list[str] = []
    for line, cells in rows:
        text = io.StringIO()
        # Spaces cannot show an empty cell.
        csv.writer(text, delimiter=separator.replace(" ", "\t")).writerow(cells if any(cells) else [])
        lines += [""] * (line - 1 - len(lines)) + lines_of(text.getvalue())[:-1]
    return "".join(f"{line}\n" for line in lines).encode()


def _as_workbook(sheets: Mapping[str, Iterator[tuple[int, Sequence[Cell]]]], from_1904: bool) -> bytes:
    import xlsxwriter  # it is slow to load, and most runs copy no workbook

    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True, "date_1904": from_1904}) as book:
        # With a fixed date, the same file always gives the same copy.
        book.set_properties({"created": datetime(2000, 1, 1)})
        for name, rows in sheets.items():
            page = book.add_worksheet()
            # OpenDocument allows names that XlsxWriter would refuse.
            page.name = name
            for line, cells in rows:
                for at, cell in enumerate(cells):
                    if isinstance(cell, float) and float(f"{cell:.16g}") == cell:
                        page.write_number(line - 1, at, cell)
                    elif isinstance(cell, float):
                        # XlsxWriter cuts a number to 16 digits, and keeps the 17th only in a formula's result.
                        page.write_formula(line - 1, at, f"={cell!r}", None, cell)
                    elif cell:
                        page.write_string(line - 1, at, str(cell))
    return content.getvalue()
