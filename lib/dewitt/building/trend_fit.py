"""Fit the Lee-Carter and Cairns-Blake-Dowd models, by binomial likelihood with a logit link."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
import tomli_w
from scipy import sparse
from scipy.optimize import minimize
from scipy.special import expit, gammaln, logit, xlogy

from dewitt.building.trend_data import Counts
from dewitt.core.arrays import Floats
from dewitt.core.errors import ConfigError, suggest
from dewitt.core.findings import Finding
from dewitt.files.locations import name_of

_TITLES = {"lee-carter": "Lee-Carter", "cbd": "Cairns-Blake-Dowd"}
_FEWEST_YEARS = 3


@dataclass(frozen=True, eq=False)
class FittedTrend:
    """A fitted model of how mortality moves over the years."""

    title: str
    by_age: pd.DataFrame
    """`a` and `b` for Lee-Carter. For Cairns-Blake-Dowd, `b1`, which is 1, and `b2`, the age less the mean age."""
    by_year: pd.DataFrame
    """`k`, or `k1` and `k2`."""
    cells: pd.DataFrame
    """For each age and year that had weight: the `crude` and `fitted` rates, and the deviance `residual`."""
    log_likelihood: float
    parameters: int
    """How many are free, after the constraints."""
    findings: list[Finding]

    @property
    def aic(self) -> float:
        """Akaike's information criterion. The better model has the smaller."""
        return 2 * self.parameters - 2 * self.log_likelihood

    @property
    def bic(self) -> float:
        """The Bayesian information criterion, which charges more for each parameter."""
        return float(self.parameters * np.log(len(self.cells)) - 2 * self.log_likelihood)

    @property
    def drift(self) -> pd.Series:
        """The mean yearly step of each `k`."""
        return self.by_year.diff().mean()

    @property
    def covariance(self) -> pd.DataFrame:
        """The sample covariance of those steps."""
        return self.by_year.diff().cov()

    def to_toml(self) -> str:
        """The model file that a simulation reads."""
        loadings = self.by_age.filter(like="b").to_numpy().tolist()
        rows = "".join(
            f"    {row},  # age {age}\n" for age, row in zip(self.by_age.index, loadings, strict=True)
        )
        return (
            tomli_w.dumps({"note": self.title})
            + f"# AIC {self.aic:.2f}, BIC {self.bic:.2f}.\n"
            + f"# The drift was {self.drift.round(8).tolist()}. A simulation keeps its basis's improvement.\n"
            + f"ages = {self.by_age.index.tolist()}\nloadings = [\n{rows}]\n"
            + f"covariance = {self.covariance.to_numpy().tolist()}\n"
        )


class _Cells(NamedTuple):
    """Those that have weight. The first two are places among the ages and the years."""

    age: np.ndarray
    year: np.ndarray
    deaths: Floats
    lives: Floats
    """The central exposure plus half the deaths."""


_Predictor = Callable[[Floats], tuple[Floats, sparse.csr_array]]
"""From the parameters to each cell's logit of q, and its derivative by each parameter."""


def fit_trend(counts: Counts, model: str, clipped: int) -> FittedTrend:
    if model not in _TITLES:
        raise ConfigError(f"There is no model named '{model}'. {suggest(model, _TITLES)}")
    ages, years = counts.ages, counts.years
    if len(ages) < 2 or len(years) < _FEWEST_YEARS or (np.diff(years) != 1).any():
        raise ConfigError(
            f"A trend needs two ages or more, and {_FEWEST_YEARS} years or more with no gap. Give more."
        )
    cells = _cells_with_weight(counts, clipped)
    logits, by_age, by_year, free = (_lee_carter if model == "lee-carter" else _cbd)(counts, cells)
    q, crude = expit(logits), cells.deaths / cells.lives
    deviances = 2 * (_log_likelihoods(cells, crude) - _log_likelihoods(cells, q))
    lives, deaths = np.round(cells.lives), np.round(cells.deaths)
    coefficients = gammaln(lives + 1) - gammaln(deaths + 1) - gammaln(lives - deaths + 1)
    table = {"age": ages[cells.age], "year": years[cells.year], "crude": crude, "fitted": q}
    return FittedTrend(
        f"{_TITLES[model]}, fitted to {name_of(counts.file)} "
        f"at ages {ages[0]} to {ages[-1]}, {years[0]} to {years[-1]}",
        pd.DataFrame(by_age, pd.Index(ages, name="age")),
        pd.DataFrame(by_year, pd.Index(years, name="year")),
        pd.DataFrame(table | {"residual": np.sign(crude - q) * np.sqrt(deviances.clip(0))}),
        float((_log_likelihoods(cells, q) + coefficients).sum()),
        free,
        list(counts.findings),
    )


def _cells_with_weight(counts: Counts, clipped: int) -> _Cells:
    cohorts = counts.years - counts.ages[:, None]
    kept = (cohorts >= cohorts.min() + clipped) & (cohorts <= cohorts.max() - clipped) & (counts.exposure > 0)
    for axis, label, values in ((1, "age", counts.ages), (0, "the year", counts.years)):
        if (thin := (kept & (counts.deaths > 0)).sum(axis) < 2).any():
            raise ConfigError(
                f"{counts.file} has deaths in fewer than two cells for {label} {values[thin][0]}, which is too few to "
                f"fit. Choose other ages or years{', or clip fewer cohorts' if clipped else ''}."
            )
    age, year = np.nonzero(kept)
    return _Cells(age, year, counts.deaths[kept], (counts.exposure + counts.deaths / 2)[kept])


def _log_likelihoods(cells: _Cells, q: Floats) -> Floats:
    return xlogy(cells.deaths, q) + xlogy(cells.lives - cells.deaths, 1 - q)


def _crude_logits(cells: _Cells, places: np.ndarray) -> Floats:
    """Of the cells that share each place."""
    return logit(np.bincount(places, cells.deaths) / (np.bincount(places, cells.lives) + 0.5))


def _derivatives(size: int, *terms: tuple[np.ndarray, Floats]) -> sparse.csr_array:
    """Each term has, for every cell, the place of a parameter and the derivative by it."""
    places, values = (np.concatenate(each) for each in zip(*terms, strict=True))
    rows = np.tile(np.arange(len(terms[0][0])), len(terms))
    return sparse.csr_array((values, (rows, places)), (len(terms[0][0]), size))


def _lee_carter(counts: Counts, cells: _Cells) -> tuple[Floats, dict[str, Floats], dict[str, Floats], int]:
    ages, age, year = len(counts.ages), cells.age, cells.year

    def predictor(values: Floats) -> tuple[Floats, sparse.csr_array]:
        a, b, k = np.split(values, [ages, 2 * ages])
        terms = (age, np.ones(len(age))), (ages + age, k[year]), (2 * ages + year, b[age])
        return a[age] + b[age] * k[year], _derivatives(len(values), *terms)

    level = _crude_logits(cells, age)
    expected = np.bincount(year, cells.lives * expit(level[age]))
    start = np.concatenate([level, np.ones(ages), np.log(np.bincount(year, cells.deaths) / expected)])
    values = _most_likely(counts.file, cells, predictor, start)
    a, b, k = np.split(values, [ages, 2 * ages])
    # Any scale of b and any level of k give the same rates. The constraints choose one of each.
    by_age, by_year = {"a": a + b * k.mean(), "b": b / b.sum()}, {"k": (k - k.mean()) * b.sum()}
    return predictor(values)[0], by_age, by_year, len(values) - 2


def _cbd(counts: Counts, cells: _Cells) -> tuple[Floats, dict[str, Floats], dict[str, Floats], int]:
    years, centred = len(counts.years), counts.ages - counts.ages.mean()
    terms = (cells.year, np.ones(len(cells.year))), (years + cells.year, centred[cells.age])
    design = _derivatives(2 * years, *terms)
    start = np.concatenate([_crude_logits(cells, cells.year), np.zeros(years)])
    values = _most_likely(counts.file, cells, lambda values: (design @ values, design), start)
    by_year = {"k1": values[:years], "k2": values[years:]}
    return design @ values, {"b1": np.ones(len(centred)), "b2": centred}, by_year, len(values)


def _most_likely(file: str, cells: _Cells, predictor: _Predictor, start: Floats) -> Floats:
    """Fisher's scoring, inside a trust region."""
    perfect = _log_likelihoods(cells, cells.deaths / cells.lives)

    def half_deviance(values: Floats) -> tuple[float, Floats]:
        logits, derivatives = predictor(values)
        likelihoods = cells.deaths * logits - cells.lives * np.logaddexp(0, logits)
        return (perfect - likelihoods).sum(), derivatives.T @ (cells.lives * expit(logits) - cells.deaths)

    def information(values: Floats) -> Floats:
        logits, derivatives = predictor(values)
        variances = sparse.diags_array(cells.lives * expit(logits) * expit(-logits))
        matrix = (derivatives.T @ variances @ derivatives).toarray()
        # A little more on the diagonal stops steps along the directions in which the rates do not change.
        return matrix + np.diag(1e-9 * matrix.diagonal() + 1e-9)

    found = minimize(
        half_deviance, start, jac=True, hess=information, method="trust-exact", options={"maxiter": 500}
    )
    # The optimiser also stops where rounding hides any gain, so it is judged by the gain that is left.
    if not found.jac @ np.linalg.solve(information(found.x), found.jac) < 1e-4:
        raise ConfigError(f"The model does not settle on {file}. Choose ages and years with more deaths.")
    return found.x
