"""Tables that can be used, and can hardly be meant."""

from collections.abc import Iterator

import numpy as np

from dewitt.findings import Code, Finding, finding
from dewitt.tables.rates import Floats, Rates, Table

_CLOSED_BY = 110


def _in_retirement(rates: Rates) -> Floats:
    """For a scale by year, those of its last year, which go on for ever."""
    values = rates.values[(rates.ages >= 60) & (rates.ages <= 85)]
    return values[:, -1] if values.ndim > 1 else values


def doubts_about(table: Table) -> Iterator[Finding]:
    for rates in table.rates.values():
        retired = _in_retirement(rates)
        if table.kind == "improvement" and len(retired) and np.median(retired) < 0:
            yield finding(
                Code.ODD_ASSUMPTION,
                f"{table.name} is negative at most ages from 60 to 85, so mortality worsens for ever. If its "
                "publisher writes improvement as a negative number, change the signs.",
            )
        if table.kind == "mortality" and 100 <= rates.last_age < _CLOSED_BY and rates.values[-1] < 0.9:
            yield finding(
                Code.OPEN_TABLE,
                f"{table.name} ends at age {rates.last_age} with a rate of {rates.values[-1]:g}. That is taken as 1, "
                "so nobody lives longer and reserves are too low. Extend the table to where its rate is 1.",
            )
    if table.kind == "mortality" and len(table.rates) == 2:
        male, female = map(_in_retirement, table.rates.values())
        if len(male) == len(female) > 10 and (female > 1.1 * male).all():
            yield finding(
                Code.ODD_ASSUMPTION,
                f"In {table.name}, women die sooner than men at every age from 60 to 85. Check that the sexes "
                "are not swapped.",
            )
