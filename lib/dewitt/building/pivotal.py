"""Pivotal values: one rate for each group of ages."""

from typing import Annotated

import pandas as pd
from pydantic import Field

from dewitt.building.checking import AgeList, Amounts, Rates, Values, at, step
from dewitt.building.goodness import against_table
from dewitt.core.errors import ConfigError
from dewitt.files.fields import Whole

Width = Annotated[Whole, Field(ge=1, le=49)]


def _group(age: int, width: int) -> range:
    if width % 2 == 0:
        raise ConfigError(f"width is {width}, so a group has no central age. Give an odd number.")
    return range(age - width // 2, age + width // 2 + 1)


@step
def pivots(rates: Values, ages: AgeList, width: Width = 1) -> Values:
    """The values at these ages, or the means of `width` ages centred on them.

    Args:
        rates: The table.
        ages: A list, or text such as `7-97:5`.
        width: An odd number of ages.

    Example:
        >>> from dewitt import building
        >>> building.pivots({60: 0.01, 61: 0.02, 62: 0.06}, [61], width=3).round(6).to_dict()
        {61: 0.03}
    """
    return pd.Series({age: at(rates, _group(age, width), "rates").mean() for age in ages})


@step
def pivots_from_experience(
    rates: Rates, deaths: Amounts, exposure: Amounts, ages: AgeList, width: Width = 5
) -> Rates:
    """A standard table's rate at each age, times the actual to expected of the group around it.

    This does not assume that a group's mean age is its central age (TSA 33, Table 6).

    Args:
        rates: The standard table.
        deaths, exposure: What was observed, by age.
        ages, width: The centres of the groups, and how many ages each has.

    Example:
        >>> from dewitt import building
        >>> building.pivots_from_experience({60: 0.01}, {60: 9}, {60: 1000}, [60], width=1).round(6).to_dict()
        {60: 0.008955}
    """
    cells, found = against_table(rates, deaths, exposure), {}
    for age, rate in at(rates, ages, "rates").items():
        group = cells[cells.index.isin(_group(age, width))].sum()
        if not group["expected_deaths"]:
            raise ConfigError(f"there is no exposure around age {age}. Widen the groups, or leave it out.")
        found[age] = rate * group["deaths"] / group["expected_deaths"]
    return pd.Series(found)
