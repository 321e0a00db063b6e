"""The premium at which a sale's distributable earnings, discounted at the target, are worth nothing.

They are linear in the premium. So they are worked out once with none, and once for a premium of 1 alone.

Sums over time are running sums, which add in one order however many cases lie side by side.
"""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from dewitt.annuity import projection as measure
from dewitt.core.arrays import Floats, Mask
from dewitt.core.errors import ConfigError, listed
from dewitt.finance.curve import flat
from dewitt.jobs.common.earnings import Business, earnings
from dewitt.jobs.projection.pricing.cases import Cases, Terms


class Flows(NamedTuple):
    """By date and case. The first date is just before the sale, and so has nothing."""

    records: Floats
    reserves: Floats
    benefits: Floats

    def times(self, scale: Floats | float) -> "Flows":
        """The same lives, with payments so many times as large."""
        return Flows(self.records, self.reserves * scale, self.benefits * scale)


class Solved(NamedTuple):
    """By case. The benefits, expenses and tax are present values at the earned rate."""

    premium: Floats
    strain: Floats
    benefits: Floats
    expenses: Floats
    tax: Floats
    is_reached: Mask
    """Whether the target is a return: the owner puts something in first, and gets it back later."""


def flows_of(cases: Cases, terms: Terms, scenario: int) -> Flows:
    flows = Flows(
        *(cases.figures(scenario, each) for each in (measure.RECORDS, measure.RESERVES, measure.BENEFITS))
    )
    flows.records[0] = flows.reserves[0] = 0
    # The cost of a record is that of the valuation date, and has risen by the day of sale.
    return flows._replace(records=flows.records * (1 + terms.profit.expenses.inflation) ** cases.wait)


def solved(flows: Flows, terms: Terms, scenario: int) -> Solved:
    earned, h = terms.profit.earned + terms.shape.interest_shifts[scenario], terms.shape.months / 12
    none, one = np.zeros((len(flows.benefits) - 1, 1)), np.ones((1, 1))
    unpaid = earnings(
        Business(flows.records, flows.reserves, flows.benefits[1:], none, none), terms.profit, earned, h
    )
    alone = Business(np.zeros((2, 1)), np.zeros((2, 1)), 0 * one, one, one * flat(earned).interest(h))
    paid = earnings(alone, terms.profit, earned, h)

    # The premium's earnings all fall at the end of the first period, so the others are discounted to then.
    later = h * np.arange(len(none))[:, None]
    worth = unpaid.distributable * flat(terms.target_return).discount(later)
    premium = -_total(worth) / paid.distributable[0]
    at_middle, at_end = (flat(earned).discount(later + years) for years in (h / 2, h))
    return Solved(
        premium,
        -(unpaid.profit.cumsum(axis=0).min(axis=0) + premium * paid.profit[0]).clip(max=0),
        _total(unpaid.benefits * at_middle),
        _total(unpaid.expenses * at_middle) + premium * paid.expenses[0],
        _total(unpaid.tax * at_end) + premium * paid.tax[0] * at_end[0],
        # The value must not rise with the rate. It is level where everything is paid in the first period.
        (premium > 0) & (_total(worth * later) > -0.005),
    )


def _total(by_period: Floats) -> Floats:
    return by_period.cumsum(axis=0)[-1]


def refuse_unreached(cases: Collection[str], terms: Terms) -> None:
    if len(cases):
        raise ConfigError(
            f"No premium gives a return of {100 * terms.target_return:g}% on {listed(cases, 5)}. A return needs a loss "
            "at the sale that later earnings repay, at a premium above 0. Check pricing.target_return. If it is right, "
            f"the reserve on {terms.profit.reserve} and the capital do not cover the later benefits and expenses: name "
            "a stronger projection.profit.reserve, raise projection.profit.capital, or price small contracts "
            "together with pricing.by."
        )
