"""The American Academy of Actuaries' interest rate generator, AIRG."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import exp, log, sqrt

import numpy as np

from dewitt.core.arrays import Floats
from dewitt.finance.rate_paths import RatePath

TERMS = (0.25, 0.5, 1, 2, 3, 5, 7, 10, 20, 30)
"""Those of the Academy's workbook. A path has the starting curve's too."""
_VOLATILITY = 0.0287
_SLOPE = 0.01
_CORRELATION = -0.19197
_LEAST_YIELD = 0.0001


@dataclass(frozen=True)
class AcademyPaths:
    treasury: RatePath
    mean_reversion: float
    seed: int
    numbers: range

    @property
    def names(self) -> list[str]:
        return list(map(str, self.numbers))

    def read(self, months: int) -> Iterator[RatePath]:
        """Each path has a stream of its own, from `RandomState`, whose numbers NumPy promises never to change."""
        for number in self.numbers:
            normals = np.random.RandomState([self.seed, number]).standard_normal((months, 3))
            yield academy_path(str(number), self.treasury, self.mean_reversion, normals)


def academy_path(name: str, treasury: RatePath, mean_reversion: float, normals: Floats) -> RatePath:
    """`normals` has three independent standard normals for each month after month 0."""
    terms = np.union1d(TERMS, treasury.terms[treasury.terms > 0])
    [(one_year, twenty_years)] = treasury.par_yields([1, 20])
    long, slope = _long_yields_and_slopes(twenty_years, twenty_years - one_year, mean_reversion, normals).T
    # Nelson and Siegel's curve, through the yields at one year and at 20.
    fitted = long[:, None] - np.outer(slope, (_decay(terms) - _decay(20)) / (_decay(1) - _decay(20)))
    misfit = treasury.par_yields(terms)[0] - fitted[0]
    left = np.maximum(1 - np.arange(len(fitted)) / 12, 0)
    return RatePath(name, terms, np.maximum(fitted + np.outer(left, misfit), _LEAST_YIELD))


def _long_yields_and_slopes(long: float, slope: float, mean_reversion: float, normals: Floats) -> Floats:
    """By month: the 20-year yield, and that less the one-year yield."""
    found, volatility = [(long, slope)], _VOLATILITY
    for first, second, third in normals.tolist():
        correlated = _CORRELATION * first + sqrt(1 - _CORRELATION**2) * second
        drifted = 0.99491 * log(long) + 0.00509 * log(mean_reversion) + 0.25164 * (_SLOPE - slope)
        slope += (
            0.02685 * (_SLOPE - slope) + 0.0002 * log(long / mean_reversion) + 0.04148 * long * correlated
        )
        long = exp(min(max(drifted, log(0.0115)), log(0.18)) + volatility * first)
        volatility = exp(0.95999 * log(volatility) + 0.04001 * log(_VOLATILITY) + 0.11489 * third)
        found.append((long, slope))
    return np.array(found)


def _decay(terms: Floats | float) -> Floats:
    return (1 - np.exp(-0.4 * terms)) / (0.4 * terms)
