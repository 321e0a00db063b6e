"""Annuity values, life expectancies and commutation columns, for lives of whole ages."""

from dataclasses import dataclass

import numpy as np

from dewitt.annuity.terms import Annuity
from dewitt.errors import ConfigError
from dewitt.tables.frames import ages_in
from dewitt.tables.mortality import Mortality
from dewitt.tables.rates import SEXES, Floats


@dataclass(frozen=True)
class Life:
    """Someone who reaches `age` in `year`. Static mortality needs no year."""

    mortality: Mortality
    sex: str
    age: int
    year: int | None = None

    def __post_init__(self) -> None:
        self.mortality.check_usable([self.sex])
        ages, name = ages_in(self.mortality, self.sex), self.mortality.name
        if self.age not in ages:
            raise ConfigError(
                f"{name} has {self.sex} rates for ages {ages[0]} to {ages[-1]}, and none for {self.age}. "
                "Choose an age within them."
            )
        if self.year is None and self.mortality.is_generational:
            raise ConfigError(
                f"{name} improves from year to year. Give the year in which the life is of that age."
            )

    def rates(self) -> Floats:
        """The rate of death in each year from now. The last is 1."""
        ahead = np.arange(self.mortality.last_age(self.sex) - self.age + 1)
        return self.mortality.q(self.sex, self.age + ahead, (self.year or 0) + ahead)

    def partner(self, annuity: Annuity) -> "Life":
        sex = annuity.joint_sex or SEXES[1 - SEXES.index(self.sex)]
        age = self.age + annuity.joint_age_difference if annuity.joint_age is None else annuity.joint_age
        return Life(self.mortality, sex, age, self.year)


def survivors(rates: Floats) -> Floats:
    """The chance of being alive at each whole year, from 1 down to 0."""
    return np.concatenate([[1.0], np.cumprod(1 - rates)])


def select_rates(life: Life, annuity: Annuity) -> Floats:
    rates = life.rates()
    select = slice(min(annuity.select_years, len(rates) - 1))
    rates[select] = np.minimum(1.0, annuity.select_factor * rates[select])
    return rates


def expectancy(life: Life, curtate: bool = False) -> float:
    """With uniform deaths, the complete expectation is the curtate one and a half."""
    return float(survivors(life.rates())[1:].sum()) + (0.0 if curtate else 0.5)


def value(life: Life, interest: float, annuity: Annuity) -> float:
    partner = select_rates(life.partner(annuity), annuity) if annuity.is_joint else None
    return value_of_rates(select_rates(life, annuity), interest, annuity, partner)


def value_of_rates(rates: Floats, interest: float, annuity: Annuity, partner: Floats | None = None) -> float:
    times, weights = weighted_payments(rates, interest, annuity, partner)
    return float(weights @ (1 + interest) ** -times) / annuity.frequency


def weighted_payments(
    rates: Floats, interest: float, annuity: Annuity, partner: Floats | None = None
) -> tuple[Floats, Floats]:
    """The time of each payment, in years, and the share of it that is expected to be paid."""
    lifetime = max(len(rates), 0 if partner is None else len(partner))
    years = annuity.term_years or max(lifetime - annuity.deferred_years, annuity.certain_years)
    number = np.arange(years * annuity.frequency)
    times = annuity.deferred_years + (number + (annuity.timing == "arrears")) / annuity.frequency
    started = float(_alive(rates, np.array([annuity.deferred_years]))[0])

    def contingent(at: Floats) -> Floats:
        first = _alive(rates, at)
        if partner is None:
            return first
        second, survivor = _alive(partner, at), annuity.survivor_fraction or 0.0
        both, only_first = first * second, first * (1 - second)
        return both + annuity.annuitant_fraction * only_first + survivor * (started - first) * second

    if annuity.fractional == "udd":
        weights = contingent(times)
    else:
        whole = np.arange(annuity.deferred_years + years + 1.0)
        discounted = contingent(whole) * (1 + interest) ** -whole
        weights = np.interp(times, whole, discounted) * (1 + interest) ** times
    return times, np.where(number < annuity.certain_years * annuity.frequency, started, weights)


def _alive(rates: Floats, times: Floats) -> Floats:
    return np.interp(times, np.arange(len(rates) + 1), survivors(rates))


def commutation(life: Life, interest: float, radix: float) -> dict[str, Floats]:
    """The columns from the life's age to the end of the table, discounted to age 0."""
    rates = life.rates()
    alive = radix * survivors(rates)[:-1]
    discounted = alive * (1 + interest) ** -(life.age + np.arange(len(rates)))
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
