"""Changes made age by age: margins, multiples, caps, stated values and rounding."""

from typing import Annotated

import numpy as np
import pandas as pd
from pydantic import Field

from dewitt.building.checking import (
    AgeList,
    AmountsOrNumber,
    Margins,
    Rates,
    Stated,
    Values,
    at,
    step,
    still_closed,
)
from dewitt.files.fields import Number, Whole


@step
def add_margin(rates: Rates, margin: Margins, ages: AgeList | None = None) -> Rates:
    """Take a share off each rate, flat or by age: at these ages, or at all.

    Args:
        rates: The table.
        margin: The share to take off: one number, or one for each age.
        ages: The ages that get it. By default, all.

    Example:
        >>> from dewitt import building
        >>> building.add_margin({60: 0.01, 61: 0.02}, 0.1).round(6).tolist()
        [0.009, 0.018]
    """
    chosen = at(rates, ages or rates.index, "rates")
    return still_closed(rates, (chosen * (1 - at(margin, chosen.index, "margin"))).combine_first(rates))


@step
def multiply(rates: Values, by: AmountsOrNumber) -> Values:
    """Multiply by a number, or by a factor for each age.

    Args:
        rates: The table.
        by: A number, or a factor for each age.

    Example:
        >>> from dewitt import building
        >>> building.multiply({60: 0.01, 61: 0.02}, by=1.5).tolist()
        [0.015, 0.03]
    """
    return still_closed(rates, rates * at(by, rates.index, "by"))


@step
def cap(rates: Values, at_most: Number) -> Values:
    """Hold every value to a ceiling.

    Args:
        rates: The table.
        at_most: The ceiling.

    Example:
        >>> from dewitt import building
        >>> building.cap({100: 0.35, 101: 0.45}, at_most=0.4).tolist()
        [0.35, 0.4]
    """
    return still_closed(rates, rates.clip(upper=at_most))


@step
def override(rates: Values, values: Stated, ages: AgeList | None = None) -> Values:
    """Put stated values, or another table's at these ages, in place of what is there. It may add ages.

    Args:
        rates: The table.
        values: The new values, by age.
        ages: Which of those to take. By default, all.

    Example:
        >>> from dewitt import building
        >>> building.override({60: 0.01, 61: 0.02}, {61: 0.011}).tolist()
        [0.01, 0.011]
    """
    stated = pd.Series(values) if ages is None else at(values, ages, "values")
    return pd.Series({**rates, **stated})


@step
def round_rates(rates: Values, decimals: Annotated[Whole, Field(ge=1, le=12)]) -> Values:
    """Round half up.

    Args:
        rates: The table.
        decimals: How many places to keep.

    Example:
        >>> from dewitt import building
        >>> building.round_rates({60: 0.0007335}, 6).tolist()
        [0.000734]
    """
    # 0.9 x 0.000955 is an exact tie, which floating point may put on either side.
    units = np.round(rates.abs() * 10**decimals, 6)
    return np.sign(rates) * np.floor(units + 0.5) / 10**decimals + 0.0
