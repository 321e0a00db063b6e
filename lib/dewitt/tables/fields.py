"""Sexes, ages and years, as the arguments of functions, commands and recipes."""

import re
from collections.abc import Iterable
from typing import Annotated

from pydantic import AfterValidator, BeforeValidator, Field, PlainValidator

from dewitt.files.fields import Number, Whole, Year
from dewitt.tables.rates import OLDEST_AGE, SEX_WORDS

_RUN = re.compile(r"([0-9]{1,4})(?: *(?:-|–|to) *([0-9]{1,4})(?: *: *([1-9][0-9]{0,2}))?)?")
_PART_OF_A_YEAR = re.compile(r"[0-9]{1,3}\.[0-9]+")

Many = float | str | Iterable[float]
"""One number, several, or text such as '55-85:5'."""


def _sex(value: object) -> str:
    if not isinstance(value, str) or value.strip().lower() not in SEX_WORDS:
        raise ValueError("write male or female")
    return SEX_WORDS[value.strip().lower()]


def _spelt_out(value: object) -> list[object]:
    if not isinstance(value, str):
        return list(value) if isinstance(value, Iterable) and not isinstance(value, dict) else [value]
    numbers: set[float] = set()
    for part in value.split(","):
        if _PART_OF_A_YEAR.fullmatch(part.strip()):
            numbers.add(float(part))
            continue
        run = _RUN.fullmatch(part.strip())
        if not run:
            raise ValueError("write whole numbers as in 65, 60-70, 55,65,75 or, for every fifth, 55-85:5")
        first, last, step = int(run[1]), int(run[2] or run[1]), int(run[3] or 1)
        if last < first or (last - first) % step:
            raise ValueError(f"steps of {step} up from {first} never reach {last}")
        numbers.update(range(first, last + 1, step))
    return [*sorted(numbers)]


def _in_order(numbers: list[int]) -> list[int]:
    if not numbers:
        raise ValueError("give at least one")
    return sorted(set(numbers))


Sex = Annotated[str, PlainValidator(_sex)]
Age = Annotated[Whole, Field(ge=0, le=OLDEST_AGE)]
Ages = Annotated[list[Age], BeforeValidator(_spelt_out), AfterValidator(_in_order)]
ExactAge = Annotated[
    Number, Field(ge=0, le=OLDEST_AGE), AfterValidator(lambda age: age if age % 1 else int(age))
]
ExactAges = Annotated[list[ExactAge], BeforeValidator(_spelt_out), AfterValidator(_in_order)]
Years = Annotated[list[Year], BeforeValidator(_spelt_out), AfterValidator(_in_order)]
