"""From the arguments of the public functions to lives that can be valued."""

from typing import Any, TypeAlias

import pandas as pd

from dewitt.annuity.factors import Life
from dewitt.annuity.terms import Annuity
from dewitt.core.errors import ConfigError
from dewitt.files.fields import Year
from dewitt.tables.fields import ExactAge, ExactAges, Many, Sex, Years, argument, optional
from dewitt.tables.frames import ages_in, sexes_in
from dewitt.tables.lookup import TableSource, find_mortality
from dewitt.tables.mortality import Mortality

MortalitySource: TypeAlias = Mortality | TableSource
_USUAL_AGES = range(50, 96, 5)


def mortality_of(source: MortalitySource) -> Mortality:
    return source if isinstance(source, Mortality) else find_mortality(source, {})


def life_of(source: MortalitySource, sex: str, age: float | None, year: int | None) -> Life:
    """With no age, the youngest life in the table."""
    mortality, sex = mortality_of(source), argument("sex", Sex, sex)
    age = ages_in(mortality, sex).start if age is None else argument("age", ExactAge, age)
    return Life(mortality, sex, age, optional("year", Year, year))


def lives_of(
    mortality: Mortality, sex: str | None, ages: Many | None, years: Many | None, *others: Mortality
) -> list[Life]:
    """A life of each sex, year and age. By default, the usual ages that this and the `others` all have."""
    shared = [one for one in sexes_in(mortality) if all(one in sexes_in(other) for other in others)]
    sexes = (shared or sexes_in(mortality)) if sex is None else [argument("sex", Sex, sex)]
    mortality.check_usable(sexes)
    spans = [ages_in(each, one) for each in (mortality, *others) for one in sexes_in(each)]
    usual = [age for age in _USUAL_AGES if all(age in span for span in spans)]
    every_age = optional("ages", ExactAges, ages) or usual or _USUAL_AGES
    every_year = optional("years", Years, years) or [None]
    return [Life(mortality, one, age, year) for one in sexes for year in every_year for age in every_age]


def need_interest(interest: Any, annuity: Annuity, **others: Any) -> None:
    """Refuse arguments that only an annuity value would use, when none is asked for."""
    idle = sorted({*annuity.model_fields_set, *(name for name, value in others.items() if value is not None)})
    if interest is None and idle:
        raise ConfigError(f"{idle[0]} is for annuity values, which need a rate. Give interest too.")


def frame_of(lives: list[Life], figures: list[dict[str, float]]) -> pd.DataFrame:
    keys = [{"sex": life.sex, "year": life.year, "age": life.age} for life in lives]
    return pd.DataFrame([key | row for key, row in zip(keys, figures, strict=True)]).astype({"year": "Int64"})
