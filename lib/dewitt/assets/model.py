"""The asset model: whether an amount will pay a segment's outgo on a scenario, and the least amount that will."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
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


class Segment(NamedTuple):
    portfolio: Portfolio
    outgo: Floats
    """By month, for as long as anything is paid."""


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

    def needed(self) -> float:
        """The least amount that leaves no deficit at the end, or in net assets at any year's end."""
        from scipy.optimize import brentq  # slow to load

        margins: dict[float, float] = {}

        def margin(amount: float) -> float:
            """The least surplus. Each is discounted, which keeps its sign and makes this nearly a straight line."""
            if amount not in margins:
                ledger = self.ledger(amount, len(self.outgo) - 1)
                net_assets = ((ledger.book_value - ledger.borrowed) * self.discounts)[12::12]
                margins[amount] = min(net_assets.min(), self.ending_surplus(ledger) * self.discounts[-1])
            return margins[amount]

        # The value of the outgo is near the answer, and each step from there is longer than the last.
        amount = float((self.outgo * self.discounts).sum() + self.later_outgo * self.discounts[-1])
        step = -1.25 * margin(amount)
        while margin(amount) * margin(other := max(amount + step, 0.0)) > 0:
            if not other:
                return 0.0
            amount, step = other, 2 * step
        return float(brentq(margin, amount, other, xtol=1e-4)) if margin(amount) else amount


def projections(
    segments: Sequence[Segment], strategy: Strategy, path: RatePath, years: int
) -> Iterator[Projection]:
    """One for each segment. They share the scenario's curves and prices."""
    last = 12 * years
    market, ending_curve = market_on(path := path.up_to(last), strategy), treasury_curve(path, last)
    discounts = discount_matrix(path, max(len(each.portfolio.flows) for each in segments))
    for portfolio, outgo in segments:
        later = outgo[last + 1 :]
        later_outgo = float(present_value(CashFlows(years_to(later) + 1 / 12, later), ending_curve))
        holdings = run_off(portfolio, discounts, market.short_rates)
        yield Projection(portfolio, holdings, up_to(last, outgo), later_outgo, strategy, market)
