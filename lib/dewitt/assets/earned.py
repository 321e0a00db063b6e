"""What a segment's net assets earn on one scenario, month by month."""

import numpy as np

from dewitt.assets.model import Projection
from dewitt.assets.treasury import treasury_curve
from dewitt.core.arrays import Floats
from dewitt.finance.rate_paths import RatePath

_NEARLY_GONE = 0.001
"""Of the starting amount. What so little earns says nothing of the assets."""


def earned_rates(projection: Projection, path: RatePath) -> Floats:
    """For each month from 1, starting with the amount needed. The last rate goes on for ever.

    Once the assets are nearly gone or the projection ends, they are the forward rates of that month's Treasury curve.
    """
    needed = projection.needed()
    ledger = projection.ledger(needed)
    net_assets = ledger.book_value - ledger.borrowed
    opening, grown = net_assets[:-1], (net_assets + projection.outgo)[1:]
    # Net assets that end a year at 0 may be a hair above it. A rate of almost -100% would swell every later value.
    is_earning = (opening >= _NEARLY_GONE * needed) & (opening > 0) & (grown >= 0.01)
    end = int(np.argmin(np.append(is_earning, False)))
    curve = treasury_curve(path, end)
    months = max(round(12 * curve.terms[-1]), len(opening) - end)
    discounts = curve.discount(np.arange(months + 1) / 12)
    return np.concatenate([grown[:end] / opening[:end], discounts[:-1] / discounts[1:]]) - 1
