"""What a projection adds up, and the two ways in which its tables group that."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from dewitt.annuity import projection as measure
from dewitt.annuity.projection_sums import as_numbers
from dewitt.core.arrays import Floats, Ints
from dewitt.core.calendar import close_of, period_ends
from dewitt.core.errors import DataError
from dewitt.core.money import rounded_cents
from dewitt.jobs.common.grouping import owners_in
from dewitt.jobs.common.totals import Key, Totals
from dewitt.results.csv_files import LongTable

MONTHS = {"year": 12, "quarter": 3, "month": 1}
IN_FORCE, NEW = "in_force", "new"
Tables = dict[str, pd.DataFrame | LongTable]
_PIECE_ROWS = 100_000


@dataclass(frozen=True)
class Shape:
    """The dates, scenarios, bases and groups that a projection has."""

    start: date
    months: int
    scenarios: list[str]
    interest_shifts: list[float]
    """Of each scenario."""
    reserves: list[str]
    groups: dict[str, str]
    """The in-force column behind each result column that the sums are grouped by."""

    @property
    def owners(self) -> dict[str, str]:
        return {name: self.groups[name] for name in owners_in(self.groups)}

    def place_of(self, basis: str) -> int:
        """Of a reserve basis among the measures."""
        return measure.RESERVES + self.reserves.index(basis)


class RunOff(NamedTuple):
    """One group's sums, as `project_records` gives them. They stop at the last date that has anything."""

    by_date: Floats
    risk: Floats


def _added(ours: RunOff, theirs: RunOff) -> RunOff:
    """The longer of the two is changed."""
    shorter, longer = sorted((ours.by_date, theirs.by_date), key=len)
    longer[: len(shorter)] += shorter
    return RunOff(longer, ours.risk + theirs.risk)


@dataclass(frozen=True)
class _RunOffOf(Key[RunOff]):
    group: tuple[str, ...]

    def empty(self) -> RunOff:
        return RunOff(np.zeros(0), np.zeros(0))

    def merged(self, ours: RunOff, theirs: RunOff) -> RunOff:
        return _added(ours, theirs)


@dataclass(frozen=True)
class GroupSums(_RunOffOf):
    business: str


class CededRunOff(_RunOffOf):
    """Its group is one treaty."""


class CededByOwner(_RunOffOf):
    """Its group is a business and an owner. Its one reserve basis is that of the profit."""


class ShockedRunOff(_RunOffOf):
    """Its group is a scenario and a business. Its one reserve basis is the capital's shocked one, in that scenario."""


@dataclass(frozen=True)
class Sums:
    """The run-offs of some groups, over the same dates."""

    shape: Shape
    groups: pd.DataFrame
    run_offs: Sequence[RunOff]
    """One for each row of `groups`."""
    ends: list[date]
    """The start, and then the end of each period."""

    @cached_property
    def labels(self) -> list[pa.Array]:
        return [pa.array(cells, pa.string()).dictionary_encode() for _, cells in self.groups.items()]

    def figures(self, scenario: int, first: int, end: int) -> Floats:
        """By date, group and measure."""
        figures = np.zeros((end - first, len(self.run_offs), measure.RESERVES + len(self.shape.reserves)))
        for place, run_off in enumerate(self.run_offs):
            by_date = run_off.by_date[first:end, scenario]
            figures[: len(by_date), place] = as_numbers(by_date)
        return figures

    def pieces(self, first: int = 0) -> Iterator[tuple[int, list[date], Floats]]:
        """A scenario, some of its dates from the `first`, and their `figures`."""
        size = max(_PIECE_ROWS // max(len(self.run_offs) * len(self.shape.reserves), 1), 1)
        for scenario in range(len(self.shape.scenarios)):
            for start in range(first, len(self.ends), size):
                ends = self.ends[start : start + size]
                yield scenario, ends, self.figures(scenario, start, start + len(ends))

    def still_held(self, scenario: int) -> np.ndarray:
        """Which groups have a reserve at the last date."""
        last = self.figures(scenario, len(self.ends) - 1, len(self.ends))[0]
        return np.abs(as_cents(last[:, measure.EXPERIENCE_RESERVE :])).sum(axis=1) > 0


def sums_of(totals: Totals, shape: Shape, dates: int | None, last_sale: int) -> tuple[Sums, Sums]:
    """By the config's groups, with sales among the in-force; and by business and owner.

    `dates` counts the start. With none, they run until nothing is left, and past the day number `last_sale`.
    """
    keys = totals.keys(GroupSums)
    if not all((np.abs(sums) < 1e16).all() for key in keys for sums in totals[key]):
        raise DataError(
            "The projection comes to an amount beyond belief. Run dewitt value, which names the contract."
        )

    def grouped(
        columns: list[str], label_of: Callable[[GroupSums], tuple[str, ...]], more: int, least: int
    ) -> Sums:
        run_offs: dict[tuple[str, ...], RunOff] = {}
        for key in sorted(keys, key=label_of):
            label, run_off = label_of(key), totals[key]
            if label in run_offs:
                run_off = _added(
                    *(each._replace(by_date=each.by_date.copy()) for each in (run_offs[label], run_off))
                )
            run_offs[label] = run_off
        longest = max((len(each.by_date) for each in run_offs.values()), default=1)
        ends = period_ends(shape.start, shape.months, (dates or max(longest + more, least)) - 1)
        groups = pd.DataFrame(list(run_offs), columns=columns, dtype=object)
        return Sums(shape, groups, list(run_offs.values()), ends)

    whole = grouped(list(shape.groups), lambda key: key.group, 0, 1)
    # The last lives may still have a reserve and then die unpaid. Its release takes one more period.
    is_held = any(whole.still_held(scenario).any() for scenario in range(len(shape.scenarios)))
    owners, least = list(shape.owners), (last_sale - int(close_of(shape.start))) // (30 * shape.months) + 2
    return whole, grouped(
        ["business", *owners], lambda key: (key.business, *key.group[: len(owners)]), is_held, least
    )


def retained_of(gross: Sums, totals: Totals, reserve: str) -> Sums:
    """Sums by business and owner, less the benefits and the one `reserve` that are ceded. The records stay whole."""
    run_offs = []
    for label, run_off in zip(gross.groups.to_numpy(), gross.run_offs, strict=True):
        if len(ceded := totals[CededByOwner(tuple(label))].by_date[: len(run_off.by_date)]):
            kept = run_off.by_date.copy()
            kept[: len(ceded), :, measure.BENEFITS] -= ceded[:, :, measure.BENEFITS]
            kept[: len(ceded), :, gross.shape.place_of(reserve)] -= ceded[:, :, measure.RESERVES]
            run_off = run_off._replace(by_date=kept)
        run_offs.append(run_off)
    return replace(gross, run_offs=run_offs)


def as_cents(amounts: Floats) -> Ints:
    return rounded_cents(amounts).astype(np.int64)


def every_row(levels: Mapping[str, Sequence[object]]) -> pd.DataFrame:
    """Every combination, in the order of the arrays."""
    indexes = [pd.Index(level, dtype=object) for level in levels.values()]
    return pd.MultiIndex.from_product(indexes, names=list(levels)).to_frame(index=False)


def ratio(top: np.ndarray, bottom: np.ndarray) -> Floats:
    return np.round(np.divide(top, np.where(bottom == 0, np.nan, bottom)), 8)
