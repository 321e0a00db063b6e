"""Measuring improvement, and projecting with it."""

from collections.abc import Mapping
from typing import Annotated

import numpy as np
import pandas as pd
from pydantic import Field

from dewitt.building.checking import Amounts, Rates, Scale, ScaleOrNumber, at, step, still_closed
from dewitt.core.errors import ConfigError
from dewitt.files.fields import Number, Year

Period = Annotated[Number, Field(gt=0, le=300)]


@step
def project(
    rates: Rates,
    scale: ScaleOrNumber,
    years: Annotated[Number, Field(ge=-300, le=300)],
    share: Annotated[Number, Field(ge=0, le=4)] = 1.0,
) -> Rates:
    """Improve the rates for some years, at a scale or a share of it. A scale that ends at 0 stays there.

    Args:
        rates: The table.
        scale: The yearly improvement: one number, or one for each age.
        years: For how long. A negative number goes back.
        share: How much of the scale to use.

    Example:
        >>> from dewitt import building
        >>> building.project({60: 0.01}, scale=0.02, years=10).round(6).tolist()
        [0.008171]
    """
    if isinstance(scale, pd.Series) and scale.iloc[-1] == 0:
        scale = pd.Series({**scale, **dict.fromkeys(rates.index[rates.index > scale.index[-1]], 0.0)})
    return still_closed(rates, rates * (1 - share * at(scale, rates.index, "scale")) ** years)


@step
def scale_between(rates: Amounts, later: Amounts, years: Period) -> Scale:
    """The yearly improvement that turns these rates into the later ones.

    Args:
        rates, later: The two tables.
        years: The time between them.

    Example:
        >>> from dewitt import building
        >>> building.scale_between({60: 0.01}, {60: 0.0081}, years=2).round(6).tolist()
        [0.1]
    """
    return 1 - (_positive(later, rates.index, "later") / _positive(rates, rates.index, "rates")) ** (
        1 / years
    )


@step
def scale_from_trend(tables: Mapping[Year, Amounts]) -> Scale:
    """The yearly improvement on the least-squares line through the logs of each year's rates.

    Args:
        tables: A table for each of several years.

    Example:
        >>> from dewitt import building
        >>> building.scale_from_trend({2020: {60: 0.01}, 2022: {60: 0.0081}}).round(6).tolist()
        [0.1]
    """
    if len(tables) < 2:
        raise ConfigError("a trend needs the tables of two years or more. Add another.")
    ages = sorted({age for rates in tables.values() for age in rates.index})
    logs = [np.log(_positive(rates, ages, f"the table of {year}")) for year, rates in tables.items()]
    slopes = np.polyfit(np.array(list(tables)) - min(tables), np.array(logs), 1)[0]
    return pd.Series(-np.expm1(slopes), ages)


@step
def compound_scales(rates: Scale, years: Period, then: ScaleOrNumber, then_years: Period) -> Scale:
    """The one scale that does what this one does for `years`, followed by another for `then_years`.

    Args:
        rates, years: The first scale, and how long it runs.
        then, then_years: The second, and how long that runs.

    Example:
        >>> from dewitt import building
        >>> building.compound_scales({60: 0.02}, 10, then=0.01, then_years=10).round(6).tolist()
        [0.015013]
    """
    kept = (1 - rates) ** years * (1 - at(then, rates.index, "then")) ** then_years
    return 1 - kept ** (1 / (years + then_years))


def _positive(rates: pd.Series, ages: list[int] | pd.Index, what: str) -> pd.Series:
    chosen = at(rates, ages, what)
    if not chosen.all():
        raise ConfigError(f"{what} is 0 at age {chosen.idxmin()}. Graduate it first, or leave that age out.")
    return chosen
