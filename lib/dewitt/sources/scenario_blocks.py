"""Gather a file's rows into scenarios, and those into blocks for tasks.

The blocks of a small file hold their curves. Those of a large one hold only their places in it.
"""

import zlib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from dewitt.core.arrays import Floats, Ints
from dewitt.core.errors import DataError
from dewitt.finance.rate_paths import RatePath, by_month
from dewitt.sources.scenario_rows import LAST_MONTH, Rows, ScenarioTable, joined_rows, rows_of


@dataclass(frozen=True)
class HeldPaths:
    names: Sequence[str]
    terms: Floats
    months: Ints
    yields: Sequence[Floats]
    """For each scenario, by those months and terms."""

    def read(self, months: int) -> Iterator[RatePath]:
        for name, yields in zip(self.names, self.yields, strict=True):
            yield RatePath(name, self.terms, by_month(self.months, yields))


class Place(NamedTuple):
    """Where a scenario starts in a large file, and a checksum of its curves."""

    name: str
    start: int
    checksum: int


@dataclass(frozen=True)
class FiledPaths:
    table: ScenarioTable
    places: list[Place]
    end: int | None
    """Where the next block starts."""

    @property
    def names(self) -> list[str]:
        return [place.name for place in self.places]

    def read(self, months: int) -> Iterator[RatePath]:
        return self.held().read(months)

    def held(self) -> HeldPaths:
        """The driver has checked these rows, so any fault now shows that this is not the file that it read."""
        layout = self.table.layout
        with suppress(DataError):
            cells = self.table.cells(self.places[0].start, self.end)
            found = list(scenarios_in_order(rows_of(each, layout) for each in cells))
            if list(map(place_of, found)) == self.places:
                return held_paths(found)
        raise DataError(
            f"{layout.file} changed during the run, or can no longer be read, so nothing was published. "
            "Run again once it is whole."
        )


def held_paths(scenarios: Sequence[Rows]) -> HeldPaths:
    first = scenarios[0]
    terms = np.array(list(first.layouts[0].terms))
    return HeldPaths(
        [each.names[0] for each in scenarios], terms, first.months, [each.yields for each in scenarios]
    )


def place_of(scenario: Rows) -> Place:
    checksum = zlib.crc32(scenario.yields.tobytes(), zlib.crc32(scenario.months.tobytes()))
    return Place(scenario.names[0], int(scenario.starts.min()), checksum)


def scenarios_in_any_order(parts: Iterable[Rows]) -> Iterator[Rows]:
    """The rows of each scenario, by month. All are held at once."""
    rows = joined_rows(list(parts))
    return scenarios_in_order([rows.take(np.argsort(pd.factorize(rows.names)[0], kind="stable"))])


def scenarios_in_order(parts: Iterable[Rows]) -> Iterator[Rows]:
    """The rows of each scenario, by month, where they lie together. Only one scenario is held at a time."""
    held: list[Rows] = []
    for rows in (each for each in parts if len(each.names)):
        for first, end in pairwise([0, *np.flatnonzero(rows.names[1:] != rows.names[:-1]) + 1, None]):
            if held and held[0].names[0] != rows.names[first]:
                yield _by_month(held)
                held = []
            held.append(rows.take(slice(first, end)))
        if sum(len(each.names) for each in held) > LAST_MONTH + 1:
            _by_month(held)  # some month must be repeated, and this raises the error that names it
    if held:
        yield _by_month(held)


def _by_month(parts: Sequence[Rows]) -> Rows:
    rows = joined_rows(parts)
    rows = rows.take(np.argsort(rows.months, kind="stable"))
    if len(repeats := np.flatnonzero(np.diff(rows.months) == 0)):
        first = repeats[0]
        layout = rows.layouts[first]
        file = "" if layout is rows.layouts[first + 1] else f" of {layout.file}"
        raise rows.error(
            first + 1,
            f"scenario {rows.names[0]} has {layout.spelt(rows.months[first])} again, after {layout.row_word} "
            f"{rows.lines[first]}{file}. Keep one row for each scenario and {layout.unit}.",
        )
    return rows
