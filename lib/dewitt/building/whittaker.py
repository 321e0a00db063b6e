"""Whittaker-Henderson graduation: a weighted balance of fit and smoothness."""

from typing import Annotated

import numpy as np
import pandas as pd
from pydantic import Field

from dewitt.building.checking import Amounts, AmountsOrNumber, Rates, at, span, step
from dewitt.core.arrays import Floats
from dewitt.core.errors import ConfigError
from dewitt.files.fields import Number, Whole

Smoothing = Annotated[Number, Field(gt=0, le=1e18)]


@step
def whittaker_henderson(
    rates: Rates,
    weights: AmountsOrNumber,
    smoothing: Smoothing,
    order: Annotated[Whole, Field(ge=1, le=6)] = 3,
) -> Rates:
    """Minimise the weighted squared errors plus `smoothing` times the squared differences of this order.

    A missing age has no weight, and is filled in.

    Args:
        rates: The crude rates.
        weights: One number, or one for each age, such as the exposure.
        smoothing: The larger it is, the smoother the table.
        order: Of the differences.

    Example:
        >>> from dewitt import building
        >>> crude = {60: 0.01, 61: 0.016, 62: 0.012, 63: 0.018}
        >>> building.whittaker_henderson(crude, weights=1, smoothing=10, order=2).round(4).tolist()
        [0.011, 0.013, 0.015, 0.017]
    """
    differences = np.diff(np.eye(len(span(rates))), order, axis=0)
    return _graduated(rates, at(weights, rates.index, "weights"), np.sqrt(smoothing) * differences, order)


@step
def peterson(
    rates: Rates,
    exposure: Amounts,
    smoothing: Smoothing,
    growth: Annotated[Number, Field(ge=1, le=2)],
    like: Rates | None = None,
) -> Rates:
    """Peterson's Whittaker-Henderson, which tends to Makeham's law where data are thin (TSA 4, Appendix A).

    It is smoothest where first differences grow by the factor `growth` a year. The weights are exposure / pq,
    with q from the table `like`, or else from the crude rates.

    Args:
        rates, exposure: The crude rates, and their exposure by age.
        smoothing: The larger it is, the smoother the table.
        growth: About 1.1 for adults.
        like: A table for the weights.

    Example:
        >>> from dewitt import building
        >>> crude, exposure = {60: 0.01, 61: 0.016, 62: 0.012, 63: 0.018}, dict.fromkeys(range(60, 64), 1000)
        >>> building.peterson(crude, exposure, smoothing=1.5e6, growth=1.1).round(4).tolist()
        [0.0107, 0.0126, 0.0145, 0.0168]
    """
    q = rates if like is None else at(like, rates.index, "like")
    if len(certain := q[(q == 0) | (q == 1)]):
        raise ConfigError(
            f"the rate at age {certain.index[0]} is {certain.iloc[0]:g}, which gives it endless weight. "
            "Name a standard table in like, or keep fewer ages."
        )
    first, root = np.diff(np.eye(len(span(rates))), axis=0), np.sqrt(growth)
    weights = at(exposure, rates.index, "exposure") / (q * (1 - q))
    return _graduated(rates, weights, np.sqrt(smoothing) * (first[1:] / root - root * first[:-1]), 2)


def _graduated(rates: pd.Series, weights: pd.Series, roughness: Floats, order: int) -> pd.Series:
    if (weights > 0).sum() <= order or not np.isfinite(weights).all():
        raise ConfigError(f"it needs more than {order} ages with a finite weight above 0. Keep more ages.")
    crude, root = (values.reindex(span(rates), fill_value=0.0).to_numpy() for values in (rates, weights**0.5))
    # Least squares on the stacked rows stays accurate at a smoothing that would ruin the normal equations.
    rows = np.vstack([np.diag(root), roughness])
    targets = np.append(root * crude, np.zeros(len(roughness)))
    return pd.Series(np.linalg.lstsq(rows, targets, rcond=None)[0], span(rates))
