"""Delimited text: finding the separator and the header, and splitting lines into rows."""

import csv
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

from dewitt.files.limits import CELL_LIMIT, LINE_LIMIT, long_cell, long_line

SEPARATORS = (",", ";", "\t", "|", "~", "^", " ")
HEADER_SEARCH_ROWS = 100
LONGEST_CELL_LINES = 50

HeaderScore = Callable[[Sequence[str]], int]
"""How many of a row's cells are headers that the caller knows."""


@dataclass(frozen=True)
class Header:
    separator: str
    line: int
    """Counted from 1."""
    cells: list[str]

    @property
    def last_line(self) -> int:
        return self.line + sum(cell.count("\n") for cell in self.cells)


def _split(text: str, separator: str) -> list[str] | None:
    if separator == " ":
        text = text.strip()
    if '"' not in text:
        return text.split(None if separator == " " else separator)
    # Padding after a closing quote is harmless, and the strict reader would refuse it.
    tidy = re.sub(rf'" +(?={re.escape(separator)}|$)', '"', text) if separator != " " else text
    for candidate in (text, tidy):
        try:
            cells = next(csv.reader([candidate], delimiter=separator, skipinitialspace=True, strict=True))
        except csv.Error:
            continue
        # Excel keeps leading zeros in a cell written as ="007".
        return [cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell for cell in cells]
    return None


def row_from(lines: Iterator[str], separator: str, width: int = 0) -> tuple[list[str] | str, int]:
    """The row that starts on the first of these lines, and how many lines it takes.

    The row is its cells, or the line itself if its quotes do not pair up. A quoted cell may go on into later
    lines, but not from one whole record into another: a stray quote never swallows a record.
    """
    line = joined = next(lines)
    if (cells := _split(line, separator)) is not None:
        return cells, 1
    for taken, more in enumerate(islice(lines, LONGEST_CELL_LINES), 2):
        if 1 < width <= min(more.count(separator), line.count(separator)) + 1:
            break
        joined += "\n" + more
        if '"' in more and (cells := _split(joined, separator)) is not None:
            return cells, taken
    return line, 1


def split_rows(lines: Sequence[str], separator: str, width: int = 0) -> Iterator[tuple[int, list[str] | str]]:
    """Each row, with the number of the line on which it starts."""
    place = 0
    while place < len(lines):
        row, taken = row_from(map(lines.__getitem__, range(place, len(lines))), separator, width)
        yield place + 1, row
        place += taken


def check_line(line: str, separators: Sequence[str], file: str, number: int | None) -> None:
    """Refuse a line that is too long, or that has too long a cell under every one of the separators."""
    if len(line) > LINE_LIMIT:
        raise long_line(file, number)
    if len(line) > CELL_LIMIT and all(
        max(map(len, _split(line, each) or [line])) > CELL_LIMIT for each in separators
    ):
        raise long_cell(file, number)


def find_header(lines: Sequence[str], score: HeaderScore, separator: str | None = None) -> Header | None:
    """The first of the top rows that has the most known headers, under whichever separator gives the most."""
    best, most = None, 0
    for candidate in [separator] if separator else SEPARATORS:
        # Words in a title can look like headers between spaces, so that separator is a last resort.
        if candidate == " " and best:
            break
        for number, cells in islice(split_rows(lines, candidate), HEADER_SEARCH_ROWS):
            if isinstance(cells, list) and (known := score(cells)) > most:
                best, most = Header(candidate, number, cells), known
    return best
