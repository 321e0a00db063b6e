"""The asset model: whether an amount will pay a segment's outgo on a scenario, and the least amount that will."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from math import inf
from typing import NamedTuple

import numpy as np

from dewitt.assets.portfolio import Portfolio
from dewitt.assets.reinvestment import Ledger, Start, ledger_of
from dewitt.assets.run_off import RunOff, run_off
from dewitt.assets.strategy import Market, Strategy, market_on
from dewitt.assets.treasury import discount_matrix, treasury_curve
from dewitt.core.arrays import Floats
from dewitt.finance.cash_flows import CashFlows, present_value
from dewitt.finance.months import up_to, years_to
from dewitt.finance.rate_paths import RatePath

_MOST_NEEDED = 1e14


class Segment(NamedTuple):
    portfolio: Portfolio
    outgo: Floats
    """By month, for as long as anything is paid."""


class Case(NamedTuple):
    """A segment with its strategy."""

    portfolio: Portfolio
    outgo: Floats
    strategy: Strategy


@dataclass(frozen=True, eq=False)
class Projection:
    """One segment on one scenario, with all that does not depend on the starting amount."""

    portfolio: Portfolio
    holdings: RunOff
    outgo: Floats
    """To the last month."""
    later_outgo: float
    """Its value at the last month."""
    strategy: Strategy
    market: Market

    @cached_property
    def discounts(self) -> Floats:
        """From each month to the start, at the new-money rates."""
        return 1 / np.cumprod(np.append(1.0, 1 + self.market.new_money[:-1]))

    def start_with(self, amount: float) -> Start:
        share, portfolio = self.portfolio.share_for(amount), self.portfolio
        return Start(share, share * portfolio.starting_value, max(amount - portfolio.held, 0.0))

    def ledger(self, amount: float, every: int = 12) -> Ledger:
        """With the market value of one month in `every`."""
        return ledger_of(
            self.start_with(amount), self.holdings, self.outgo, self.strategy, self.market, every
        )

    def ending_surplus(self, ledger: Ledger) -> float:
        return float(ledger.market_value[-1] - ledger.borrowed[-1] - self.later_outgo)

    def margin(self, amount: float) -> float:
        """The least of the ending surplus and each year's net assets.

        Each is discounted, which keeps its sign and makes this nearly a straight line in the amount.
        """
        ledger = self.ledger(amount, every=len(self.outgo) - 1)
        net_assets = ((ledger.book_value - ledger.borrowed) * self.discounts)[12::12]
        return float(min(net_assets.min(), self.ending_surplus(ledger) * self.discounts[-1]))

    def needed(self) -> float:
        """The least amount whose margin is not negative. It is infinite if there is none."""
        from scipy.optimize import brentq  # slow to load

        margin = cache(self.margin)
        if margin(0.0) >= 0:
            return 0.0
        # Past what is held, more is cash, which may do harm where more holdings did good. So that is tried first.
        short, enough = 0.0, max(self.portfolio.held, 0.0)
        step = max(-2 * margin(enough), enough / 100)
        while not margin(enough) >= 0:
            short, enough, step = enough, enough + step, 2 * step
            if not short < _MOST_NEEDED:
                return inf
        return float(brentq(margin, short, enough, xtol=1e-4, rtol=1e-14, maxiter=1000))


def projections(
    segments: Sequence[Segment], strategy: Strategy, path: RatePath, years: int
) -> Iterator[Projection]:
    return projections_of([Case(*each, strategy) for each in segments], path, years)


def projections_of(cases: Sequence[Case], path: RatePath, years: int) -> Iterator[Projection]:
    """One for each. Cases that have the very same strategy share its prices, and so with a portfolio's run-off."""
    last = 12 * years
    path = path.up_to(last)
    discounts = discount_matrix(path, max(len(each.portfolio.flows) for each in cases))
    ending_curve, markets, run_offs = treasury_curve(path, last), dict[int, Market](), dict[int, RunOff]()
    for portfolio, outgo, strategy in cases:
        if id(strategy) not in markets:
            markets[id(strategy)] = market_on(path, strategy)
        market, later = markets[id(strategy)], outgo[last + 1 :]
        if id(portfolio) not in run_offs:
            run_offs[id(portfolio)] = run_off(portfolio, discounts, market.short_rates)
        later_outgo = float(present_value(CashFlows(years_to(later) + 1 / 12, later), ending_curve))
        yield Projection(
            portfolio, run_offs[id(portfolio)], up_to(last, outgo), later_outgo, strategy, market
        )
