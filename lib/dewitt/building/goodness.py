"""Tests of a graduation: its fit to the deaths, and its smoothness (Peterson, TSA 4, Appendix A)."""

import numpy as np
import pandas as pd

from dewitt.building.checking import Amounts, Rates, Values, at, checked, closes, span
from dewitt.core.errors import ConfigError

_FEWEST_EXPECTED = 5
"""Below this a cell's deviation is far from normal, so neighbouring ages are pooled."""


def against_table(rates: pd.Series, deaths: pd.Series, exposure: pd.Series) -> pd.DataFrame:
    """Exposure, deaths and expected deaths, at each age that has exposure and a rate between 0 and 1."""
    usable = rates.index[rates.between(0, 1, inclusive="neither")]
    seen = exposure[exposure.index.isin(usable) & (exposure > 0)]
    expected = -seen * np.log1p(-rates[seen.index])
    return pd.DataFrame(
        {"exposure": seen, "deaths": at(deaths, seen.index, "deaths"), "expected_deaths": expected}
    )


def _common_ages(rates: pd.Series, deaths: pd.Series, exposure: pd.Series) -> pd.DataFrame:
    cells = against_table(rates, deaths, exposure)
    if cells.empty:
        raise ConfigError("the table and the experience have no age in common. Check the ages of each.")
    return cells


@checked
def actual_to_expected(rates: Rates, deaths: Amounts, exposure: Amounts) -> pd.DataFrame:
    """Deaths against those that the rates expect, by five-year groups and for all. Exposure is central.

    Args:
        rates: The table.
        deaths, exposure: What was observed, by age.

    Example:
        >>> import pandas as pd
        >>> from dewitt import building
        >>> table = building.actual_to_expected(pd.Series({60: 0.01}), pd.Series({60: 11}), pd.Series({60: 1000}))
        >>> table["actual_to_expected"].round(3).tolist()
        [1.094, 1.094]
    """
    cells = _common_ages(rates, deaths, exposure)
    groups = {
        f"{group.index[0]}-{group.index[-1]}": group.sum() for _, group in cells.groupby(cells.index // 5)
    }
    frame = pd.DataFrame({**groups, "all": cells.sum()}).T.rename_axis("ages")
    return frame.assign(actual_to_expected=frame["deaths"] / frame["expected_deaths"])


@checked
def goodness_of_fit(rates: Rates, deaths: Amounts, exposure: Amounts) -> pd.Series:
    """Tests on (actual - expected) / sqrt(expected), in cells that expect five deaths or more.

    Args:
        rates: The table.
        deaths, exposure: What was observed, by age.

    Example:
        >>> import pandas as pd
        >>> from dewitt import building
        >>> tests = building.goodness_of_fit(pd.Series({60: 0.01}), pd.Series({60: 11}), pd.Series({60: 1000}))
        >>> tests.round(2).to_dict()["chi_square"]
        0.09
    """
    pooled = [np.zeros(2)]
    for cell in _common_ages(rates, deaths, exposure)[["deaths", "expected_deaths"]].to_numpy():
        if pooled[-1][1] >= _FEWEST_EXPECTED:
            pooled.append(np.zeros(2))
        pooled[-1] += cell
    if len(pooled) > 1 and pooled[-1][1] < _FEWEST_EXPECTED:
        pooled[-2:] = [pooled[-2] + pooled[-1]]
    actual, expected = np.transpose(pooled)
    deviations = (actual - expected) / np.sqrt(expected)
    return pd.Series(
        {
            "cells": len(deviations),
            "chi_square": deviations @ deviations,
            "positive_deviations": np.count_nonzero(deviations > 0),
            "sign_changes": np.count_nonzero(np.diff(np.sign(deviations[deviations != 0]))),
            "deviations_over_2": np.count_nonzero(np.abs(deviations) > 2),
        }
    )


@checked
def smoothness(rates: Values) -> pd.Series:
    """Sums of squared differences, and at how many ages past 30 the rate falls. A closing 1 is left out.

    Args:
        rates: The table.

    Example:
        >>> import dewitt
        >>> from dewitt import building
        >>> building.smoothness(dewitt.get_table("annuity-2000")["male"]).index.tolist()
        ['squared_second_differences', 'squared_third_differences', 'falls_after_age_30']
    """
    rates = at(rates, span(rates), "rates").iloc[: -1 if closes(rates) else None]
    return pd.Series(
        {
            "squared_second_differences": np.sum(np.diff(rates, 2) ** 2),
            "squared_third_differences": np.sum(np.diff(rates, 3) ** 2),
            "falls_after_age_30": np.count_nonzero(np.diff(rates.loc[30:]) < 0),
        }
    )
