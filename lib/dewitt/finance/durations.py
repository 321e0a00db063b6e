"""How the value of cash flows moves with interest: durations, convexity and key-rate durations.

Each is a mean that is weighted by present value. So it is kept as a sum, which can be added over many sets of
flows, and is divided by their present value at the end.
"""

from typing import NamedTuple

import numpy as np

from dewitt.core.arrays import Floats
from dewitt.core.compiled import inlined_step
from dewitt.finance.cash_flows import CashFlows
from dewitt.finance.curve import Curve

KEY_TERMS = (1, 2, 5, 10, 20, 30)
VALUE, _MACAULAY, _MODIFIED, _CONVEXITY, _KEY_RATES = range(5)
RISK_SUMS = _KEY_RATES + len(KEY_TERMS)


class Durations(NamedTuple):
    macaulay: Floats
    modified: Floats
    convexity: Floats
    key_rates: Floats
    """The modified duration's share at each of the KEY_TERMS, which are its last axis."""


def durations(flows: CashFlows, curve: Curve) -> Durations:
    """Of one set of flows, in order of time."""
    sums, values = np.zeros(RISK_SUMS), flows.amounts * curve.discount(flows.years)
    fill_risk_sums(flows.years, values, 1 / (1 + curve.spot(flows.years)), sums)
    return durations_from(sums)


def durations_from(sums: Floats) -> Durations:
    """The last axis has the sums of `fill_risk_sums`. Flows that are worth nothing give NaN."""
    means = sums / np.where(sums[..., VALUE] == 0, np.nan, sums[..., VALUE])[..., None]
    return Durations(
        means[..., _MACAULAY], means[..., _MODIFIED], means[..., _CONVEXITY], means[..., _KEY_RATES:]
    )


@inlined_step
def fill_risk_sums(years: Floats, values: Floats, v: Floats, out: Floats) -> None:
    """Each flow has its time, its present value, and `v`, which is 1 / (1 + its spot rate)."""
    value = macaulay = convexity = 0.0
    for each in range(RISK_SUMS):
        out[each] = 0.0
    place = np.uint64(0)  # which spares the test for an index from the end
    # The flows are taken in stretches: before the first key term, between each two, and after the last.
    for upper in range(len(KEY_TERMS) + 1):
        shorter, longer = max(upper - 1, 0), min(upper, len(KEY_TERMS) - 1)
        end, modified, times_years = KEY_TERMS[longer] if upper == longer else np.inf, 0.0, 0.0
        while place < np.uint64(len(years)) and years[place] < end:
            weighted = values[place] * years[place]
            value, macaulay = value + values[place], macaulay + weighted
            modified += weighted * v[place]
            times_years += weighted * v[place] * years[place]
            convexity += weighted * v[place] * (years[place] + 1) * v[place]
            place += np.uint64(1)
        span = KEY_TERMS[longer] - KEY_TERMS[shorter]
        at_longer = (times_years - KEY_TERMS[shorter] * modified) / span if span else 0.0
        out[_KEY_RATES + shorter] += modified - at_longer
        out[_KEY_RATES + longer] += at_longer
        out[_MODIFIED] += modified
    out[VALUE], out[_MACAULAY], out[_CONVEXITY] = value, macaulay, convexity
