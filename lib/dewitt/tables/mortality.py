"""Mortality: a table, its improvement and its adjustments, giving the rate for an age in a year."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from fractions import Fraction
from math import floor

import numpy as np
from numpy.typing import ArrayLike

from dewitt.errors import ConfigError
from dewitt.findings import Account
from dewitt.tables.rates import OLDEST_AGE, SEXES, Floats, Ints, Rates, Table

LOWEST_LAST_AGE = 100


@dataclass(frozen=True, eq=False)
class Mortality:
    """`multiplier` and `setback` are each a pair: male, female."""

    name: str
    table: Table
    improvement: Table | None = None
    base_year: int | None = None
    multiplier: tuple[float, float] = (1.0, 1.0)
    setback: tuple[int, int] = (0, 0)
    project_to: int | None = None
    decimals: int | None = None
    improvement_shift: float = 0.0
    shift_from: int = 0

    def __post_init__(self) -> None:
        if self.improvement and self.base_year is None:
            raise ConfigError(
                f"{self.name} has an improvement scale, so it needs base_year: the year of its table."
            )
        if self.project_to is not None and not self.improvement:
            raise ConfigError(
                f"{self.name} has project_to and no scale to project with. Give improvement too."
            )

    @property
    def is_generational(self) -> bool:
        return self.improvement is not None and self.project_to is None

    @property
    def sexes(self) -> list[str]:
        """Those that both the table and its scale have rates for."""
        return [sex for sex in self.table.rates if not self.improvement or sex in self.improvement.rates]

    @property
    def accounts(self) -> tuple[Account, ...]:
        return self.table.accounts + (self.improvement.accounts if self.improvement else ())

    def check_usable(self, sexes: Iterable[str] = SEXES) -> None:
        """Refuse mortality that cannot value a life of each of these sexes to the end."""
        for sex in sexes:
            if self.improvement:
                self.improvement.of(sex)
            if (last := self.table.of(sex).last_age) < LOWEST_LAST_AGE:
                raise ConfigError(
                    f"{self.table.name} ends at age {last}, which would cut every reserve short. "
                    f"Use a table that runs to age {LOWEST_LAST_AGE} or beyond."
                )
            if self.last_age(sex) > OLDEST_AGE:
                raise ConfigError(f"{self.name} is set back past age {OLDEST_AGE}. Use a smaller setback.")

    def first_age(self, sex: str) -> int:
        return self.table.of(sex).first_age + self.setback[SEXES.index(sex)]

    def last_age(self, sex: str) -> int:
        return self.table.of(sex).last_age + self.setback[SEXES.index(sex)]

    def shocked(self, multiplier: float, improvement_shift: float, from_year: int) -> "Mortality":
        """The same mortality scaled, and improving faster after `from_year`."""
        male, female = self.multiplier
        return replace(
            self,
            multiplier=(male * multiplier, female * multiplier),
            improvement_shift=self.improvement_shift + improvement_shift,
            shift_from=from_year,
        )

    def q(self, sex: str, age: ArrayLike, year: ArrayLike) -> Floats:
        """The chance of dying in the year of age that starts in calendar year `year`. Takes arrays."""
        ages, years = np.broadcast_arrays(np.asarray(age, np.int64), np.asarray(year, np.int64))
        shape, ages, years = ages.shape, ages.ravel(), years.ravel()
        rates = self.projected(sex, ages, years) * self.shift_factor(sex, ages, years)
        rates = np.minimum(1.0, self.multiplier[SEXES.index(sex)] * rates)
        return np.where(ages >= self.last_age(sex), 1.0, rates).reshape(shape)

    def base_rate(self, sex: str, ages: Ints) -> Floats:
        """The table's rate after the setback. Outside the table, that of its nearest age."""
        table = self.table.of(sex)
        return table.values[np.clip(ages - self.first_age(sex), 0, len(table.values) - 1)]

    def scale(self, sex: str, ages: Ints) -> Rates:
        """The scale's rates at these ages after the setback, with one row for each age given."""
        if not self.improvement:
            return Rates(0, np.zeros(len(ages)))
        scale = self.improvement.of(sex)
        padded = np.concatenate([scale.values, np.zeros_like(scale.values[:1])])
        rows = np.clip(ages - self.setback[SEXES.index(sex)] - scale.first_age, 0, len(scale.values))
        return Rates(0, padded[rows], scale.first_year)

    def improvement_factor(self, sex: str, ages: Ints, years: Ints) -> Floats:
        """What the scale multiplies each base rate by."""
        years = years if self.project_to is None else np.full_like(years, self.project_to)
        return self._improved(sex, ages, self.base_year or 0, years)

    def projected(self, sex: str, ages: Ints, years: Ints) -> Floats:
        """The base rate improved to each year and rounded, before the multiplier and any shock."""
        rates = self.base_rate(sex, ages) * self.improvement_factor(sex, ages, years)
        if self.decimals is None:
            return rates
        units = rates * 10**self.decimals
        rounded = np.floor(units + 0.5)
        # Floating point cannot tell which side of a half these fall, and published rates hit exact ties.
        for at in np.flatnonzero((np.abs(units % 1 - 0.5) < 1e-6) & (rates < 2)):
            exact = self._exact(sex, ages[at : at + 1], self.project_to or int(years[at]))
            rounded[at] = floor(exact * 10**self.decimals + Fraction(1, 2))
        return rounded / 10**self.decimals

    def shift_factor(self, sex: str, ages: Ints, years: Ints) -> Floats:
        """What `improvement_shift` multiplies each rate by."""
        if not self.improvement_shift:
            return np.ones(len(ages))
        years = np.maximum(years, self.shift_from)
        shifted = self._improved(sex, ages, self.shift_from, years, self.improvement_shift)
        return shifted / self._improved(sex, ages, self.shift_from, years)

    def _improved(self, sex: str, ages: Ints, since: int, years: Ints, shift: float = 0.0) -> Floats:
        """The product of 1 - scale over the years after `since`; its reciprocal for earlier years."""
        distinct, row = np.unique(ages, return_inverse=True)
        scale = self.scale(sex, distinct)
        kept = 1 - scale.values - shift
        if scale.first_year is None:
            return kept[row] ** (years - since)
        first = int(years.min(initial=since))
        span = np.arange(first, years.max(initial=since) + 1)
        running = np.cumprod(kept[:, np.clip(span - scale.first_year, 0, kept.shape[1] - 1)], axis=1)
        return running[row, years - first] / running[row, since - first]

    def _exact(self, sex: str, age: Ints, year: int) -> Fraction:
        rate = Fraction(str(self.base_rate(sex, age)[0]))
        scale, since = self.scale(sex, age), self.base_year or year
        by_year = np.atleast_1d(scale.values[0])
        for each in range(min(since, year) + 1, max(since, year) + 1):
            kept = 1 - Fraction(str(by_year[min(max(each - (scale.first_year or 0), 0), len(by_year) - 1)]))
            rate = rate * kept if year > since else rate / kept
        return rate
