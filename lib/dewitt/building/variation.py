"""The margin for random variation, as the 1994 group annuity report sets it (TSA 47, Tables 16 and 17)."""

from math import nan, sqrt

import numpy as np
from scipy.optimize import brentq

from dewitt.annuity.factors import Life, select_rates, value_of_rates, weighted_payments
from dewitt.annuity.terms import Annuity


def standard_deviation(life: Life, interest: float, annuity: Annuity, lives: int) -> float:
    """The standard deviation of the present value of so many independent single-life annuities."""
    # Woolhouse's weights are not probabilities, so the spread always comes from uniform deaths.
    exact = annuity.model_copy(update={"fractional": "udd"})
    times, chances = weighted_payments(select_rates(life, annuity), interest, exact)
    paid = np.cumsum((1 + interest) ** -times) / annuity.frequency
    chance_of_being_last = chances - np.append(chances[1:], 0.0)
    mean, mean_square = chance_of_being_last @ paid, chance_of_being_last @ paid**2
    return sqrt(lives * max(mean_square - mean**2, 0.0))


def margin_for(extra: float, life: Life, interest: float, annuity: Annuity) -> float:
    """The share to take off every rate so that the value rises by `extra`, or NaN if no share is enough."""
    rates = select_rates(life, annuity)
    target = value_of_rates(rates, interest, annuity) + extra

    def shortfall(margin: float) -> float:
        return target - value_of_rates(np.append((1 - margin) * rates[:-1], 1.0), interest, annuity)

    return nan if shortfall(1.0) > 0 else float(brentq(shortfall, 0.0, 1.0, xtol=1e-12))
