"""Mortality: a table, its improvement and its adjustments, giving the rate for an age in a year."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from fractions import Fraction
from math import floor

import numpy as np
from numpy.typing import ArrayLike

from dewitt.core.arrays import Floats, Ints
from dewitt.core.errors import ConfigError
from dewitt.core.findings import InputAudit
from dewitt.tables.layers import TABLE, ULTIMATE, Cover, factor_of, layer_of
from dewitt.tables.rates import LOWEST_LAST_AGE, OLDEST_AGE, SEXES, Rates, Table

_BY_CONTRACT = ("before_start", "joint", "select", "factors")
_AGES = np.arange(OLDEST_AGE + 1)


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
    before_start: Table | None = None
    joint: Table | None = None
    select: Table | None = None
    factors: Table | None = None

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
        """The sexes that all its tables have rates for."""
        return [sex for sex in self.table.rates if all(sex in each.rates for each in self.tables.values())]

    @property
    def tables(self) -> dict[str, Table]:
        """Each table, scale and set of factors that it has, by the name of its field."""
        names = ("table", "improvement", *_BY_CONTRACT)
        return {name: table for name in names if (table := getattr(self, name))}

    @property
    def has_layers(self) -> bool:
        """Whether a life's rates depend on its contract too."""
        return any(getattr(self, name) for name in _BY_CONTRACT)

    @property
    def needs_issue_date(self) -> bool:
        by_year = self.factors and any(each.values.shape[1] > 1 for each in self.factors.rates.values())
        return bool(self.select or by_year)

    def without_layers(self) -> "Mortality":
        return replace(self, before_start=None, joint=None, select=None, factors=None)

    @property
    def audits(self) -> tuple[InputAudit, ...]:
        return tuple(audit for each in self.tables.values() for audit in each.audits)

    def check_usable(self, sexes: Iterable[str] = SEXES) -> None:
        """Refuse mortality that cannot value a life of each of these sexes to the end."""
        for sex in sexes:
            for each in self.tables.values():
                each.of(sex)
            if (last := self.table.of(sex).last_age) < LOWEST_LAST_AGE:
                raise ConfigError(
                    f"{self.table.name} ends at age {last}, which would cut every reserve short. "
                    f"Use a table that runs to age {LOWEST_LAST_AGE} or beyond, or carry it on with close_at."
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
        """The chance of dying in the year of age that starts in calendar year `year`. Takes arrays.

        Where rates depend on the contract, these are an annuitant's long after issue and the start.
        """
        ages, years = np.broadcast_arrays(np.asarray(age, np.int64), np.asarray(year, np.int64))
        return self.rates_of(sex, ages.ravel(), years.ravel(), ULTIMATE).reshape(ages.shape)

    def rates_of(self, sex: str, ages: Ints, years: Ints, cover: Cover) -> Floats:
        return np.minimum(1.0, self.uncapped_rates(sex, ages, years, cover))

    def uncapped_rates(self, sex: str, ages: Ints, years: Ints, cover: Cover) -> Floats:
        base, factors, _ = self.base_rates(sex, ages, cover)
        rates = self.projected(sex, ages, years, base) * self.shift_factor(sex, ages, years)
        rates = factors * (self.multiplier[SEXES.index(sex)] * rates)
        return np.where(ages >= self.last_age(sex), 1.0, rates)

    def base_rates(self, sex: str, ages: Ints, cover: Cover) -> tuple[Floats, Floats, Ints]:
        """At each age: the rate after the setback, its factor, and the layer that it comes from."""
        if not self.has_layers:
            return self._table_rates(sex, ages), np.ones(len(ages)), np.full(len(ages), TABLE)
        stack, factors, ages = self.layers(sex), self.factors_by_year(sex), np.clip(ages, 0, OLDEST_AGE)
        chosen = np.array([layer_of(stack, self.first_age(sex), age, cover) for age in ages], np.int64)
        return stack[chosen, ages], np.array([factor_of(factors, age, cover) for age in ages]), chosen

    def _table_rates(self, sex: str, ages: Ints) -> Floats:
        """An age outside the table takes the rate of the nearest age in it."""
        table = self.table.of(sex)
        return table.values[np.clip(ages - self.first_age(sex), 0, len(table.values) - 1)]

    def layers(self, sex: str) -> Floats:
        """The rates by layer, and by the life's age before any setback."""

        def placed(values: Floats, first_age: int) -> Floats:
            rows = _AGES - self.setback[SEXES.index(sex)] - first_age
            return np.where(
                (rows >= 0) & (rows < len(values)), values[np.clip(rows, 0, len(values) - 1)], np.nan
            )

        stack = [
            placed(table.of(sex).values, table.of(sex).first_age) if table else np.full(len(_AGES), np.nan)
            for table in (self.before_start, self.joint)
        ]
        stack.append(self._table_rates(sex, _AGES))
        if self.select:
            select = self.select.of(sex)
            stack += [placed(values, select.first_age + year) for year, values in enumerate(select.values.T)]
        return np.array(stack)

    def factors_by_year(self, sex: str) -> Floats:
        """By contract year and age, with no setback. Outside their ages, the factors are those of the nearest."""
        if not self.factors:
            return np.ones((1, len(_AGES)))
        factors = self.factors.of(sex)
        return factors.values[np.clip(_AGES - factors.first_age, 0, len(factors.values) - 1)].T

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

    def projected(self, sex: str, ages: Ints, years: Ints, base: Floats) -> Floats:
        """Base rates improved to each year and rounded, before the multiplier and any shock."""
        rates = base * self.improvement_factor(sex, ages, years)
        if self.decimals is None:
            return rates
        units = rates * 10**self.decimals
        rounded = np.floor(units + 0.5)
        # Floating point cannot tell which side of a half these fall, and published rates hit exact ties.
        for at in np.flatnonzero((np.abs(units % 1 - 0.5) < 1e-6) & (rates < 2)):
            exact = self._exact(base[at], sex, ages[at : at + 1], self.project_to or int(years[at]))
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
        running = np.cumprod(kept[:, scale.columns_for(span)], axis=1)
        return running[row, years - first] / running[row, since - first]

    def _exact(self, base: float, sex: str, age: Ints, year: int) -> Fraction:
        rate = Fraction(str(base))
        scale, since = self.scale(sex, age), self.base_year or year
        for each in range(min(since, year) + 1, max(since, year) + 1):
            kept = 1 - Fraction(str(scale.in_years(np.array([each]))[0]))
            rate = rate * kept if year > since else rate / kept
        return rate
