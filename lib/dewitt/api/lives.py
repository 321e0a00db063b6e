"""The rates and annuity values of one life. None of these starts Spark."""

from __future__ import annotations

from typing import Annotated, Unpack

import pandas as pd
from pydantic import Field

from dewitt.annuity import factors
from dewitt.annuity.terms import Terms, annuity_from
from dewitt.api.arguments import Switch, public
from dewitt.api.life_arguments import (
    ExactAges,
    Interest,
    MortalitySource,
    Years,
    frame_of,
    life_of,
    lives_of,
    mortality_of,
    need_interest,
)
from dewitt.files.fields import Number, Year
from dewitt.tables.fields import Age, ExactAge, Sex

Radix = Annotated[Number, Field(gt=0, le=1e15)]


@public
def mortality_rate(mortality: MortalitySource, sex: Sex, age: Age, *, year: Year | None = None) -> float:
    """Give the chance that a life who has just reached an age dies within a year.

    Args:
        mortality: A built-in name, a file, a DataFrame, or what `get_mortality` gives.
        sex: `male` or `female`, or `M` or `F`.
        age: A whole age.
        year: The calendar year of that birthday. Mortality that improves needs it.

    Example:
        >>> import dewitt
        >>> dewitt.mortality_rate("iar-2012", "M", 30, year=2014)
        0.000726
    """
    return float(life_of(mortality, sex, age, year).rates()[0])


@public
def life_expectancy(
    mortality: MortalitySource, sex: Sex, age: ExactAge, *, year: Year | None = None, curtate: Switch = False
) -> float:
    """Give the years that a life can expect still to live.

    Args:
        mortality, sex, age, year: As for `annuity_value`.
        curtate: Whether to count whole years only.

    Example:
        >>> import dewitt
        >>> round(dewitt.life_expectancy("annuity-2000", "F", 65), 2)
        23.02
    """
    return factors.expectancy(life_of(mortality, sex, age, year), curtate)


@public
def annuity_value(
    mortality: MortalitySource,
    sex: Sex,
    age: ExactAge,
    interest: Interest,
    *,
    year: Year | None = None,
    **terms: Unpack[Terms],
) -> float:
    """Give the present value of 1 a year. By default it is paid for life, yearly in advance.

    Args:
        mortality, sex: As for `mortality_rate`.
        age: The age today, which may have a fraction.
        interest: The yearly rate, as in 0.05 or `5%`.
        year: The calendar year of the last birthday. Mortality that improves needs it.
        terms: Any of `frequency`, `timing`, `fractional`, `deferred_years`, `certain_years`, `term_years`,
            `select_years`, `select_factor`, `survivor_fraction`, `annuitant_fraction`, `joint_sex`, `joint_age` and
            `joint_age_difference`. A select table takes the life as selected today, or `years_since_issue` before.

    Example:
        >>> import dewitt
        >>> round(dewitt.annuity_value("iar-2012", "F", 65, 0.05, year=2027, frequency=12, certain_years=10), 4)
        14.4213
    """
    return factors.value(life_of(mortality, sex, age, year), interest, annuity_from(terms))


@public
def annuity_factors(
    mortality: MortalitySource,
    interest: Interest | None = None,
    *,
    sex: Sex | None = None,
    ages: ExactAges | None = None,
    years: Years | None = None,
    **terms: Unpack[Terms],
) -> pd.DataFrame:
    """Give life expectancies and annuity values, in a row for each sex, year and age.

    Args:
        mortality, terms: As for `annuity_value`.
        interest: The yearly rate. Without it, there are no annuity values.
        sex: By default, both.
        ages: One age, a list, or text such as `55-85:5`.
        years: The calendar years in which the lives are of those ages, written in the same ways.

    Example:
        >>> import dewitt
        >>> dewitt.annuity_factors("annuity-2000", 0.05, sex="M", ages="60-70:5")["annuity"].round(3).tolist()
        [13.991, 12.603, 11.075]
    """
    annuity = annuity_from(terms)
    need_interest(interest, annuity)
    lives = lives_of(mortality_of(mortality), sex, ages, years)
    values = [
        {} if interest is None else {"annuity": factors.value(life, interest, annuity)} for life in lives
    ]
    return frame_of(lives, values).assign(life_expectancy=[factors.expectancy(life) for life in lives])


@public
def commutation_columns(
    mortality: MortalitySource,
    sex: Sex,
    interest: Interest,
    *,
    age: Age | None = None,
    year: Year | None = None,
    radix: Radix = 100_000,
) -> pd.DataFrame:
    """Give the textbook columns qx, lx, dx, Dx, Nx, Nx12, Cx and Mx, by age.

    Args:
        mortality, sex, interest: As for `annuity_value`.
        age: The age at which the columns start. By default, the table's first.
        year: The calendar year in which the lives reach that age.
        radix: How many are alive at that age.

    Example:
        >>> import dewitt
        >>> columns = dewitt.commutation_columns("annuity-2000", "M", 0.05)
        >>> (columns["Nx"] / columns["Dx"]).round(3).to_dict()[65]
        12.603
    """
    life = life_of(mortality, sex, age, year)
    columns = factors.commutation(life, interest, radix)
    return pd.DataFrame(columns, pd.RangeIndex(life.age, life.age + len(columns["qx"]), name="age"))
