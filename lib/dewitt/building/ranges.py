"""Changing the ages that a table covers."""

import numpy as np
import pandas as pd

from dewitt.building.checking import Values, at, span, step, still_closed
from dewitt.errors import ConfigError
from dewitt.tables.fields import Age


@step
def keep(rates: Values, from_age: Age | None = None, to_age: Age | None = None) -> Values:
    """Drop the ages outside these bounds."""
    return rates.loc[from_age:to_age]


@step
def extend(rates: Values, to_age: Age, like: Values | None = None) -> Values:
    """Carry a table down or up to an age: level, or in a constant ratio to another table."""
    first, last = rates.index[0], rates.index[-1]
    if first <= to_age <= last:
        raise ConfigError(f"the table already runs from {first} to {last}. Give a to_age outside those.")
    edge, ages = (first, range(to_age, first)) if to_age < first else (last, range(last + 1, to_age + 1))
    if like is None:
        return pd.concat([rates, at(rates[edge], ages, "rates")])
    shape = at(like, [edge, *ages], "like")
    if shape[edge] == 0:
        raise ConfigError(f"like is 0 at age {edge}, so there is no ratio to it. Use another table.")
    return pd.concat([rates, still_closed(like, shape.drop(edge) * rates[edge] / shape[edge])])


@step
def interpolate(rates: Values) -> Values:
    """Fill the ages between pivots in straight lines, as for a scale or a margin."""
    return pd.Series(np.interp(span(rates), rates.index, rates), span(rates))
