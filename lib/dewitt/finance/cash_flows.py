"""Cash flows, and what a curve makes of them. Whose they are plays no part."""

from dataclasses import dataclass
from math import log1p

import numpy as np

from dewitt.core.arrays import Floats
from dewitt.finance.curve import Curve

_LOWEST_YIELD, _HIGHEST_YIELD = -0.5, 100.0
"""Where a yield is looked for. Below it, the last cents of a long run-off would decide the answer."""


@dataclass(frozen=True, eq=False)
class CashFlows:
    years: np.ndarray
    """The time of each amount, from the valuation."""
    amounts: np.ndarray
    """Time is the last axis. Any before it hold other sets of flows at the same times."""


def present_value(flows: CashFlows, curve: Curve) -> Floats:
    """One for each set of flows."""
    return (flows.amounts * curve.discount(flows.years)).sum(axis=-1)


def yield_of(flows: CashFlows) -> float:
    """The flat rate at which one set of flows is worth nothing, or NaN unless there is exactly one."""
    from scipy.optimize import brentq  # slow to load, and no task needs it

    def value(force: float) -> float:
        return float(flows.amounts @ np.exp(-force * flows.years))

    forces = np.linspace(log1p(_LOWEST_YIELD), log1p(_HIGHEST_YIELD), 4000)
    signs = np.sign([value(force) for force in forces])
    forces, signs = forces[signs != 0], signs[signs != 0]
    changes = np.flatnonzero(signs[1:] != signs[:-1])
    if len(changes) != 1:
        return np.nan
    return float(np.expm1(brentq(value, forces[changes[0]], forces[changes[0] + 1])))
