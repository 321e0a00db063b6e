"""Read one cell of text as a value of its column. Every kind of file is typed here."""

import re
from collections import defaultdict
from collections.abc import Mapping
from functools import lru_cache
from math import inf
from typing import TypeVar

from dewitt.core.errors import listed
from dewitt.files.columns import EPOCH, Column
from dewitt.files.dates import LATEST, counted_from_1900, date_in_zone, parse_date
from dewitt.files.formats import Formats
from dewitt.files.numbers import parse_number
from dewitt.files.text import PADDING, clean, evenly_spaced, is_error, key_for

NO_TEXT = ("", "NULL", "null", "Null", "(null)", "N/A", "n/a", "#N/A", "\\N")
"""What counts as empty in free text, where 'NA' or 'None' may be a name."""
Meaning = TypeVar("Meaning")
Reading = tuple[str | float | None, str]
"""A cell's value (None if it is empty), and what is wrong with it, if anything is."""
_EMPTY: Reading = (None, "")
_NO_DATE = re.compile(r"[0 ./:-]+|0001-01-01.*|9{6,8}|99/99/9{2,4}|9999-99-99|2958465")
IS_AN_ERROR = "is a spreadsheet's error; mend its formula"
_NEGATIVE_DATE = "is a negative number; Excel holds no date before 1900, so type it as text, as in 1899-12-31"
_parse_date = lru_cache(maxsize=1 << 18)(parse_date)
"""The same dates come in batch after batch."""


def read_cell(column: Column, cell: str, formats: Formats, first_year: int | None = None) -> Reading:
    if column.kind == "text":
        label = cell.strip(PADDING)
        return _EMPTY if label in NO_TEXT else (None, IS_AN_ERROR) if is_error(label) else (label, "")
    text = clean(cell)
    if text is None:
        return _EMPTY
    if is_error(text):
        return None, IS_AN_ERROR
    if column.kind == "word":
        return _word(column, text)
    if column.kind == "date":
        return _date(column, text, formats, first_year)
    return _number(column, text, formats)


def _word(column: Column, text: str) -> Reading:
    if word := column.words.get(key_for(text.removesuffix(".0"))):
        return word, ""
    return None, f"is not one of {listed(column.vocabulary)}"


def _date(column: Column, text: str, formats: Formats, first_year: int | None) -> Reading:
    # A column with no range, such as a rule's bound, takes 0001-01-01 as the date that it is.
    if column.low > -inf and _NO_DATE.fullmatch(text):
        return _EMPTY
    counted = counted_from_1900(text) if formats.from_1904 else text
    day = _parse_date(counted, formats.day_first, first_year, formats.date_format)
    if day is None:
        form = f" of the form {formats.date_format}" if formats.date_format else ""
        return None, _NEGATIVE_DATE if text[0] == "-" else f"is not a date{form}"
    day = date_in_zone(day, text, formats.time_zone) if formats.time_zone else day
    return _EMPTY if column.open_ended and day > LATEST else _in_range(column, (day - EPOCH).days)


def _number(column: Column, text: str, formats: Formats) -> Reading:
    if column.read_word and (meant := column.read_word(text)) is not None:
        return float(meant), ""
    number = parse_number(text, formats.decimal_mark, column.percent)
    if number is None and not any(map(str.isdigit, text)):
        word = column.words.get(key_for(text))
        number = None if word is None else float(word)
        if number in column.named:
            return number, ""
    if number is None:
        return None, column.hint if column.words or column.read_word else "is not a number"
    return _EMPTY if column.zero_is_empty and number == 0 else _in_range(column, number)


def _in_range(column: Column, value: float) -> Reading:
    return (float(value), "") if column.in_range(value) else (None, column.hint)


def code_key(code: str) -> str:
    """What is left of a code when case, spacing, leading zeros and a spreadsheet's ".0" are set aside."""
    text = evenly_spaced(code).casefold()
    whole = re.fullmatch(r"0*([0-9]+)(?:\.0*)?", text)
    return whole[1] if whole else text


def loosely(meanings: Mapping[str, Meaning]) -> dict[str, Meaning]:
    """The meanings by `code_key`, leaving out any key that stands for codes with different meanings."""
    found = defaultdict(set)
    for code, meaning in meanings.items():
        found[code_key(code)].add(meaning)
    return {key: meant.pop() for key, meant in found.items() if len(meant) == 1}
