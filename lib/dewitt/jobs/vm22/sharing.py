"""Find the factors that share each segment's reserve among its records, without holding the records.

A record's share is the greater of its surrender value and a factor times its minimum. So the total bends wherever the
factor passes some record's ratio of the two. A pass sorts those ratios into bins, which gives the total exactly at each
bin's edge. If any lie in the bin that has the answer, another pass divides that bin.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from dewitt.core.arrays import Floats
from dewitt.core.money import to_cents
from dewitt.finance.months import curve_from_rates
from dewitt.jobs.common.allocation import Shares, Sharing, shares_of
from dewitt.jobs.common.classify import classify
from dewitt.jobs.common.outgo import Owner
from dewitt.jobs.common.plan import Reread
from dewitt.jobs.common.totals import Totals
from dewitt.jobs.vm22.job import CoveredJob, SumsOf
from dewitt.records.inforce.checks import checked
from dewitt.records.layout import Layout

_BINS, _MOST_PASSES = 4096, 4
"""The last pass leaves a factor in doubt by 2 to the power of -48 at most."""
_FINE = 100
"""Sums are in whole hundredths of a cent, so that no order of adding changes them."""
_BY, _FIGURES = ("on_a_life", "bin"), ["present_value", "minimum", "surrender_value"]
Range = tuple[float, float]


class Allocated(NamedTuple):
    """One segment's, in cents."""

    present_value: int
    minimum: int
    life_factor: float
    certain_factor: float


@dataclass(frozen=True)
class _Pass:
    job: CoveredJob
    ranges: Mapping[Owner, Range]
    """Where each factor is known to lie, for the segments that are not yet settled."""

    def process(self, raw: pa.Table, layouts: Sequence[Layout], totals: Totals) -> None:
        job = self.job
        valued = classify(batch := checked(raw, layouts[0], job.bases.on), job.bases, Totals())
        for owner, shares in shares_of(
            job.allocation, batch, valued, job.bases, job.formulaic(valued)
        ).items():
            if owner in self.ranges:
                add_to_bins(totals, owner, shares, self.ranges[owner])


def add_to_bins(totals: Totals, owner: Owner, shares: Shares, within: Range) -> None:
    """A ratio that is no higher than the range goes in the first bin, and one above it in the last."""
    (low, high), minimum = within, shares.minimum
    ratios = shares.surrender_value / np.where(minimum > 0, minimum, 1.0)
    bins = np.clip(np.ceil((ratios - low) / (high - low) * _BINS), 0, _BINS + 1).astype(np.int64)
    figures = {name: to_cents(_FINE * getattr(shares, name)) for name in _FIGURES}
    SumsOf(_BY, owner).add(totals, {"on_a_life": shares.on_a_life.astype(np.int64), "bin": bins, **figures})


def allocate(
    job: CoveredJob, reserves: Mapping[Owner, int], rates: Mapping[Owner, Floats], reread: Reread
) -> dict[Owner, Allocated]:
    """`reserves` are in cents."""
    curves = {owner: Sharing(curve_from_rates(each)) for owner, each in rates.items()}
    job = replace(job, allocation=replace(job.allocation, segments=curves))
    return factors_for(reserves, lambda ranges: reread(_Pass(job, ranges)))


def factors_for(
    reserves: Mapping[Owner, int], binned: Callable[[Mapping[Owner, Range]], Totals]
) -> dict[Owner, Allocated]:
    """Each call of `binned` is a pass over the records. One is enough, unless surrender values bear on a shortfall."""
    found, ranges = {}, dict.fromkeys(reserves, (0.0, 1.0))
    for _ in range(_MOST_PASSES):
        totals, tried, ranges = binned(ranges), ranges, {}
        for owner, within in tried.items():
            found[owner], closer = _allocated(totals, owner, reserves[owner], within)
            ranges |= {owner: closer} if closer else {}
        if not ranges:
            break
    return found


def _allocated(totals: Totals, owner: Owner, reserve: int, within: Range) -> tuple[Allocated, Range | None]:
    """With the range in which to look again, unless the factors are right to a hundredth of a cent in all."""
    rows, sums = SumsOf(_BY, owner).table(totals, _FIGURES), np.zeros((2, _BINS + 2, len(_FIGURES)))
    sums[rows["on_a_life"], rows["bin"]] = rows[_FIGURES].to_numpy() / _FINE
    (value, minimum, _), (certain, life) = sums.sum(axis=(0, 1)), sums[:, :, 1:]
    closer, left_for_life = None, reserve - certain[:, 0].sum()
    if reserve >= minimum:
        life_factor = certain_factor = float(reserve / minimum) if minimum else 1.0
    elif left_for_life > life[:, 1].sum():
        (life_factor, closer), certain_factor = _factor(life, left_for_life, within), 1.0
    else:
        life_factor, (certain_factor, closer) = 0.0, _factor(certain, reserve - life[:, 1].sum(), within)
    return Allocated(round(value), round(minimum), life_factor, certain_factor), closer


def _factor(bins: Floats, wanted: float, within: Range) -> tuple[float, Range | None]:
    """`bins` has the minimums and the surrender values of the records that share the shortfall."""
    minimums, floors = bins.T
    if wanted <= floors.sum():
        return 0.0, None
    edges = np.linspace(*within, _BINS + 1)
    held = edges * np.cumsum(minimums)[:-1] + np.cumsum(floors[::-1])[::-1][1:]
    above = int(np.clip(np.searchsorted(held, wanted), 1, _BINS))
    low, high = map(float, edges[above - 1 : above + 1])
    factor = float(np.interp(wanted, held[above - 1 : above + 1], (low, high)))
    return factor, (low, high) if minimums[above] * (high - low) > 1 / _FINE else None
