"""One segment on one scenario, month by month: cash is invested, and a shortfall is met by sales or a loan."""

from math import isnan
from typing import NamedTuple

import numpy as np

from dewitt.assets.credit import GRADED_YEARS
from dewitt.assets.run_off import RunOff
from dewitt.assets.strategy import Market, Strategy, price_of
from dewitt.core.arrays import Floats, Ints
from dewitt.core.compiled import compiled, compiled_step


class Ledger(NamedTuple):
    """By month. Net assets move by the income and the gains, less the three costs and the outgo."""

    book_value: Floats
    market_value: Floats
    """NaN in a month for which it was not asked."""
    borrowed: Floats
    income: Floats
    gains: Floats
    """On sales and calls."""
    default_costs: Floats
    investment_expenses: Floats
    loan_interest: Floats
    asset_flows: Floats
    bought: Floats
    sold: Floats
    """At market value."""
    share: Floats
    """The part of each starting holding that is still held."""


class Start(NamedTuple):
    share: float
    """Of every holding."""
    book_value: float
    """Of that share, with accrued interest."""
    cash: float


class _Bought(NamedTuple):
    """The bonds that have been bought, and are not yet sold."""

    par: Floats
    """By month of purchase, for all the lines of `buy` together. It is not lessened as they mature."""
    book: Floats
    """By line, as are the monthly `coupons`."""
    coupons: Floats
    months: Ints
    """Room for the months in which any were bought, in order."""


def ledger_of(
    start: Start, holdings: RunOff, outgo: Floats, strategy: Strategy, market: Market, every: int
) -> Ledger:
    """To the last month of the outgo. It has the market value of one month in `every`."""
    ledger = Ledger(*np.zeros((len(Ledger._fields), len(outgo))))
    book, coupons = np.zeros((2, len(strategy.months)))
    bought = _Bought(np.zeros(len(outgo)), book, coupons, np.zeros(len(outgo), np.int64))
    roll_forward(start, holdings, outgo, strategy, market, every, bought, ledger)
    return ledger


@compiled
def roll_forward(
    start: Start,
    holdings: RunOff,
    outgo: Floats,
    strategy: Strategy,
    market: Market,
    every: int,
    bought: _Bought,
    out: Ledger,
) -> None:
    share, book, loan, purchases = start.share, start.book_value, 0.0, 0
    for month in range(len(outgo)):
        # The month's flows come in, and pay its costs, its outgo and the loan.
        flows, defaults, bought_book = _collect(bought, strategy, market, month)
        flows += share * holdings.flows[month]
        defaults += share * holdings.default_costs[month]
        expenses = book * strategy.expense / 12 if month else 0.0
        interest = loan * market.loan_rates[month - 1] if month else 0.0
        cash = flows - defaults - expenses - outgo[month] - loan - interest + (0.0 if month else start.cash)
        opening, book = book, share * holdings.book[month] + bought_book
        gains, loan = share * holdings.call_gains[month], 0.0
        out.income[month] = flows - gains + book - opening

        # What is left buys bonds. What is short comes from a sale, and then from a new loan.
        if cash > 0:
            _buy(bought, cash, strategy, market, month)
            bought.months[purchases], purchases = month, purchases + 1
            out.bought[month], book = cash, book + cash
        elif cash < 0:
            loan, worth = -cash, 0.0
            if strategy.sells:
                worth = share * holdings.market[month] + _worth(bought, purchases, strategy, market, month)
            if worth > 0:
                sold = min(loan, worth)
                kept = 1 - sold / worth
                _keep(bought, kept, market, month)
                gains += sold - book * (1 - kept)
                out.sold[month], loan, share, book = sold, loan - sold, share * kept, book * kept

        worth = np.nan if month % every else _worth(bought, purchases, strategy, market, month)
        out.book_value[month], out.market_value[month] = book, share * holdings.market[month] + worth
        out.borrowed[month], out.share[month] = loan, share
        out.asset_flows[month], out.gains[month], out.loan_interest[month] = flows, gains, interest
        out.default_costs[month], out.investment_expenses[month] = defaults, expenses


@compiled_step
def _collect(bought: _Bought, strategy: Strategy, market: Market, month: int) -> tuple[float, float, float]:
    """Take out the bonds that mature. Gives the month's flows, its default costs and the book value that is left."""
    flows = defaults = book = 0.0
    year = min(max(month - 1, 0) // 12, GRADED_YEARS - 1)
    for line in range(len(strategy.months)):
        flows += bought.coupons[line]
        defaults += bought.book[line] * strategy.default_costs[line, year] / 12
        then = month - strategy.months[line]
        if then >= 0:
            matured = bought.par[then] * strategy.shares[line]
            flows += matured
            bought.book[line] -= matured
            bought.coupons[line] -= matured * market.coupons[then, line]
        book += bought.book[line]
    return flows, defaults, book


@compiled_step
def _buy(bought: _Bought, cash: float, strategy: Strategy, market: Market, month: int) -> None:
    bought.par[month] = cash
    for line in range(len(strategy.months)):
        bought.book[line] += cash * strategy.shares[line]
        bought.coupons[line] += cash * strategy.shares[line] * market.coupons[month, line]


@compiled_step
def _keep(bought: _Bought, kept: float, market: Market, month: int) -> None:
    """Sell all but this fraction of every bond."""
    running = bought.par[max(month - market.prices.shape[1], 0) : month]
    for place in range(len(running)):
        running[place] *= kept
    for line in range(len(bought.book)):
        bought.book[line] *= kept
        bought.coupons[line] *= kept


@compiled_step
def _worth(bought: _Bought, purchases: int, strategy: Strategy, market: Market, month: int) -> float:
    """The market value of the bonds that have been bought."""
    worth, prices = 0.0, market.prices[month]
    for place in range(purchases - 1, -1, -1):
        then = bought.months[place]
        age, par = month - then, bought.par[then]
        if age >= len(prices) or not par:  # these have matured or were all sold, and so have all before them
            break
        if isnan(prices[age]):
            prices[age] = price_of(strategy, market, month, then)
        worth += par * prices[age]
    return worth
