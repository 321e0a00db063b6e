"""A small file as grids of cells: one for delimited text, or one for each sheet of a workbook."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

from dewitt.core.errors import ConfigError, DataError, suggest
from dewitt.files.dates import dates_it_may_be
from dewitt.files.delimited import (
    HEADER_SEARCH_ROWS,
    SEPARATORS,
    HeaderScore,
    check_line,
    find_header,
    split_rows,
)
from dewitt.files.numbers import parse_number
from dewitt.files.text import PADDING, decode, lines_of
from dewitt.files.workbooks import is_workbook, read_workbook, text_of
from dewitt.files.worksheets import Cell, Worksheet

_MOST_PLACES = 20_000_000
"""A grid has a place for every column of each filled line."""


@dataclass(frozen=True)
class Grid:
    file: str
    sheet: str | None
    rows: list[tuple[int, Sequence[Cell] | str]]
    """Each with its line. A line whose quotes do not pair up is left as text."""
    separator: str = ","
    counts_from_1904: bool = False

    @property
    def name(self) -> str:
        return self.file if self.sheet is None else f"{self.file}, sheet {self.sheet}"

    def texts(self, place: int) -> list[str]:
        cells = self.rows[place][1]
        return [cells] if isinstance(cells, str) else [text_of(cell).strip(PADDING) for cell in cells]

    def best_row(self, score: HeaderScore) -> tuple[int, int]:
        """The highest score among the top rows, and the place of the first row that has it."""
        scores = [score(self.texts(place)) for place in range(min(len(self.rows), HEADER_SEARCH_ROWS))] or [0]
        return max(scores), scores.index(max(scores))

    @property
    def has_figures(self) -> bool:
        """Whether it looks like a table, and not like a page of notes."""
        rows = (self.texts(place) for place in range(min(len(self.rows), HEADER_SEARCH_ROWS)))
        return sum(sum(map(bool, row)) > 1 and any(map(is_figure, row)) for row in rows) > 1

    @property
    def has_dated_rows(self) -> bool:
        """Whether some row is wide, and has a date and a figure, as a record does."""
        rows = (self.texts(place) for place in range(min(len(self.rows), HEADER_SEARCH_ROWS)))
        return any(
            sum(map(bool, row)) > 4
            and any(map(is_figure, row))
            and any(len(cell) > 5 and dates_it_may_be(cell) and cell[-3] not in ".," for cell in row)
            for row in rows
        )


def is_figure(text: str) -> bool:
    return parse_number(text) is not None or parse_number(text, ",") is not None


def read_grids(data: bytes, file: str, score: HeaderScore) -> list[Grid]:
    """Text is split by the separator that shows the header, or else by the one that shows the most figures."""
    if is_workbook(data):
        sheets = read_workbook(data, file)
        if sum(len(sheet.lines) * sheet.width for sheet in sheets) > _MOST_PLACES:
            raise DataError(
                f"{file} has rows and columns for over {_MOST_PLACES:,} cells, which is the limit for a table. "
                "Delete the stray rows and columns, or save the table alone as CSV."
            )
        return [grid_of(sheet, file) for sheet in sheets]
    lines = lines_of(decode(data))
    for number, line in enumerate(lines, 1):
        check_line(line, SEPARATORS, file, number)
    if header := find_header(lines, score):
        separator, width = header.separator, len(header.cells)
    else:
        separator, width = (
            max(SEPARATORS, key=lambda each: sum(_figures(lines[:HEADER_SEARCH_ROWS], each))),
            0,
        )
    return [Grid(file, None, list(split_rows(lines, separator, width)), separator)]


def grid_of(sheet: Worksheet, file: str, most_lines: int | None = None) -> Grid:
    """A run of blank lines becomes one blank row."""
    rows: list[tuple[int, Sequence[Cell] | str]] = []
    blank = sheet.row(0)
    for line in islice(sheet.lines, most_lines):
        rows += [(line - 1, blank)] if line > 1 and line - 1 not in sheet.lines else []
        rows.append((line, sheet.row(line)))
    return Grid(file, sheet.name, rows, counts_from_1904=sheet.counts_from_1904)


def _figures(lines: Sequence[str], separator: str) -> Iterator[bool]:
    for _, cells in split_rows(lines, separator):
        yield (
            not isinstance(cells, str)
            and len(cells) > 1
            and is_figure(cells[0])
            and is_figure(cells[-1] or "0")
        )


def grid_named(grids: Sequence[Grid], sheet: str) -> Grid:
    names = [grid.sheet for grid in grids if grid.sheet is not None]
    if not names:
        raise ConfigError(
            f"{grids[0].file} is not a workbook, so it has no sheet '{sheet}'. Leave the sheet out."
        )
    if sheet not in names:
        raise ConfigError(f"{grids[0].file} has no sheet '{sheet}'. {suggest(sheet, names)}")
    return grids[names.index(sheet)]
