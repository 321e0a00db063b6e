"""The monthly grid, on which month `m` lies `m / 12` years after the close of the valuation date."""

import numpy as np

from dewitt.core.arrays import Floats, Ints
from dewitt.finance.curve import Curve


def gridded(days: Ints, amounts: Floats) -> Floats:
    """Amounts by month. One that falls between two months is shared between them, with more for the nearer."""
    months, rest = np.divmod(days, 30)
    later, size = amounts * (rest / 30), (int(days.max()) + 29) // 30 + 1
    sums = np.bincount(months, amounts - later, size + 1) + np.bincount(months + 1, later, size + 1)
    return np.asarray(sums[:size], float)


def years_to(amounts: Floats) -> Floats:
    """The time of each month of these amounts."""
    return np.arange(len(amounts)) / 12


def up_to(month: int, amounts: Floats) -> Floats:
    """The amounts of the months from 0 to this one, with zeros where they end sooner."""
    return np.pad(amounts[: month + 1], (0, max(month + 1 - len(amounts), 0)))


def values_at(amounts: Floats, force: float) -> Floats:
    """The value at each month of the amounts after it, at one continuous rate."""
    return values_on(amounts, np.exp(-force * years_to(amounts)))


def values_on(amounts: Floats, discount: Floats) -> Floats:
    """The same, with a discount factor for each month."""
    return np.append(np.cumsum((amounts * discount)[:0:-1])[::-1], 0.0) / discount


def curve_from_rates(rates: Floats) -> Curve:
    """With a term for each month, from what 1 earns in each month from 1. The last rate goes on for ever."""
    terms = np.arange(1, len(rates) + 1) / 12
    return Curve(terms, np.expm1(np.cumsum(np.log1p(rates)) / terms))


def force_for(amounts: Floats, price: float) -> float:
    """The one continuous rate at which these amounts, none negative, are worth the price. NaN if there is none."""
    months = np.flatnonzero(amounts[1:]) + 1
    later, years, owed = amounts[months], months / 12, price - amounts[0]
    if not len(months):
        return 0.0
    if owed <= 0:
        return np.nan
    # The log of the value is convex in the rate, so Newton's method cannot fail on it.
    force = 0.0
    with np.errstate(all="ignore"):  # an absurd price overflows, and gives NaN
        for _ in range(100):
            values = later * np.exp(-force * years)
            total = values.sum()
            force += (step := np.log(total / owed) * total / (values * years).sum())
            if not abs(step) > 1e-9:
                break
    return float(force)


def by_year(amounts: Floats) -> Floats:
    """The sums of months 0 to 12, of 13 to 24, and so on."""
    years = max((len(amounts) + 10) // 12, 1)
    sums = up_to(12 * years, amounts)[1:].reshape(years, 12).sum(axis=1)
    sums[0] += amounts[0]
    return sums
