"""Spreads and default costs, which grade from today's to their long-term levels as in VM-20 section 9.F."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from dewitt.core.arrays import Floats

TREASURY, LOWEST_RATING = 0, 20
"""The other ratings run from 1, for Aaa, to 20, for Ca."""
LONGEST_TERM = 100
_GRADING = np.array([1, 2 / 3, 1 / 3, 0])
"""The weight of today's spread in each year of the projection. The last serves every later year."""
GRADED_YEARS = len(_GRADING)
ByRating = Mapping[int, Mapping[float, float]]
"""A table as it is given: for each rating, the figure at each term that it lists."""


@dataclass(frozen=True, eq=False)
class Credit:
    """Each array is by rating and by whole term. It is NaN for a rating that its table lacks."""

    current: Floats
    long_term: Floats
    cost: Floats

    def spreads(self, rating: int) -> Floats:
        """By graded year and whole term."""
        return self.long_term[rating] + _GRADING[:, None] * (self.current[rating] - self.long_term[rating])

    def default_costs(self, rating: int, term: int, adjustment: float = 0.0) -> Floats:
        """Yearly, by graded year. A Treasury takes no net spread `adjustment`."""
        at = rating, min(term, LONGEST_TERM)
        cost, widening = self.cost[at], (self.current[at] - self.long_term[at]) / 4
        return cost + _GRADING * (min(max(widening, -cost), 2 * cost) + adjustment * (rating != TREASURY))


def credit_of(current: ByRating, long_term: ByRating, cost: ByRating) -> Credit:
    """A rating with no long-term spreads keeps its current ones."""
    return Credit(*map(_at_whole_terms, (current, {**current, **long_term}, cost)))


def _at_whole_terms(table: ByRating) -> Floats:
    figures = np.full((LOWEST_RATING + 1, LONGEST_TERM + 1), np.nan)
    for rating, by_term in table.items():
        figures[rating] = np.interp(np.arange(LONGEST_TERM + 1), *np.array(sorted(by_term.items())).T)
    figures[TREASURY] = 0.0
    return figures
