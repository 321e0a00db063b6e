"""The kinds of value that settings take."""

import re
from datetime import date, datetime
from typing import Annotated

from pydantic import AfterValidator, BeforeValidator, Field, PlainValidator

from dewitt.files.dates import EARLIEST, LATEST, parse_date
from dewitt.files.numbers import parse_number
from dewitt.files.text import name_for

HIGHEST_RATE = 0.25
_PART = r"(?:[\w-]+|`(?:[^`]|``)+`)"
RATE_HINT = "write 5% as 0.05, or as text with its percent sign"


def _number(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError("it should be a number")
    parsed = parse_number(value.strip()) if isinstance(value, str) else None
    return value if parsed is None else parsed


def day_of(value: object) -> date:
    day = parse_date(value) if isinstance(value, str) else value
    if isinstance(day, datetime):
        day = day.date()
    if not isinstance(day, date) or not EARLIEST < day <= LATEST:
        raise ValueError("write a date from 1800 to 2199, as in 2026-12-31")
    return day


def rate_of(value: object) -> float:
    rate = parse_number(value.strip()) if isinstance(value, str) else value
    if isinstance(rate, bool) or not isinstance(rate, int | float) or not abs(rate) <= HIGHEST_RATE:
        raise ValueError(f"a rate lies within {HIGHEST_RATE} of zero; {RATE_HINT}")
    return float(rate)


def parts_of_name(name: str) -> list[str]:
    """The parts of a name in a catalogue, such as main.reserving.inforce. A part with a dot in it is in backticks."""
    if not re.fullmatch(rf"{_PART}(?:\.{_PART})*", name):
        raise ValueError(
            "write it as catalog.schema.name, with backticks around a part that has spaces or dots"
        )
    parts = re.findall(_PART, name)
    return [part[1:-1].replace("``", "`") if part[0] == "`" else part for part in parts]


def _catalogue_name(name: str) -> str:
    parts_of_name(name)
    return name


def _distinct(values: list[object]) -> list[object]:
    if len(set(values)) < len(values):
        raise ValueError("list each one once")
    return values


AS_LIST = BeforeValidator(lambda value: value if isinstance(value, list) else [value])

Number = Annotated[float, BeforeValidator(_number)]
Whole = Annotated[int, BeforeValidator(_number)]
Year = Annotated[Whole, Field(ge=1800, le=2199)]
Day = Annotated[date, PlainValidator(day_of)]
Rate = Annotated[float, PlainValidator(rate_of)]
Text = Annotated[str, Field(min_length=1)]
CatalogueName = Annotated[Text, AfterValidator(_catalogue_name)]
ColumnName = Annotated[Text, AfterValidator(name_for)]
Days = Annotated[list[Day], AS_LIST, AfterValidator(_distinct), AfterValidator(sorted)]
Names = Annotated[list[Text], AS_LIST, AfterValidator(_distinct)]
ColumnNames = Annotated[list[ColumnName], AS_LIST, AfterValidator(_distinct)]
