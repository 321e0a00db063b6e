"""A workbook's sheets, which hold only their filled cells. So a stray cell costs no more than any other."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from functools import cache, reduce
from string import ascii_uppercase
from typing import NamedTuple

from dewitt.core.errors import DataError
from dewitt.files.limits import CELL_LIMIT, long_cell

MOST_CELLS = 60_000_000
NO_RESULT = "#NORESULT! (a formula with no saved result)"
_WIDEST_GAP = 702
"""As many columns as A to ZZ, which are those that a config can give by letter."""
_BUILT_IN_DATES = dict.fromkeys((*range(14, 23), 45, 47), "d") | {46: "[h]"}
"""The numbers of the formats of dates and times that a workbook uses without spelling them out."""
_LITERALS = re.compile(r'(?i)".*?"|[\\_].|\[(?!(?:hh?|mm?|ss?)\])[^\]]*\]')
"""What a number's format shows as it stands, and its colours and locales. Elapsed time, as in [h], is none of them."""

Cell = str | float | date
Placed = tuple[int, int, Cell]
"""A cell with its line, counted from 1, and its column, counted from 0."""


class StoredSheet(NamedTuple):
    """What the reader of each format gives. Its cells must be taken before the next sheet is."""

    name: str
    is_hidden: bool
    counts_from_1904: bool
    cells: Iterable[Placed]


@dataclass(frozen=True)
class Worksheet:
    name: str
    lines: Mapping[int, Mapping[int, Cell]]
    """The filled cells, by line and then by column."""
    width: int
    is_hidden: bool
    counts_from_1904: bool

    def row(self, line: int) -> list[Cell]:
        cells: list[Cell] = [""] * self.width
        for column, cell in self.lines.get(line, {}).items():
            cells[column] = cell
        return cells


def worksheets_of(stored: Iterable[StoredSheet], file: str) -> list[Worksheet]:
    sheets, count = [], 0
    for name, is_hidden, counts_from_1904, cells in stored:
        lines: dict[int, dict[int, Cell]] = {}
        for line, column, cell in cells:
            if isinstance(cell, str) and len(cell) > CELL_LIMIT:
                raise long_cell(f"{file}, sheet {name}", line)
            if cell != "":
                lines.setdefault(line, {})[column] = cell
                count += 1
            if count > MOST_CELLS:
                raise DataError(
                    f"{file} has over {MOST_CELLS:,} filled cells, which is the limit. Save it as CSV."
                )
        places = _closed_up({column for row in lines.values() for column in row})
        if any(column != place for column, place in places.items()):
            lines = {line: {places[at]: cell for at, cell in row.items()} for line, row in lines.items()}
        width = max(places.values(), default=-1) + 1
        sheets.append(Worksheet(name, dict(sorted(lines.items())), width, is_hidden, counts_from_1904))
    return sheets


def _closed_up(columns: Iterable[int]) -> dict[int, int]:
    """The place of each column that has cells, once any vast run of empty columns is cut down to one."""
    places, last, cut = {}, -1, 0
    for column in sorted(columns):
        cut += column - last - 2 if column - last > _WIDEST_GAP else 0
        places[column], last = column - cut, column
    return places


def letter_of(place: int) -> str:
    """A column's letters, from A for 0. XlsxWriter has these too, and is slow to load."""
    return (letter_of(place // 26 - 1) if place >= 26 else "") + ascii_uppercase[place % 26]


@cache
def place_of_letter(letters: str) -> int:
    return reduce(lambda place, letter: 26 * (place + 1) + ascii_uppercase.index(letter), letters.upper(), -1)


def as_shown(number: float, shown_as: str, from_1904: bool) -> Cell:
    """Excel stores a date as a count of days, and only its format tells. One that no date has stays a number."""
    # Excel counts a 29 February 1900 that never was, so its first 59 days have an epoch of their own.
    epoch = datetime(1904, 1, 1) if from_1904 else datetime(1899, 12, 31 if number < 60 else 30)
    if not 0 <= number < (datetime.max - epoch).days + 0.99999:
        return number
    elapsed = timedelta(milliseconds=round(number * 86_400_000))
    return str(elapsed) if shown_as == "duration" or not elapsed.days else (epoch + elapsed).date()


def date_styles(format_of_style: Iterable[int], formats: Mapping[int, str]) -> dict[int, str]:
    """By their numbers, the styles that show a 'date' or a 'duration'. `formats` are those that the workbook adds."""
    codes = _BUILT_IN_DATES | dict(formats)
    styles = {}
    for style, number in enumerate(format_of_style):
        code = _LITERALS.sub("", codes.get(number, "").partition(";")[0])
        if re.search(r"(?i)[dmhys]", code):
            styles[style] = "duration" if "[" in code else "date"
    return styles


def error_of(code: int) -> str:
    """Excel's binary formats store an error as a number."""
    return {0: "#NULL!", 7: "#DIV/0!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!", 42: "#N/A"}.get(
        code, "#VALUE!"
    )


def date_or_text(text: str) -> Cell:
    """The date of text such as 2026-12-31, with or without a time. Any other text stays text."""
    try:
        return date.fromisoformat(text.partition("T")[0])
    except ValueError:
        return text
