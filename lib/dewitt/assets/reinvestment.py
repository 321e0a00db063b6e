"""One segment on one scenario, month by month: cash is invested, and a shortfall is met by sales or a loan."""

from math import isnan
from typing import NamedTuple

import numpy as np

from dewitt.assets.credit import GRADED_YEARS
from dewitt.assets.run_off import RunOff
from dewitt.assets.strategy import Market, Strategy, price_of
from dewitt.core.arrays import Floats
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


def ledger_of(
    start: Start, holdings: RunOff, outgo: Floats, strategy: Strategy, market: Market, every: int
) -> Ledger:
    """To the last month of the outgo. It has the market value of one month in `every`."""
    ledger, lines = Ledger(*np.zeros((len(Ledger._fields), len(outgo)))), np.zeros((2, len(strategy.months)))
    roll_forward(start, holdings, outgo, strategy, market, every, np.zeros(len(outgo)), lines, ledger)
    return ledger


@compiled
def roll_forward(
    start: Start,
    holdings: RunOff,
    outgo: Floats,
    strategy: Strategy,
    market: Market,
    every: int,
    par: Floats,
    lines: Floats,
    out: Ledger,
) -> None:
    """`par` keeps what is unsold of each month's purchase, and `lines` the book value and the coupons of each line."""
    share, book, loan, in_line, coupons = start.share, start.book_value, 0.0, lines[0], lines[1]
    for month in range(len(outgo)):
        flows, defaults = share * holdings.flows[month], share * holdings.default_costs[month]
        in_bought = 0.0
        for line in range(len(in_line) if month else 0):
            flows += coupons[line]
            defaults += (
                in_line[line] * strategy.default_costs[line, min((month - 1) // 12, GRADED_YEARS - 1)] / 12
            )
            then = month - strategy.months[line]
            if then >= 0:
                matured = par[then] * strategy.shares[line]
                flows, in_line[line] = flows + matured, in_line[line] - matured
                coupons[line] -= matured * market.coupons[then, line]
            in_bought += in_line[line]
        expenses = book * strategy.expense / 12 if month else 0.0
        interest = loan * market.loan_rates[month - 1] if month else 0.0
        cash = flows - defaults - expenses - outgo[month] - loan - interest + (0.0 if month else start.cash)

        before, book, gains = (
            book,
            share * holdings.book[month] + in_bought,
            share * holdings.call_gains[month],
        )
        out.income[month], loan = flows - gains + book - before, 0.0
        if cash > 0:
            par[month], out.bought[month], book = cash, cash, book + cash
            for line in range(len(in_line)):
                in_line[line] += cash * strategy.shares[line]
                coupons[line] += cash * strategy.shares[line] * market.coupons[month, line]
        elif cash < 0:
            worth = (
                share * holdings.market[month] + _worth(par, strategy, market, month)
                if strategy.sells
                else 0.0
            )
            sold = min(-cash, worth)
            if sold > 0:
                kept = 1 - sold / worth
                gains, share, book = gains + sold - book * (1 - kept), share * kept, book * kept
                for then in range(max(month - market.prices.shape[1], 0), month):
                    par[then] *= kept
                for line in range(len(in_line)):
                    in_line[line], coupons[line] = in_line[line] * kept, coupons[line] * kept
            loan, out.sold[month] = -cash - sold, sold

        out.market_value[month] = (
            np.nan if month % every else share * holdings.market[month] + _worth(par, strategy, market, month)
        )
        out.book_value[month], out.borrowed[month], out.share[month] = book, loan, share
        out.asset_flows[month], out.gains[month], out.loan_interest[month] = flows, gains, interest
        out.default_costs[month], out.investment_expenses[month] = defaults, expenses


@compiled_step
def _worth(par: Floats, strategy: Strategy, market: Market, month: int) -> float:
    """The market value of the bonds that have been bought."""
    worth, prices = 0.0, market.prices[month]
    for age in range(min(len(prices), month + 1)):
        if par[month - age]:
            if isnan(prices[age]):
                prices[age] = price_of(strategy, market, month, month - age)
            worth += par[month - age] * prices[age]
    return worth
