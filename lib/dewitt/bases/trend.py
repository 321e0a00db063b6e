"""A trend model: the uncertainty in future improvement, as a random walk with loadings by age."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field, model_validator

from dewitt.annuity.draws import Keys, keys_of, normals
from dewitt.core.arrays import Floats, Ints
from dewitt.core.errors import counted
from dewitt.core.findings import Code, Finding, finding
from dewitt.files.fields import Number
from dewitt.files.text import says_made_up
from dewitt.files.toml import Section, parse_toml, validated
from dewitt.tables.fields import Age
from dewitt.tables.rates import OLDEST_AGE

_MOST_FACTORS = 4
_WILDEST_STEP = 0.15
"""A yearly change in the rates of this size, as a standard deviation, has hardly been seen in peacetime."""
_Row = Annotated[
    list[Annotated[Number, Field(ge=-1e6, le=1e6)]], Field(min_length=1, max_length=_MOST_FACTORS)
]


class _ModelFile(Section):
    ages: list[Age] = Field(min_length=1)
    loadings: list[_Row]
    covariance: list[_Row] = Field(min_length=1)
    note: str = ""

    @model_validator(mode="after")
    def _fits_together(self) -> "_ModelFile":
        factors = len(self.covariance)
        if self.ages != sorted(set(self.ages)):
            raise ValueError("list each of the ages once, in rising order")
        if len(self.loadings) != len(self.ages):
            found = f"{counted(len(self.ages), 'age')} and {counted(len(self.loadings), 'row')} of loadings"
            raise ValueError(f"it has {found}; give one row for each age")
        if any(len(row) != factors for row in (*self.covariance, *self.loadings)):
            raise ValueError(
                f"covariance has {counted(factors, 'row')}, so give each of its rows, and each row of loadings, "
                f"{counted(factors, 'number')}"
            )
        covariance = np.array(self.covariance)
        if not np.allclose(covariance, covariance.T, rtol=1e-6, atol=0):
            raise ValueError("covariance is not symmetric; give the same number above and below its diagonal")
        if np.linalg.eigvalsh(covariance)[0] < -1e-9 * np.abs(covariance).max():
            raise ValueError("covariance has a negative variance, or a correlation beyond 1; correct it")
        return self


@dataclass(frozen=True, eq=False)
class TrendModel:
    file: str
    note: str
    ages: Ints
    loadings: Floats
    """By age and factor."""
    covariance: Floats

    @property
    def row_of_age(self) -> Ints:
        """For every age of a life, the nearest in the model. Of two as near, the younger."""
        return np.abs(np.arange(OLDEST_AGE + 1)[:, None] - self.ages).argmin(axis=1)

    def walks(self, paths: Keys, years: int) -> Floats:
        """By path, year and factor. They are rounded, so that those that are published are those that are used."""
        variances, axes = np.linalg.eigh(self.covariance)
        root = axes * np.sqrt(variances.clip(0)) @ axes.T
        steps = normals(keys_of(paths[:, None, None], np.arange(years)[:, None], np.arange(len(root))))
        return np.einsum("pyf,fg->pyg", steps.cumsum(axis=1), root).round(10) + 0.0

    def multipliers(self, walks: Floats) -> Floats:
        """By the model's age, year and path, with a year and a path of no change put first."""
        changes = np.einsum(
            "af,fyp->ayp", self.loadings, np.pad(walks.T, ((0, 0), (1, 0), (1, 0))), order="C"
        )
        return np.exp(changes.clip(-50, 50, out=changes), out=changes)

    def findings(self) -> Iterator[Finding]:
        if says_made_up(self.note):
            message = (
                f"{self.file} is marked as made up. Fit a model of your own before you rely on its paths."
            )
            yield finding(Code.MADE_UP_RATES, message)
        steps = np.sqrt(np.einsum("af,fg,ag->a", self.loadings, self.covariance, self.loadings).clip(0))
        if steps.max() > _WILDEST_STEP:
            message = (
                f"{self.file} moves the rate at age {self.ages[steps.argmax()]} by {steps.max():.0%} a year, as a "
                "standard deviation. Check that it is meant: 2% to 4% is usual."
            )
            yield finding(Code.ODD_ASSUMPTION, message)


NO_TREND = TrendModel("", "", np.zeros(1, np.int64), np.zeros((1, 1)), np.zeros((1, 1)))


def parse_trend_model(data: bytes, file: str) -> TrendModel:
    model = validated(_ModelFile, parse_toml(data, file), file)
    return TrendModel(file, model.note, *map(np.array, (model.ages, model.loadings, model.covariance)))
