"""Which of a mortality's tables gives a life its rate at an age.

The tables are stacked as *layers* over the life's true age, with NaN where one has no rate. The kernels compile
these same functions, so there is one rule for a valuation, a study and an annuity factor.
"""

from math import isnan
from typing import NamedTuple

from dewitt.core.arrays import Floats

BEFORE_START, JOINT, TABLE, SELECT = range(4)
"""The first three layers. `SELECT` is that of contract year 1, and each later year follows."""
LAYER_NAMES = ("before_start", "joint", "table", "select")


class Cover(NamedTuple):
    """A life's place in its contract. Ages are whole."""

    issue_age: int
    start_age: int
    is_joint: bool


ULTIMATE = Cover(-1000, -1000, False)
"""An annuitant whose contract was issued, and started, long ago."""


def layer_of(layers: Floats, first_age: int, age: int, cover: Cover) -> int:
    """The first layer that applies and has a rate. `first_age` is that of the table itself."""
    select = SELECT + age - cover.issue_age
    if not cover.is_joint and age < cover.start_age and not isnan(layers[BEFORE_START, age]):
        return BEFORE_START
    if cover.is_joint and not isnan(layers[JOINT, age]):
        return JOINT
    if SELECT <= select < len(layers) and not isnan(layers[select, age]):
        return select
    if age < first_age and not isnan(layers[BEFORE_START, age]):
        return BEFORE_START
    return TABLE


def factor_of(factors: Floats, age: int, cover: Cover) -> float:
    """`factors` is by contract year and age. Its last year goes on for ever."""
    return factors[min(max(age - cover.issue_age, 0), len(factors) - 1), age]
