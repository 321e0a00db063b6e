"""Carriere's law for the whole of life, from his discussion of the 1994 group annuity report (TSA 47).

With y = ln(-ln(1 - q)), -y is a sum of three curves, each with a weight psi, a place m and a spread sigma.
"""

import numpy as np
import pandas as pd
from scipy.optimize import least_squares

from dewitt.building.checking import Rates, span, step
from dewitt.core.arrays import Floats
from dewitt.core.errors import ConfigError
from dewitt.tables.fields import Sex

_PARAMETERS = [f"{name}{curve}" for curve in (1, 2, 3) for name in ("psi", "m", "sigma")]
_STARTS = ([80, 20, 70, 10, 10, 5], [90, 40, 60, 30, 10, 5], [100, 50, 100, 70, 10, 5])
"""Places and spreads to search from. The loss has more than one local minimum."""


def curves(ages: Floats, shapes: Floats, sex: str) -> Floats:
    """A column for each curve, from m and sigma for each in turn. The second has another form for men."""
    first, second, third = ((ages / m) ** (m / sigma) for m, sigma in shapes.reshape(3, 2))
    middle = -np.expm1(-1 / second) if sex == "male" else np.exp(-second)
    childhood = third * np.exp(-third) * shapes[4] / (ages * shapes[5])
    return np.nan_to_num(np.column_stack([np.exp(-first), middle, childhood]), posinf=0.0)


@step
def fit_carriere(rates: Rates, sex: Sex) -> Rates:
    """Fit Carriere's nine parameters by least squares in ln(-ln(1 - q)).

    The result's `attrs["parameters"]` has them, and the `loss`.

    Args:
        rates: The table, for the whole of life.
        sex: Whose it is. The law has a form for each.

    Example:
        >>> import dewitt
        >>> from dewitt import building
        >>> fitted = building.fit_carriere(dewitt.get_table("gam-1994-basic")["male"].loc[:100], "male")
        >>> fitted.round(3).to_dict()[65]
        0.015
    """
    if len(rates) < 20 or rates.index[0] < 1 or not rates.between(0, 1, inclusive="neither").all():
        raise ConfigError("it needs 20 or more ages from 1 up, with no rate of 0 or 1. Keep only such ages.")
    ages, target = rates.index.to_numpy(float), -np.log(-np.log1p(-rates.to_numpy()))

    def weighted(logs: Floats) -> tuple[Floats, Floats]:
        """The weights enter linearly, so they are solved for and only six unknowns are searched."""
        columns = curves(ages, np.exp(logs), sex)
        weights = np.linalg.lstsq(columns, target, rcond=None)[0]
        return weights, columns @ weights - target

    searches = (
        least_squares(lambda logs: weighted(logs)[1], np.log(start), bounds=(0, 6), max_nfev=200)
        for start in _STARTS
    )
    best = min(searches, key=lambda search: search.cost)
    weights, shapes = weighted(best.x)[0], np.exp(best.x)
    fitted = pd.Series(
        -np.expm1(-np.exp(-curves(np.array(span(rates), float), shapes, sex) @ weights)), span(rates)
    )
    found = np.column_stack([weights, shapes.reshape(3, 2)]).ravel().tolist()
    fitted.attrs["parameters"] = {**dict(zip(_PARAMETERS, found, strict=True)), "loss": 2 * float(best.cost)}
    return fitted
