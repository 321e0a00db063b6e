"""The Gompertz-Makeham law: a force of mortality of a + b c^x."""

import numpy as np
import pandas as pd
from scipy.optimize import minimize

from dewitt.building.checking import AgeList, Amounts, Rates, at, step
from dewitt.core.arrays import Floats
from dewitt.core.errors import ConfigError


@step
def fit_makeham(deaths: Amounts, exposure: Amounts, ages: AgeList, constant: bool = True) -> Rates:
    """Fit a + b c^x to the deaths at these ages by Poisson likelihood.

    Without `constant`, a is 0, which is Gompertz's law. The result's `attrs["parameters"]` has a, b and c.

    Args:
        deaths, exposure: What was observed, by age. The exposure is central.
        ages: The ages of the table that it makes.
        constant: Whether the law has its term a.

    Example:
        >>> from dewitt import building
        >>> deaths, exposure = {60: 100, 61: 110, 62: 121, 63: 133}, dict.fromkeys(range(60, 64), 10_000)
        >>> round(float(building.fit_makeham(deaths, exposure, "60-63", constant=False).attrs["parameters"]["c"]), 2)
        1.1
    """
    wanted = np.array(list(ages))
    seen = exposure[exposure.index.isin(wanted) & (exposure > 0)]
    died, lived = at(deaths, seen.index, "deaths").to_numpy(), seen.to_numpy()
    if np.count_nonzero(died) < 4:
        raise ConfigError("it needs deaths at four or more of these ages. Give more ages.")
    # About the middle age, in decades, and in units of the overall rate, the three unknowns are of like size.
    overall, middle = died.sum() / lived.sum(), np.average(seen.index, weights=died)
    decades = (seen.index.to_numpy() - middle) / 10

    def loss(guess: Floats) -> tuple[float, Floats]:
        ageing = np.exp(guess[1] + guess[2] * decades)
        force = guess[0] + ageing
        slope = (overall * lived - died / force) / died.sum()
        misfit = (overall * lived @ force - died @ np.log(force)) / died.sum()
        return misfit, np.array([slope.sum(), slope @ ageing, slope @ (ageing * decades)])

    bounds = [(0, None if constant else 0), (-20, 20), (-5, 5)]
    best = minimize(loss, [0, 0, 1], jac=True, bounds=bounds, options={"ftol": 1e-15, "gtol": 1e-10})
    level = overall * best.x[0]
    size = overall * np.exp(best.x[1])
    growth = best.x[2] / 10
    if not np.isfinite(best.fun) or growth <= 0 or best.x[2] == 5:
        raise ConfigError("these deaths do not rise with age as the law requires. Choose other ages.")
    rates = pd.Series(-np.expm1(-level - size * np.exp(growth * (wanted - middle))), wanted)
    # The fit is to the force over a whole year of age, and b belongs to the force at an exact age.
    b = size * np.exp(-growth * middle) * growth / np.expm1(growth)
    rates.attrs["parameters"] = {"a": float(level), "b": float(b), "c": float(np.exp(growth))}
    return rates
