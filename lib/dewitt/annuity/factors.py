"""Annuity values, life expectancies and commutation columns, for lives that are given by their ages."""

from dataclasses import dataclass
from math import floor

import numpy as np

from dewitt.annuity.states import multiplied_out, weighed
from dewitt.annuity.terms import Annuity, annuity_from
from dewitt.core.arrays import Floats
from dewitt.core.errors import ConfigError
from dewitt.finance.cash_flows import CashFlows, present_value
from dewitt.finance.curve import flat
from dewitt.tables.frames import ages_in
from dewitt.tables.layers import TABLE, Cover
from dewitt.tables.mortality import Mortality
from dewitt.tables.rates import SEXES


@dataclass(frozen=True)
class Life:
    """Someone of `age`, whose last birthday was in `year`. Static mortality needs no year."""

    mortality: Mortality
    sex: str
    age: float
    year: int | None = None
    is_joint: bool = False

    def __post_init__(self) -> None:
        self.mortality.check_usable([self.sex])
        ages, name = ages_in(self.mortality, self.sex), self.mortality.name
        age = floor(self.age)
        layer = self.mortality.base_rates(self.sex, np.array([age]), Cover(age, age, self.is_joint))[2][0]
        if age not in ages and not (0 <= age < ages.start and layer != TABLE):
            raise ConfigError(
                f"{name} has {self.sex} rates for ages {ages[0]} to {ages[-1]}, and none for {self.age:g}. "
                "Choose an age within them."
            )
        if self.year is None and self.mortality.is_generational:
            raise ConfigError(
                f"{name} improves from year to year. Give the year in which the life is of that age."
            )

    def rates(self, annuity: Annuity | None = None) -> Floats:
        """The rate of death in each year of age from this one. The last is 1. By default, it is bought today."""
        age, annuity = floor(self.age), annuity or annuity_from({})
        cover = Cover(age - annuity.years_since_issue, age + annuity.deferred_years, self.is_joint)
        ahead = np.arange(self.mortality.last_age(self.sex) - age + 1)
        return self.mortality.rates_of(self.sex, age + ahead, (self.year or 0) + ahead, cover)

    def partner(self, annuity: Annuity) -> "Life":
        sex = annuity.joint_sex or SEXES[1 - SEXES.index(self.sex)]
        age = self.age + annuity.joint_age_difference if annuity.joint_age is None else annuity.joint_age
        return Life(self.mortality, sex, age, self.year, is_joint=True)


def survivors(rates: Floats) -> Floats:
    """The chance of being alive at each whole year, from 1 down to 0."""
    return np.concatenate([[1.0], np.cumprod(1 - rates)])


def select_rates(life: Life, annuity: Annuity) -> Floats:
    rates = life.rates(annuity)
    select = slice(min(annuity.select_years, len(rates) - 1))
    rates[select] = np.minimum(1.0, annuity.select_factor * rates[select])
    return rates


def expectancy(life: Life, curtate: bool = False) -> float:
    """With uniform deaths, the survivors lie on a straight line between birthdays."""
    rates, part = life.rates(), life.age % 1
    if curtate:
        return float(_alive(rates, np.arange(1, len(rates) + 1), part).sum())
    birthdays = _alive(rates, np.arange(1, len(rates) + 1) - part, part)
    return float(birthdays.sum() + (1 - part - part * birthdays[0]) / 2)


def value(life: Life, interest: float, annuity: Annuity) -> float:
    other = life.partner(annuity) if annuity.is_joint else None
    partner = select_rates(other, annuity) if other else None
    parts = (life.age % 1, other.age % 1 if other else 0.0)
    return value_of_rates(select_rates(life, annuity), interest, annuity, partner, parts)


def value_of_rates(
    rates: Floats,
    interest: float,
    annuity: Annuity,
    partner: Floats | None = None,
    parts: tuple[float, float] = (0, 0),
) -> float:
    times, weights = weighted_payments(rates, interest, annuity, partner, parts)
    return float(present_value(CashFlows(times, weights), flat(interest))) / annuity.frequency


def weighted_payments(
    rates: Floats,
    interest: float,
    annuity: Annuity,
    partner: Floats | None = None,
    parts: tuple[float, float] = (0, 0),
) -> tuple[Floats, Floats]:
    """The time of each payment, in years, and the share of it that is expected to be paid.

    `parts` says how far each life is into its year of age.
    """
    lifetime = max(len(rates), 0 if partner is None else len(partner))
    years = annuity.term_years or max(lifetime - annuity.deferred_years, annuity.certain_years)
    number = np.arange(years * annuity.frequency)
    times = annuity.deferred_years + (number + (annuity.timing == "arrears")) / annuity.frequency
    started = float(_alive(rates, np.array([annuity.deferred_years]), parts[0])[0])

    def contingent(at: Floats) -> Floats:
        first = _alive(rates, at, parts[0])
        if partner is None:
            return first
        on = multiplied_out(1.0, annuity.annuitant_fraction, annuity.survivor_fraction or 0.0, 0.0)
        return weighed(on, first, _alive(partner, at, parts[1]), started)

    if annuity.fractional == "udd":
        weights = contingent(times)
    else:
        whole = np.arange(annuity.deferred_years + years + 1.0)
        discounted = contingent(whole) * flat(interest).discount(whole)
        weights = np.interp(times, whole, discounted) / flat(interest).discount(times)
    return times, np.where(number < annuity.certain_years * annuity.frequency, started, weights)


def _alive(rates: Floats, times: np.ndarray, part: float) -> Floats:
    return np.interp(times + part, np.arange(len(rates) + 1), survivors(rates)) / (1 - part * rates[0])


def commutation(life: Life, interest: float, radix: float) -> dict[str, Floats]:
    """The columns from the life's age to the end of the table, discounted to age 0."""
    rates = life.rates()
    alive = radix * survivors(rates)[:-1]
    discounted = alive * flat(interest).discount(life.age + np.arange(len(rates)))
    claims = discounted * rates / (1 + interest)
    summed = np.cumsum(discounted[::-1])[::-1]
    return {
        "qx": rates,
        "lx": alive,
        "dx": alive * rates,
        "Dx": discounted,
        "Nx": summed,
        "Nx12": summed - 11 / 24 * discounted,
        "Cx": claims,
        "Mx": np.cumsum(claims[::-1])[::-1],
    }
