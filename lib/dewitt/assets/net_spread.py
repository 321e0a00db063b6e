"""The net spread adjustment of VM-20 section 9.F.1.c. For three years, it takes away any yield beyond a Baa2 bond's."""

from collections.abc import Sequence
from math import floor

import numpy as np

from dewitt.assets.credit import LONGEST_TERM, TREASURY, Credit
from dewitt.assets.holding import CASH, FLOATING, IMR, Holding

BENCHMARK = 9
"""The rating Baa2."""
_BENCHMARK_EXPENSE = 0.001


def has_credit_risk(holding: Holding) -> bool:
    return holding.lot.kind not in (CASH, IMR) and holding.lot.rating != TREASURY


def net_spread_adjustment(holdings: Sequence[Holding], credit: Credit, expense: float) -> float:
    """What is added to the first year's default cost of each holding that has credit risk."""
    risky = list(filter(has_credit_risk, holdings))
    weights = [each.starting_value * min(3, each.term) for each in risky]
    if not sum(weights) > 0:
        return 0.0
    net_spreads = [
        (each.lot.margin if each.lot.kind == FLOATING else each.spread)
        - credit.default_costs(each.lot.rating, each.term)[0]
        - expense
        for each in risky
    ]
    life = np.average([each.term for each in risky], weights=weights)
    term = min(floor(life + 0.5 + 1e-9), LONGEST_TERM)
    allowed = credit.current[BENCHMARK, term] - credit.default_costs(BENCHMARK, term)[0] - _BENCHMARK_EXPENSE
    return float(np.maximum(np.average(net_spreads, weights=weights) - allowed, 0.0))
