"""What a segment's holdings pay and are worth on one scenario, if none is sold. Calls are decided here."""

from math import exp
from typing import NamedTuple

import numpy as np

from dewitt.assets.credit import GRADED_YEARS
from dewitt.assets.portfolio import Callables, Portfolio
from dewitt.core.arrays import Floats, Ints
from dewitt.core.compiled import compiled
from dewitt.finance.months import up_to

NOT_CALLED = -1


class RunOff(NamedTuple):
    """By month. The values are those after that month's flows."""

    flows: Floats
    book: Floats
    market: Floats
    default_costs: Floats
    call_gains: Floats
    """What calls pay beyond the book value. It is among the flows."""
    called_at: Ints
    """For each callable bond, the month of its call."""


def run_off(portfolio: Portfolio, discounts: Floats, short_rates: Floats) -> RunOff:
    """To the last month of `short_rates`, which are the three-month yields. `discounts` is the path's matrix."""
    last = len(short_rates) - 1
    flows = up_to(last, portfolio.flows)
    flows[1:] += (up_to(last, portfolio.floating) * short_rates / 12)[:-1]
    months = min(len(portfolio.flows), last + 1)
    market = np.einsum(
        "jm,jm->m", portfolio.at_spreads[:, :months], discounts[: len(portfolio.flows), :months]
    )
    found = RunOff(
        flows,
        up_to(last, portfolio.book),
        up_to(last, market) + up_to(last, portfolio.floating_market),
        up_to(last, portfolio.default_costs),
        np.zeros(last + 1),
        np.full(len(portfolio.callables.spreads), NOT_CALLED),
    )
    _add_callables(portfolio.callables, discounts, np.zeros(months), found)
    return found


@compiled
def _add_callables(bonds: Callables, discounts: Floats, working: Floats, out: RunOff) -> None:
    for bond in range(len(bonds.spreads)):
        low, high = bonds.bounds[bond], bonds.bounds[bond + 1]
        flows, book, prices = bonds.flows[low:high], bonds.book[low:high], bonds.prices[low:high]
        # The flows go back to month 0 at the spread, and forward again below. So this inner loop needs no powers.
        values, monthly, discount = working[: len(flows)], exp(bonds.spreads[bond] / 12), 1.0
        for month in range(len(values)):
            values[month] = 0.0
        for month in range(1, len(flows)):
            discount /= monthly
            if flows[month]:
                amount, row, earlier = flows[month] * discount, discounts[month], values[:month]
                for place in range(len(earlier)):
                    earlier[place] += amount * row[place]
        growth = 1.0
        for month in range(len(values)):
            market, growth = values[month] * growth, growth * monthly
            out.flows[month] += flows[month]
            if month:
                yearly = bonds.default_costs[bond, min((month - 1) // 12, GRADED_YEARS - 1)]
                out.default_costs[month] += book[month - 1] * yearly / 12
            if market > prices[month]:
                out.flows[month] += prices[month]
                out.call_gains[month] += prices[month] - book[month]
                out.called_at[bond] = month
                break
            out.book[month] += book[month]
            out.market[month] += market
