"""A segment's holdings, reduced to the few arrays that every scenario reads."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import exp
from typing import NamedTuple

import numpy as np

from dewitt.assets.credit import GRADED_YEARS, Credit
from dewitt.assets.holding import CASH, FLOATING, IMR, Holding, call_prices, floating_values, outstanding
from dewitt.core.arrays import Floats, Ints
from dewitt.core.compiled import compiled


class Callables(NamedTuple):
    """The months of bond `n` lie from `bounds[n]` up to the next, in `flows`, `book` and `prices`."""

    bounds: Ints
    flows: Floats
    book: Floats
    prices: Floats
    spreads: Floats
    default_costs: Floats
    """By bond and graded year."""


@dataclass(frozen=True, eq=False)
class Portfolio:
    """Its arrays are by month, to the last flow, and are of all but the `callables`."""

    starting_value: float
    """At book, with accrued interest."""
    imr: float
    flows: Floats
    book: Floats
    default_costs: Floats
    floating: Floats
    """The principal that earns the three-month yield after each month."""
    floating_market: Floats
    at_spreads: Floats
    """At [j, m], the flows of month `j`, each discounted to month `m` at its holding's spread alone.

    Times Treasury discount factors, that gives the market value exactly, however many holdings there are.
    """
    callables: Callables

    @property
    def held(self) -> float:
        return self.starting_value - self.imr

    def times(self, factor: float) -> "Portfolio":
        """With so much of every holding."""
        bonds = self.callables
        bonds = bonds._replace(
            flows=factor * bonds.flows, book=factor * bonds.book, prices=factor * bonds.prices
        )
        amounts = {name: factor * value for name, value in vars(self).items() if name != "callables"}
        return Portfolio(**amounts, callables=bonds)

    def share_for(self, amount: float) -> float:
        """The part of every holding that is taken to start with an amount. Any rest is cash."""
        return min(1.0, amount / self.held) if self.held > 0 else 1.0


def portfolio_of(
    holdings: Sequence[Holding], credit: Credit, net_spread_adjustment: float = 0.0
) -> Portfolio:
    """Floating point depends on the order of adding, so give the holdings in an order that no file decides."""
    months = max((len(each.flows) for each in holdings), default=1)
    flows, book, default_costs, floating, floating_market = np.zeros((5, months))
    at_spreads = np.zeros((months, months))
    graded_year = np.minimum(np.arange(months) // 12, GRADED_YEARS - 1)
    for holding in (each for each in holdings if each.lot.call_day is None):
        lot, end = holding.lot, len(holding.flows)
        flows[:end] += holding.flows
        if lot.kind in (CASH, IMR):
            continue
        book[:end] += holding.book
        yearly = credit.default_costs(lot.rating, holding.term, net_spread_adjustment)[graded_year[: end - 1]]
        default_costs[1:end] += holding.book[:-1] * yearly / 12
        if lot.kind == FLOATING:
            floating[:end] += outstanding(lot)
            floating_market[:end] += floating_values(lot, lot.market_value)
        else:
            _add_at_spread(holding.flows, holding.spread, np.zeros(end), at_spreads)
    return Portfolio(
        sum(each.starting_value for each in holdings),
        sum(each.lot.book_value for each in holdings if each.lot.kind == IMR),
        flows,
        book,
        default_costs,
        floating,
        floating_market,
        at_spreads,
        _callables(
            [each for each in holdings if each.lot.call_day is not None], credit, net_spread_adjustment
        ),
    )


@compiled
def _add_at_spread(flows: Floats, spread: float, growth: Floats, at_spreads: Floats) -> None:
    for month in range(len(flows)):
        growth[month] = exp(spread * month / 12)
        if flows[month]:
            at_start, row = flows[month] / growth[month], at_spreads[month]
            for earlier in range(month):
                row[earlier] += at_start * growth[earlier]


def _callables(bonds: Sequence[Holding], credit: Credit, adjustment: float) -> Callables:
    costs = [credit.default_costs(each.lot.rating, each.term, adjustment) for each in bonds]
    return Callables(
        np.cumsum([0, *(len(each.flows) for each in bonds)]),
        np.concatenate([[], *(each.flows for each in bonds)]),
        np.concatenate([[], *(each.book for each in bonds)]),
        np.concatenate([[], *map(call_prices, bonds)]),
        np.array([each.spread for each in bonds], float),
        np.array(costs, float).reshape(-1, GRADED_YEARS),
    )
