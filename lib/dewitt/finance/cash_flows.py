"""Cash flows, and what a curve makes of them. Whose they are plays no part."""

from dataclasses import dataclass
from math import log1p
from typing import NamedTuple

import numpy as np

from dewitt.core.arrays import Floats
from dewitt.finance.curve import Curve

_LOWEST_YIELD, _HIGHEST_YIELD = -0.5, 1.0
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


class Yield(NamedTuple):
    rate: float
    why_none: str | None = None
    """Set where the rate is NaN."""


def yield_of(flows: CashFlows) -> Yield:
    """The greatest flat rate at which the value of one set of flows falls through 0."""
    from scipy.optimize import brentq  # slow to load, and no task needs it

    def value(force: float) -> float:
        return float(flows.amounts @ np.exp(-force * flows.years))

    if not (flows.amounts < 0).any():
        return Yield(np.nan, "No period has a loss, so nothing is invested.")
    # The search runs a hair past each end, so that it finds a yield that lies just there.
    forces = np.linspace(log1p(_LOWEST_YIELD) - 1e-10, log1p(_HIGHEST_YIELD) + 1e-10, 2000)
    signs = np.sign([value(force) for force in forces])
    forces, signs = forces[signs != 0], signs[signs != 0]
    if len(falls := np.flatnonzero(signs[:-1] > signs[1:])):
        return Yield(float(np.expm1(brentq(value, forces[falls[-1]], forces[falls[-1] + 1]))))
    span = f"from {_LOWEST_YIELD:.0%} to {_HIGHEST_YIELD:.0%}"
    if (signs < 0).all():
        return Yield(np.nan, f"The present value is below 0 at every rate {span}.")
    if (signs > 0).all():
        return Yield(np.nan, f"The present value is above 0 at every rate {span}.")
    return Yield(np.nan, "The gains come before the losses, so the present value only rises through 0.")
