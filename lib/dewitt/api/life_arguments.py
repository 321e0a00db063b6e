"""The types of the arguments that describe a life, and the lives that they give."""

import os
from collections.abc import Mapping, Sequence
from typing import Annotated, Any

import pandas as pd

from dewitt.annuity.factors import Life
from dewitt.annuity.terms import Annuity
from dewitt.api.arguments import checked_as, of_type
from dewitt.core.errors import ConfigError
from dewitt.files.fields import Rate
from dewitt.tables import fields
from dewitt.tables.frames import ages_in, sexes_in
from dewitt.tables.lookup import TableSource, find_mortality
from dewitt.tables.mortality import Mortality

MortalitySource = Annotated[
    Mortality | TableSource,
    of_type(
        Mortality | str | os.PathLike | pd.DataFrame | pd.Series | Mapping, "a name, a path or a DataFrame"
    ),
]
Interest = Annotated[float | Any, checked_as(Rate)]
Ages = Annotated[list[int] | Any, checked_as(fields.Ages)]
ExactAges = Annotated[list[float] | Any, checked_as(fields.ExactAges)]
Years = Annotated[list[int] | Any, checked_as(fields.Years)]
_USUAL_AGES = range(50, 96, 5)


def mortality_of(source: MortalitySource) -> Mortality:
    return source if isinstance(source, Mortality) else find_mortality(source, {})


def life_of(source: MortalitySource, sex: str, age: float | None, year: int | None) -> Life:
    """With no age, the youngest life in the table."""
    mortality = mortality_of(source)
    return Life(mortality, sex, ages_in(mortality, sex).start if age is None else age, year)


def lives_of(
    mortality: Mortality,
    sex: str | None,
    ages: Sequence[float] | None,
    years: Sequence[int] | None,
    *others: Mortality,
) -> list[Life]:
    """A life of each sex, year and age. By default, of the sexes and usual ages that the `others` have too."""
    shared = [one for one in sexes_in(mortality) if all(one in sexes_in(other) for other in others)]
    sexes = (shared or sexes_in(mortality)) if sex is None else [sex]
    mortality.check_usable(sexes)
    spans = [ages_in(each, one) for each in (mortality, *others) for one in sexes_in(each)]
    usual = [age for age in _USUAL_AGES if all(age in span for span in spans)]
    return [
        Life(mortality, one, age, year)
        for one in sexes
        for year in (years or (None,))
        for age in ages or usual or _USUAL_AGES
    ]


def need_interest(interest: float | None, annuity: Annuity, **others: object) -> None:
    """Refuse arguments that only an annuity value would use, when none is asked for."""
    unused = sorted(
        {*annuity.model_fields_set, *(name for name, value in others.items() if value is not None)}
    )
    if interest is None and unused:
        raise ConfigError(f"{unused[0]} is for annuity values, which need a rate. Give interest too.")


def frame_of(lives: list[Life], figures: list[dict[str, float]]) -> pd.DataFrame:
    keys = [{"sex": life.sex, "year": life.year, "age": life.age} for life in lives]
    return pd.DataFrame([key | row for key, row in zip(keys, figures, strict=True)]).astype({"year": "Int64"})
