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
    """Take a share off each rate, flat or by age: at these ages, or at all."""
    chosen = at(rates, ages or rates.index, "rates")
    return still_closed(rates, (chosen * (1 - at(margin, chosen.index, "margin"))).combine_first(rates))


@step
def multiply(rates: Values, by: AmountsOrNumber) -> Values:
    """Multiply by a number, or by a factor for each age."""
    return still_closed(rates, rates * at(by, rates.index, "by"))


@step
def cap(rates: Values, at_most: Number) -> Values:
    """Hold every value to a ceiling."""
    return still_closed(rates, rates.clip(upper=at_most))


@step
def override(rates: Values, values: Stated, ages: AgeList | None = None) -> Values:
    """Put stated values, or another table's at these ages, in place of what is there. It may add ages."""
    stated = pd.Series(values) if ages is None else at(values, ages, "values")
    return pd.Series({**rates, **stated})


@step
def round_rates(rates: Values, decimals: Annotated[Whole, Field(ge=1, le=12)]) -> Values:
    """Round half up."""
    # 0.9 x 0.000955 is an exact tie, which floating point may put on either side.
    units = np.round(rates.abs() * 10**decimals, 6)
    return np.sign(rates) * np.floor(units + 0.5) / 10**decimals + 0.0
