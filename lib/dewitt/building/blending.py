"""Unisex tables (Johansen, "Annuity 2000 Mortality Tables", Appendix B)."""

from typing import Annotated

from pydantic import Field

from dewitt.building.checking import Rates, at, span, step
from dewitt.core.errors import ConfigError
from dewitt.files.fields import Number
from dewitt.tables.fields import Age


@step
def blend(
    male: Rates, female: Rates, male_share: Annotated[Number, Field(ge=0, le=1)], pivot_age: Age
) -> Rates:
    """The rates of a group of both sexes in which men are this share of those alive at the pivotal age.

    Args:
        male, female: The table of each sex.
        male_share: From 0 to 1.
        pivot_age: The age at which that share holds.

    Example:
        >>> from dewitt import building
        >>> building.blend({60: 0.02, 61: 0.03}, {60: 0.01, 61: 0.02}, 0.5, 60).round(6).tolist()
        [0.015, 0.024975]
    """
    ages = span(male.combine_first(female))
    alive = {}
    for sex, rates, share in (("male", male, male_share), ("female", female, 1 - male_share)):
        survivors = (1 - at(rates, ages, sex)).cumprod().shift(fill_value=1.0)
        if not survivors.get(pivot_age):
            raise ConfigError(f"no {sex} life in the table is aged {pivot_age}. Choose another pivot_age.")
        alive[sex] = share * survivors / survivors[pivot_age]
    deaths = alive["male"] * male + alive["female"] * female
    return (deaths / (alive["male"] + alive["female"])).fillna(1.0)
