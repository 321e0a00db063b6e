"""An entity's reserve from its segments' amounts needed, and the other figures of that distribution."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dewitt.core.arrays import Floats, Ints


def tail_weights(count: int, level: int = 70) -> Floats:
    """For amounts in falling order. The last one in the tail may take a part weight."""
    size = count * (100 - level) / 100
    return np.clip(size - np.arange(count), 0, 1) / size


def cte(amounts: Ints, level: int = 70) -> float:
    """The mean of those above the percentile. Taken from the largest, equal amounts give exactly that amount."""
    falling = np.sort(amounts)[::-1]
    return float(falling[0] + (tail_weights(len(amounts), level) * (falling - falling[0])).sum())


def _whole(cents: float) -> int:
    return int(np.floor(cents + 0.5))


@dataclass(frozen=True, eq=False)
class Reserve:
    """One entity on one strategy and one mortality. Every amount is in cents."""

    scenarios: Sequence[str]
    needed: Ints
    """By scenario and segment."""
    floor: int

    @cached_property
    def totals(self) -> Ints:
        return self.needed.sum(axis=1)

    @cached_property
    def by_scenario(self) -> Ints:
        return np.maximum(self.totals, self.floor)

    @cached_property
    def order(self) -> Ints:
        """The places of the scenarios, from the one that needs most."""
        return np.argsort(-self.totals, kind="stable")

    @cached_property
    def amount(self) -> int:
        return _whole(cte(self.by_scenario))

    @property
    def nearest(self) -> str:
        """The scenario whose reserve is nearest to the amount, and not above it."""
        return next(self.scenarios[place] for place in self.order if self.by_scenario[place] <= self.amount)

    @property
    def standard_error(self) -> int:
        falling, weights = self.by_scenario[self.order], tail_weights(len(self.order))
        gaps = falling - cte(falling)
        variance = (weights * gaps**2).sum() + 0.7 * gaps[weights > 0][-1] ** 2
        return _whole(np.sqrt(variance / (0.3 * len(falling))))

    @property
    def aggregation_benefit(self) -> int:
        return _whole(sum(map(cte, self.needed.T)) - cte(self.totals))

    @property
    def buffer(self) -> int:
        return _whole(cte(self.totals) - cte(self.totals, 65))

    def by_segment(self, surrender_values: Sequence[int]) -> Ints:
        """Each has its mean over the tail times one factor, or its surrender values if those are more.

        They add up to the amount, which is never less than all the surrender values.
        """
        floors = np.array(surrender_values, np.int64)
        if not (spare := self.amount - self.floor):
            return floors
        means = (tail_weights(len(self.order))[:, None] * self.needed[self.order]).sum(axis=0)
        # As the factor rises, the segments leave their floors in this order.
        rising = np.flatnonzero(means)
        rising = rising[np.argsort(floors[rising] / means[rising])]
        factor = ((spare + np.cumsum(floors[rising])) / np.cumsum(means[rising])).min()
        so_far = np.cumsum(np.maximum(factor * means - floors, 0))
        return floors + np.diff(np.floor(spare * (so_far / so_far[-1]) + 0.5).astype(np.int64), prepend=0)
