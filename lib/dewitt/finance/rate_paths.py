"""Paths of interest: a curve of par yields for each month."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from dewitt.core.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class RatePath:
    """One scenario. Its last curve stands for ever."""

    name: str
    terms: Floats
    """In years, ascending."""
    yields: Floats
    """Semiannual par yields, by month from 0 and by term."""

    def up_to(self, month: int) -> "RatePath":
        """With just the curves from month 0 to this one."""
        return RatePath(
            self.name, self.terms, self.yields[np.minimum(np.arange(month + 1), len(self.yields) - 1)]
        )

    def par_yields(self, terms: ArrayLike) -> Floats:
        """By month and by these terms. They lie on a straight line between the path's own, and flat outside them."""
        below, above, weight = self.places_of(terms)
        return self.yields[:, below] * (1 - weight) + self.yields[:, above] * weight

    def places_of(self, terms: ArrayLike) -> tuple[Ints, Ints, Floats]:
        """The path's terms on either side of each of these, and the weight of the longer."""
        places = np.interp(np.asarray(terms), self.terms, np.arange(len(self.terms)))
        below = places.astype(np.int64)
        return below, np.minimum(below + 1, len(self.terms) - 1), places - below


class RatePaths(Protocol):
    """Some scenarios, which are sent to a task and are read or made there."""

    def read(self, months: int) -> Iterator[RatePath]:
        """One at a time. No curve after so many months will be used."""


def level(terms: Floats, yields: Floats) -> RatePath:
    """The path on which one curve stands for ever."""
    return RatePath("level", terms, yields[None, :])


def by_month(months: Ints, curves: Floats) -> Floats:
    """A curve for every month, on straight lines between those given. The months ascend from 0."""
    if len(months) > months[-1]:
        return curves
    return np.column_stack([np.interp(np.arange(months[-1] + 1), months, each) for each in curves.T])
