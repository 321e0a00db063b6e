"""Delimited text: finding the separator and the header, and splitting lines into rows."""

import csv
import re
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

SEPARATORS = (",", ";", "\t", "|", "~", "^", " ")
HEADER_SEARCH_ROWS = 100
_LONGEST_CELL_LINES = 50

HeaderScore = Callable[[Sequence[str]], int]
"""How many of a row's cells are headers that the caller knows."""


@dataclass(frozen=True)
class Header:
    separator: str
    line: int
    """Counted from 1."""
    cells: list[str]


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


def split_rows(lines: Iterable[str], separator: str, width: int = 0) -> Iterator[tuple[int, list[str] | str]]:
    """Each row's line number and cells, or the line itself if its quotes do not pair up.

    A quoted cell may span lines, but not one that has `width` fields: a stray quote never swallows a record.
    """
    source = enumerate(lines, 1)
    ahead: deque[tuple[int, str]] = deque()
    while item := ahead.popleft() if ahead else next(source, None):
        number, line = item
        cells = _split(line, separator)
        if cells is None:
            ahead.extend(islice(source, _LONGEST_CELL_LINES - len(ahead)))
            joined = line
            for taken, (_, more) in enumerate(ahead, 1):
                if 1 < width <= min(more.count(separator), line.count(separator)) + 1:
                    break
                joined += "\n" + more
                if '"' in more and (cells := _split(joined, separator)) is not None:
                    for _ in range(taken):
                        ahead.popleft()
                    break
        yield number, line if cells is None else cells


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
