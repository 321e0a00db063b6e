"""Bridging a gap, and closing a table, by a polynomial through known rates."""

from collections.abc import Sequence
from typing import Annotated

import pandas as pd
from pydantic import Field
from scipy.interpolate import KroghInterpolator

from dewitt.building.checking import AgeList, Rates, at, span, step
from dewitt.core.errors import ConfigError
from dewitt.files.fields import Whole
from dewitt.tables.fields import Age

_MOST_POINTS = 8


@step
def bridge(rates: Rates, through: AgeList) -> Rates:
    """Put the ages between those of `through` on the polynomial through their rates.

    Args:
        rates: The table.
        through: The ages whose rates are kept.

    Example:
        >>> from dewitt import building
        >>> building.bridge({60: 0.01, 61: 0.05, 62: 0.02}, through=[60, 62]).round(6).tolist()
        [0.01, 0.015, 0.02]
    """
    anchors = at(rates, through, "rates")
    between = [age for age in span(anchors) if age not in anchors]
    if not between or len(anchors) > _MOST_POINTS:
        raise ConfigError(f"through needs 2 to {_MOST_POINTS} ages, on both sides of a gap. Correct it.")
    return _on_polynomial(anchors, between).combine_first(rates)


@step
def close(rates: Rates, at_age: Age, points: Annotated[Whole, Field(ge=1, lt=_MOST_POINTS)] = 3) -> Rates:
    """Carry the table to 1 at this age, on the polynomial through its last rates: by default a cubic.

    Args:
        rates: The table.
        at_age: The age whose rate is 1.
        points: How many of the last rates the polynomial passes through.

    Example:
        >>> from dewitt import building
        >>> building.close({110: 0.4}, at_age=113, points=1).round(6).tolist()
        [0.4, 0.6, 0.8, 1.0]
    """
    last = rates.index[-1]
    if at_age <= last:
        raise ConfigError(f"the table already runs to {last}. Give a later at_age, or keep fewer ages first.")
    end = pd.Series({at_age: 1.0})
    anchors = pd.concat([at(rates, range(last - points + 1, last + 1), "rates"), end])
    return pd.Series({**rates, **_on_polynomial(anchors, range(last + 1, at_age + 1)), **end})


def _on_polynomial(anchors: pd.Series, ages: Sequence[int]) -> pd.Series:
    return pd.Series(KroghInterpolator(anchors.index.to_numpy(float), anchors.to_numpy())(list(ages)), ages)
