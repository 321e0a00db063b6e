"""The run-off of each case that is priced. Its periods count from its own day of sale, and go on to the very end."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from dewitt.annuity import projection as measure
from dewitt.annuity.assumptions import Assumptions
from dewitt.annuity.parts import Parts
from dewitt.annuity.projection import Timeline
from dewitt.annuity.projection_sums import as_numbers, project_records
from dewitt.bases.choice import Bases
from dewitt.config.office_settings import ProfitSettings
from dewitt.core.arrays import Floats
from dewitt.core.calendar import NEVER, close_of
from dewitt.jobs.projection.sums import Shape

_CELLS = 2_000
"""Cases times scenarios times periods a year, in one piece. Its arrays then take about 15 MB."""


@dataclass(frozen=True)
class Terms:
    """Everything that a price rests on, beside the records."""

    target_return: float
    profit: ProfitSettings
    lapse_before_start: float
    shape: Shape
    bases: Bases
    """The experience under each scenario, and then the reserve that is held."""


class Cases(NamedTuple):
    """The exact sums of `project_records`, with an axis for the case before that of the scenario."""

    names: list[str]
    by_date: Floats
    risk: Floats
    wait: float
    """The years from the valuation date to the sale."""

    def figures(self, scenario: int, place: int) -> Floats:
        """One measure, by date and case."""
        return as_numbers(self.by_date[:, :, scenario, place])


def run_offs(
    terms: Terms, names: pd.Series, parts: Parts, assumptions: list[Assumptions], weights: Floats
) -> Iterator[Cases]:
    """A few cases at a time. `names` has each record's case, whose records must be sold on one day."""
    shape, start = terms.shape, int(close_of(terms.shape.start))
    scenarios, per_year = len(shape.scenarios), 12 // shape.months
    size, lapse_force = max(_CELLS // (scenarios * per_year), 1), -np.log1p(-terms.lapse_before_start) / 360
    names_of, sold = names.to_numpy(object), parts.records["now"]
    for day in np.unique(sold):
        of_day = np.flatnonzero(sold == day)
        numbers, distinct = pd.factorize(names_of[of_day])
        days = np.arange(day, min(day + 360 * 300, NEVER + 360), 30 * shape.months)
        timeline = Timeline(days, per_year, lapse_force)
        for piece, places in pd.Series(numbers).groupby(numbers // size).indices.items():
            rows, first = of_day[places], piece * size
            stacked = np.stack([each.take(rows) for each in assumptions], axis=1, dtype=assumptions[0].dtype)
            sums = project_records(
                parts.take(rows),
                stacked,
                scenarios,
                terms.bases.grid,
                timeline,
                weights[rows],
                cases=numbers[places] - first,
            )
            yield Cases(
                list(distinct[first : first + size]),
                sums.by_date.reshape(len(sums.by_date), -1, scenarios, measure.RESERVES + 1, 2),
                sums.risk.reshape(-1, scenarios, *sums.risk.shape[1:]),
                (day - start) / 360,
            )
