"""The rated age of a life with `extra_deaths`, which is its initial age for the VM-V bucket."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import date

import numpy as np
import pandas as pd

from dewitt.annuity.assumptions import Grid, build_grid, lives_assumed
from dewitt.annuity.contracts import is_word
from dewitt.annuity.impaired import expectancy
from dewitt.annuity.life_rates import FIRST_BIRTH_YEAR
from dewitt.annuity.payments import LONGEST_LIFE
from dewitt.bases.basis import Basis
from dewitt.bases.choice import with_both_sexes
from dewitt.bases.measures import Treaty
from dewitt.bases.rules import Rules
from dewitt.core.arrays import Floats, Ints
from dewitt.core.calendar import day_number
from dewitt.core.compiled import compiled
from dewitt.files.columns import Column
from dewitt.records.inforce.batch import labels


@dataclass(frozen=True, eq=False)
class Rating:
    """One basis's tables rate the lives for every job and basis. Its shocks are left out, so none moves a bucket."""

    basis: Basis
    grids: dict[str, Grid] = field(default_factory=dict)
    """Of the tables that have been needed so far."""

    def __call__(self, records: pd.DataFrame) -> Floats:
        """Each annuitant's rated age, or NaN where the basis has no table for the record."""
        ages, names = np.full(len(records), np.nan), self._tables_of(records)
        for name in self.basis.tables.keys() & set(names):
            if name not in self.grids:
                self.grids[name] = build_grid([with_both_sexes(self.basis.tables[name])], date.min)
            rated, grid = records[names == name], self.grids[name]
            lives = lives_assumed(rated, self.basis.age_basis)
            sexes = is_word(rated, "sex", "F").astype(np.int64)
            ages[names == name] = _nearest_ages(lives, sexes, day_number(rated["issue_date"]), grid)
        return ages

    def _tables_of(self, records: pd.DataFrame) -> np.ndarray:
        mortality = self.basis.mortality
        if isinstance(mortality, Rules):
            names, places = [*mortality.answers, ""], mortality.match(records)
        elif isinstance(mortality, Column):
            cells = labels(records[mortality.name], "").array
            names, places = cells.categories, cells.codes
        else:
            names, places = [mortality], np.zeros(len(records), int)
        return np.array([name.lower() for name in names], object)[places]


def rating_for(
    every_basis: Sequence[Basis], choosers: Iterable[Basis | Treaty], labels: Iterable[str]
) -> Rating | None:
    """For a job that chooses or groups by the bucket: the config's first basis that uses it, or else its first."""

    def uses_bucket(each: Basis | Treaty) -> bool:
        return any(column.name == "rate_bucket" for column in each.columns)

    if "rate_bucket" not in labels and not any(map(uses_bucket, choosers)):
        return None
    return Rating(replace(next(filter(uses_bucket, every_basis), every_basis[0]), interest=0.0))


@compiled
def _nearest_ages(lives: np.ndarray, sexes: Ints, issue: Ints, grid: Grid) -> Floats:
    """The whole age whose complete expectation of life at issue is nearest to that of each impaired life."""
    ages, work = np.zeros(len(lives)), np.zeros(LONGEST_LIFE)
    for index in range(len(lives)):
        life, sex, now = lives[index], sexes[index], issue[index]
        birth, table = life.birth + 0, life.table + 0
        impaired = expectancy(now, birth, table, sex, life.extra_deaths, grid, work)
        # The expectancy falls with age, so halving the range finds the two ages on either side of it.
        young = (now - birth) // 360
        old = max(min(grid.last_age[table, sex], now // 360 - FIRST_BIRTH_YEAR), young)
        longer = expectancy(now, now - 360 * young, table, sex, 0.0, grid, work)
        shorter = expectancy(now, now - 360 * old, table, sex, 0.0, grid, work)
        while old - young > 1:
            age = (young + old) // 2
            years = expectancy(now, now - 360 * age, table, sex, 0.0, grid, work)
            if years > impaired:
                young, longer = age, years
            else:
                old, shorter = age, years
        ages[index] = young if longer - impaired <= impaired - shorter else old
    return ages
