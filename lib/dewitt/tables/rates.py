"""Mortality tables and improvement scales, as published."""

from dataclasses import dataclass
from hashlib import sha256
from itertools import pairwise
from typing import Literal

import numpy as np

from dewitt.core.arrays import Floats, Ints
from dewitt.core.errors import ConfigError
from dewitt.core.findings import InputAudit

Kind = Literal["mortality", "improvement"]
SEXES = ("male", "female")
SEX_WORDS = {"m": "male", "male": "male", "f": "female", "female": "female"}
OLDEST_AGE = 150
LOWEST_LAST_AGE = 100
CLOSED_BY = 110
"""A table that runs to this age need not end in a rate of 1."""
_LARGEST_IMPROVEMENT = 0.2


@dataclass(frozen=True, eq=False)
class Rates:
    """One sex's rates at consecutive ages. Those by calendar or contract year have a column for each year."""

    first_age: int
    values: Floats
    first_year: int | None = None

    @property
    def last_age(self) -> int:
        return self.first_age + len(self.values) - 1

    @property
    def ages(self) -> Ints:
        return np.arange(self.first_age, self.last_age + 1)

    def columns_for(self, years: Ints) -> Ints:
        """The column of each year. The first and the last year each stand for all those beyond it."""
        return np.clip(years - (self.first_year or 0), 0, self.values.shape[1] - 1)

    def in_years(self, years: Ints) -> Floats:
        """Each age's rate, given a year for each age."""
        if self.first_year is None:
            return self.values
        return self.values[np.arange(len(self.values)), self.columns_for(years)]


@dataclass(frozen=True, eq=False)
class Table:
    """A mortality table or an improvement scale. A file for one sex leaves the other out."""

    name: str
    kind: Kind
    rates: dict[str, Rates]
    title: str = ""
    source: str = ""
    base_year: int | None = None
    age_basis: str = ""
    audits: tuple[InputAudit, ...] = ()
    select: "Table | None" = None
    """For an ultimate table, the select table that its file also holds."""

    def of(self, sex: str) -> Rates:
        if sex not in self.rates:
            raise ConfigError(
                f"{self.name} has no {sex} rates. Give both sexes, as in "
                '{ male = "men.xml", female = "women.xml" }; name one file twice to use it for both.'
            )
        return self.rates[sex]

    def fingerprint(self) -> str:
        digest = sha256()
        for sex, rates in self.rates.items():
            digest.update(f"{sex} {rates.first_age} {rates.first_year}".encode() + rates.values.tobytes())
        return digest.hexdigest()


def rates_by_age(values: dict[int, float], where: str) -> Rates:
    """Rates from a value for each age, in any order. No age may be skipped."""
    ages = _consecutive(values, "age", where)
    if ages[0] < 0 or ages[-1] > OLDEST_AGE:
        raise ConfigError(f"{where} has ages {ages[0]} to {ages[-1]}. Ages must lie from 0 to {OLDEST_AGE}.")
    return Rates(ages[0], np.array([values[age] for age in ages]))


def rates_by_age_and_year(values: dict[int, dict[int, float]], where: str) -> Rates:
    """A scale from a value for each age and calendar year."""
    ages = rates_by_age(dict.fromkeys(values, 0.0), where).ages
    years = _consecutive({year: 0.0 for row in values.values() for year in row}, "year", where)
    if years[0] < 1800 or years[-1] > 2400:
        raise ConfigError(f"{where} has years {years[0]} to {years[-1]}. Give calendar years, such as 2026.")
    for age, row in values.items():
        if missing := [year for year in years if year not in row]:
            raise ConfigError(
                f"{where} has no rate for age {age} in {missing[0]}. Fill in every age and year."
            )
    return Rates(int(ages[0]), np.array([[values[age][year] for year in years] for age in ages]), years[0])


def _consecutive(values: dict[int, float], what: str, where: str) -> list[int]:
    keys = sorted(values)
    if not keys:
        raise ConfigError(f"{where} has no rates. Check that it is the right file.")
    for before, after in pairwise(keys):
        if after != before + 1:
            raise ConfigError(
                f"{where} has a gap in its {what}s, from {before} to {after}. Give a rate for every {what}."
            )
    return keys


def looks_like_scale(rates: Rates) -> bool:
    """Whether rates behave as improvement does: by year, negative, or small and not rising at old ages."""
    if rates.first_year is not None or rates.values.min() < 0:
        return True
    old = rates.values[rates.ages >= 65]
    if rates.last_age < 90:
        return False
    in_percent = 0.1 < old[0] <= old.max() <= 10 and old[-1] < old[0]
    return bool(in_percent or (old.max() < 0.1 and old[-1] <= old[0]))


def _looks_like_factors(rates: Rates) -> bool:
    young = rates.values[rates.ages <= 70]
    return bool(
        rates.first_year is None
        and len(young) > 5
        and young.min() > 0.5
        and young.max() < 2
        and (young != 1).any()
    )


def check_rates(rates: Rates, kind: Kind, where: str) -> None:
    """Refuse rates in the wrong unit or of the wrong kind, and name the cause."""
    largest = float(np.abs(rates.values).max())
    age = rates.first_age + int(np.abs(rates.values).reshape(len(rates.values), -1).max(axis=1).argmax())
    if kind == "improvement":
        rising = rates.first_year is None and age >= rates.last_age - 10 and largest > 3 * rates.values[0]
        if rising and largest > _LARGEST_IMPROVEMENT:
            raise ConfigError(
                f"{where} rises to {largest:g} at age {age}, so it looks like a mortality table and not an "
                "improvement scale. Give it as the table."
            )
        if largest > _LARGEST_IMPROVEMENT:
            raise ConfigError(
                f"{where} has an improvement of {largest:g} at age {age}, so it looks to be in percent. "
                'Write 1.5% as 0.015, or with its percent sign, or add unit = "percent" to its columns.'
            )
    elif _looks_like_factors(rates):
        raise ConfigError(
            f"{where} is near 1 even at the younger ages, so it holds factors and not rates of mortality. "
            "Use the table that they apply to."
        )
    elif looks_like_scale(rates):
        raise ConfigError(
            f"{where} looks like an improvement scale and not a mortality table: its rates are negative, "
            "vary by year, or do not rise with age. Give it as the improvement."
        )
    elif largest > 1:
        unit = "percent" if largest == 100 else "per_thousand" if largest <= 1000 else "lx"
        words = {"percent": "in percent", "per_thousand": "per thousand", "lx": "numbers of lives"}[unit]
        raise ConfigError(
            f"{where} has a rate of {largest:g} at age {age}, so its rates look to be {words}. "
            f'Give each as a decimal from 0 to 1, or add unit = "{unit}" to its columns.'
        )
    elif rates.last_age >= 90 and rates.values[-1] == 0 and largest < 1:
        raise ConfigError(
            f"{where} ends in a rate of 0 at age {rates.last_age}, as if nobody died at the oldest ages. "
            "Delete the rows of zeros, or fill them in."
        )
