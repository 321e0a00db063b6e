"""A scenario's Treasury curves as discount factors. Only the half years become terms."""

from math import exp

import numpy as np

from dewitt.core.arrays import Floats
from dewitt.core.compiled import compiled
from dewitt.core.errors import DataError
from dewitt.finance.curve import Curve, bootstrapped, half_years
from dewitt.finance.rate_paths import RatePath

_LEAST_BELIEVABLE = -0.1
_NOTHING = 1e-30
"""A discount factor that stands for 0, and has a logarithm."""


def treasury_curve(path: RatePath, month: int = 0) -> Curve:
    halves = half_years(path.terms)
    return Curve(halves, _discounts(path.up_to(month), slice(month, None))[0] ** (-1 / halves) - 1)


def discount_matrix(path: RatePath, months: int) -> Floats:
    """At [j, m], what 1 at month `j` is worth at an earlier month `m` of the path. `j` is less than `months`."""
    logs = np.log(np.pad(_discounts(path, slice(months)), ((0, 0), (1, 0)), constant_values=1.0))
    _fill_matrix(np.ascontiguousarray(logs), matrix := np.zeros((months, len(logs))))
    return matrix


def _discounts(path: RatePath, months: slice) -> Floats:
    """By month and half year.

    On a curve that is both high and steep, as a generator's may be, the last factors fall a little below 0.
    Payments are then worth nothing from the first such half year. A factor far below 0 comes from a mistake.
    """
    chosen = RatePath(path.name, path.terms, path.yields[months])
    discounts = bootstrapped(chosen.par_yields(half_years(path.terms)))
    if len(faulty := np.flatnonzero(~(discounts > _LEAST_BELIEVABLE).all(axis=1))):
        raise DataError(
            f"At month {faulty[0] + (months.start or 0)}, scenario {path.name} has par yields that no bonds could "
            "have: they rise so steeply that a later payment would be worth less than nothing. Check that curve."
        )
    return np.where(np.minimum.accumulate(discounts, axis=1) > _NOTHING, discounts, _NOTHING)


@compiled
def _fill_matrix(logs: Floats, matrix: Floats) -> None:
    """The log is linear between half years, and the last forward rate goes on."""
    for month in range(len(logs)):
        discount = monthly = 1.0
        for ahead in range(len(matrix) - month - 1):
            half = ahead // 6
            if ahead % 6 == 0 and half + 1 < logs.shape[1]:
                monthly = exp((logs[month, half + 1] - logs[month, half]) / 6)
            discount *= monthly
            matrix[month + ahead + 1, month] = discount
