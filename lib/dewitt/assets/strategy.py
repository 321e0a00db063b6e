"""What spare cash buys, and what those bonds and a loan yield on one scenario."""

from collections.abc import Sequence
from math import exp, log
from typing import NamedTuple

import numpy as np

from dewitt.assets.credit import GRADED_YEARS, Credit
from dewitt.core.arrays import Floats, Ints
from dewitt.core.compiled import compiled_step, inlined_step
from dewitt.finance.rate_paths import RatePath


class Purchase(NamedTuple):
    term: int
    rating: int
    share: float


class Strategy(NamedTuple):
    """Its arrays are by line of `buy`."""

    months: Ints
    shares: Floats
    spreads: Floats
    """By line, graded year and whole term."""
    default_costs: Floats
    """By line and graded year."""
    sells: bool
    borrow_spread: float
    expense: float
    """Yearly, of the book value of everything held."""


def strategy_of(
    buy: Sequence[Purchase], credit: Credit, sells: bool, borrow_spread: float, expense: float
) -> Strategy:
    shares = np.array([line.share for line in buy])
    return Strategy(
        np.array([12 * line.term for line in buy]),
        shares / shares.sum(),
        np.array([credit.spreads(line.rating) for line in buy]),
        np.array([credit.default_costs(line.rating, line.term) for line in buy]),
        sells,
        borrow_spread,
        expense,
    )


class Market(NamedTuple):
    """A strategy's rates on one scenario, by month. All but the two yields are monthly."""

    short_rates: Floats
    """The three-month yield."""
    new_money: Floats
    loan_rates: Floats
    coupons: Floats
    """By month of purchase and line."""
    yields: Floats
    """The path's, by month and term."""
    places: tuple[Ints, Ints, Floats]
    """Where each number of months to run lies among the path's terms."""
    prices: Floats
    """By month, and by months since the purchase: the value of what 1 bought. Each is NaN until it is first needed."""


def market_on(path: RatePath, strategy: Strategy) -> Market:
    terms, longest = strategy.months // 12, int(strategy.months.max())
    graded_year = np.minimum(np.arange(len(path.yields)) // 12, GRADED_YEARS - 1)
    bought = path.par_yields(terms) + strategy.spreads[np.arange(len(terms)), :, terms].T[graded_year]
    short_rates, new_money = path.par_yields([0.25])[:, 0].copy(), (bought * strategy.shares).sum(axis=1)
    return Market(
        short_rates,
        monthly(new_money),
        monthly(np.maximum(new_money, short_rates) + strategy.borrow_spread),
        np.ascontiguousarray(monthly(bought)),
        np.ascontiguousarray(path.yields),
        path.places_of(np.arange(longest + 1) / 12),
        np.full((len(path.yields), longest), np.nan),
    )


def monthly(semiannual: Floats) -> Floats:
    return np.expm1(np.log1p(semiannual / 2) / 6)


@compiled_step
def price_of(strategy: Strategy, market: Market, month: int, bought: int) -> float:
    """The market value at a month of the bonds that 1 bought at another, less any that have matured."""
    (below, above, weights), yields, price = market.places, market.yields[month], 0.0
    year = min(month // 12, GRADED_YEARS - 1)
    for line in range(len(strategy.months)):
        left = strategy.months[line] - (month - bought)
        if left > 0:
            treasury = yields[below[left]] * (1 - weights[left]) + yields[above[left]] * weights[left]
            spread = strategy.spreads[line, year, (left + 11) // 12]
            force = log(1 + (treasury + spread) / 2) * (1 / 6)
            discount = exp(-force * left)
            annuity = left * (1 - force * (left + 1) / 2)  # the limit at a yield of 0
            if abs(force) > 1e-7:
                annuity = (1 - discount) / _rate_of(force)
            price += strategy.shares[line] * (market.coupons[bought, line] * annuity + discount)
    return price


@inlined_step
def _rate_of(force: float) -> float:
    """`exp(force) - 1` by its series, which is quicker. It is as exact, for any force that a month can have."""
    rest = 1 / 24 + force * (1 / 120 + force * (1 / 720 + force * (1 / 5040)))
    return force * (1 + force * (1 / 2 + force * (1 / 6 + force * rest)))
