"""What a business earns, period by period: its profit, and what is left for its owner after tax and capital.

The assets equal the reserve and the capital at each date. Every line is linear in the business's figures.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from dewitt.config.office_settings import ProfitSettings
from dewitt.core.arrays import Floats
from dewitt.finance.curve import flat


class Business(NamedTuple):
    """Time is the first axis, and the groups are the second. The first two have the start too, so one row more."""

    records: Floats
    reserves: Floats
    benefits: Floats
    premiums: Floats
    premium_interest: Floats
    """What the whole of each premium earns, from its issue to the end of its period."""


class Earnings(NamedTuple):
    """By period and group."""

    premiums: np.ndarray
    income: np.ndarray
    benefits: np.ndarray
    expenses: np.ndarray
    reserve_change: np.ndarray
    profit: np.ndarray
    tax: np.ndarray
    capital: np.ndarray
    """At the end of the period."""
    distributable: np.ndarray


def earnings(
    business: Business,
    settings: ProfitSettings,
    earned: float,
    h: float,
    rounded: Callable[[Floats], np.ndarray] = np.asarray,
) -> Earnings:
    """For periods of `h` years, with the assets earning `earned` a year.

    Each amount is `rounded` before it is added to another, so that rows in whole cents add up exactly.
    """
    records, reserves, benefits, premiums, premium_interest = business
    costs, interest = settings.expenses, flat(earned).interest

    middles = (np.arange(len(benefits))[:, None] + 0.5) * h
    upkeep = costs.per_record * h * (1 + costs.inflation) ** middles * (records[:-1] + records[1:]) / 2
    running = upkeep + costs.of_benefits * benefits
    expenses = running + costs.of_premium * premiums
    income = (
        reserves[:-1] * interest(h)
        + premium_interest * (1 - costs.of_premium)
        - (benefits + running) * interest(h / 2)
    )
    inflows = [rounded(premiums), rounded(income)]
    outflows = [rounded(benefits), rounded(expenses), np.diff(rounded(reserves), axis=0)]
    profit = sum(inflows) - sum(outflows)

    # Only the tax reserve's share of a rise in the reserve is deducted.
    deducted = settings.tax_reserve_share * np.diff(reserves, axis=0)
    tax = rounded(settings.tax * (premiums + income - benefits - expenses - deducted))
    needed = settings.capital * reserves
    capital, its_income = rounded(needed), rounded(needed[:-1] * interest(h) * (1 - settings.tax))
    distributable = profit - tax + its_income - np.diff(capital, axis=0)
    return Earnings._make([*inflows, *outflows, profit, tax, capital[1:], distributable])
