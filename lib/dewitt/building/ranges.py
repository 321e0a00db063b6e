"""Changing the ages that a table covers."""

import numpy as np
import pandas as pd

from dewitt.building.checking import Values, at, span, step, still_closed
from dewitt.core.errors import ConfigError
from dewitt.tables.fields import Age


@step
def keep(rates: Values, from_age: Age | None = None, to_age: Age | None = None) -> Values:
    """Drop the ages outside these bounds.

    Args:
        rates: The table.
        from_age, to_age: The first and the last age to keep.

    Example:
        >>> from dewitt import building
        >>> building.keep({60: 0.01, 61: 0.02}, from_age=61).to_dict()
        {61: 0.02}
    """
    return rates.loc[from_age:to_age]


@step
def extend(rates: Values, to_age: Age, like: Values | None = None) -> Values:
    """Carry a table down or up to an age: level, or in a constant ratio to another table.

    Args:
        rates: The table.
        to_age: The age to reach.
        like: The table whose shape the new ages take.

    Example:
        >>> from dewitt import building
        >>> building.extend({60: 0.01}, to_age=61, like={60: 0.02, 61: 0.03}).round(6).tolist()
        [0.01, 0.015]
    """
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
    """Fill the ages between pivots in straight lines, as for a scale or a margin.

    Args:
        rates: The pivots.

    Example:
        >>> from dewitt import building
        >>> building.interpolate({60: 0.02, 64: 0.01}).round(6).tolist()
        [0.02, 0.0175, 0.015, 0.0125, 0.01]
    """
    return pd.Series(np.interp(span(rates), rates.index, rates), span(rates))
