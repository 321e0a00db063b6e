"""Osculatory interpolation between evenly spaced pivots."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from dewitt.building.checking import Rates, span, step
from dewitt.core.arrays import Floats, Ints
from dewitt.core.errors import ConfigError, listed


@step
def jenkins(rates: Rates) -> Rates:
    """Jenkins' fifth-difference modified osculatory formula. It smooths, so it moves the pivots too.

    Fourth differences are taken as zero at the first two and the last two pivots.

    Args:
        rates: Evenly spaced pivots.

    Example:
        >>> import dewitt
        >>> from dewitt import building
        >>> pivots = building.pivots(dewitt.get_table("iam-1983-basic")["male"], "7-97:5")
        >>> building.jenkins(pivots).round(6).to_dict()[65]
        0.01428
    """
    pivots = _evenly_spaced(rates, 4)
    padded = _padded(_padded(pivots, 3), 3)
    second, fourth = np.diff(padded, 2)[1:-1], np.diff(padded, 4)
    return _everett(
        rates, lambda t, k: t * pivots[k] + t * (t**2 - 1) / 6 * second[k] - t**3 / 36 * fourth[k]
    )


@step
def karup_king(rates: Rates, level_off: bool = False) -> Rates:
    """The Karup-King formula, which passes through the pivots.

    The end slopes are those of a parabola through three pivots. `level_off` makes the last one zero.

    Args:
        rates: Evenly spaced pivots.
        level_off: Whether the table is flat at the last.

    Example:
        >>> from dewitt import building
        >>> building.karup_king({60: 0.01, 65: 0.016, 70: 0.026, 75: 0.042}).round(6).to_dict()[67]
        0.019424
    """
    pivots = _evenly_spaced(rates, 3)
    padded = _padded(pivots, 2)
    if level_off:
        padded[-1] = pivots[-2]
    second = np.diff(padded, 2)
    return _everett(rates, lambda t, k: t * pivots[k] + t**2 * (t - 1) / 2 * second[k])


def _evenly_spaced(rates: pd.Series, fewest: int) -> Floats:
    if len(rates) < fewest or len(set(np.diff(rates.index))) > 1:
        raise ConfigError(
            f"it needs {fewest} or more evenly spaced pivots, and has ages {listed(rates.index, 30)}. "
            "Choose them with the pivots step."
        )
    return rates.to_numpy()


def _padded(pivots: Floats, degree: int) -> Floats:
    """One more pivot at each end, on the polynomial of this degree through its neighbours."""
    weights = np.array({2: [3, -3, 1], 3: [4, -6, 4, -1]}[degree])
    return np.array([weights @ pivots[: degree + 1], *pivots, weights @ pivots[::-1][: degree + 1]])


def _everett(rates: pd.Series, half: Callable[[Floats, Ints], Floats]) -> pd.Series:
    """Add the parts that come from the pivots above and below each age."""
    place = (np.array(span(rates)) - rates.index[0]) / (rates.index[1] - rates.index[0])
    below = np.minimum(place.astype(np.int64), len(rates) - 2)
    return pd.Series(half(place - below, below + 1) + half(1 - (place - below), below), span(rates))
