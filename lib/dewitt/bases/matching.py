"""Rules as boxes: a lowest and a highest value in each column. Finds the box of each record, and overlaps."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from dewitt.core.arrays import Floats, Ints
from dewitt.core.compiled import compiled


def _most_telling(low: Floats) -> int:
    """The column that sets the rules furthest apart, so that each one has few candidates."""
    open_rules = (low == -np.inf).sum(axis=0)
    distinct = [len(np.unique(column)) for column in low.T]
    return int(np.argmin(open_rules + (len(low) - open_rules) / np.array(distinct)))


def first_match(columns: Sequence[Floats], size: int, low: Floats, high: Floats) -> Ints:
    """For each of so many rows, the first box that holds it, or -1.

    The bounds of all the boxes cut each column into bands. Rows that share every band share their box, so only one
    of each such kind is looked up.
    """
    if not columns:
        return np.zeros(size, np.int64)
    kinds, count = np.zeros(size, np.int64), 1
    for place, column in enumerate(columns):
        starts = np.unique([low[:, place], np.nextafter(high[:, place], np.inf)])
        if count * (len(starts) + 1) >= 2**62:
            kinds, count = pd.factorize(kinds)[0], size
        _add_bands(kinds, column, starts)
        count *= len(starts) + 1
    kinds, distinct = pd.factorize(kinds)
    examples = np.empty(len(distinct), np.int64)
    examples[kinds] = np.arange(size)
    return _first_boxes(np.column_stack([column[examples] for column in columns]), low, high)[kinds]


@compiled
def _add_bands(kinds: Ints, values: Floats, starts: Floats) -> None:
    """A binary search with no branch, since the processor could not predict one."""
    for row in range(len(values)):
        band, left = 0, len(starts)
        while left > 1:
            half = left >> 1
            band += half * (starts[np.uint64(band + half - 1)] <= values[row])
            left -= half
        kinds[row] = kinds[row] * (len(starts) + 1) + band + (starts[band] <= values[row])


def _first_boxes(values: Floats, low: Floats, high: Floats) -> Ints:
    main = _most_telling(low)
    column = np.ascontiguousarray(values[:, main])
    order = np.argsort(column)
    starts = np.searchsorted(column[order], low[:, main], "left")
    ends = np.searchsorted(column[order], high[:, main], "right")
    matches = np.empty(len(values), np.int64)
    matches[order] = _scan(values.take(order, axis=0), low, high, starts, ends)
    return matches


@compiled
def _scan(values: Floats, low: Floats, high: Floats, starts: Ints, ends: Ints) -> Ints:
    matches = np.full(len(values), -1)
    for rule in range(len(low)):
        for row in range(starts[rule], ends[rule]):
            if matches[row] < 0:
                inside = True
                for column in range(low.shape[1]):
                    inside &= low[rule, column] <= values[row, column] <= high[rule, column]
                if inside:
                    matches[row] = rule
    return matches


def first_overlap(low: Floats, high: Floats, ranks: Floats) -> tuple[int, int] | None:
    """Two boxes of the same rank that share a point."""
    low, high = np.column_stack([low, ranks]), np.column_stack([high, ranks])
    main = _most_telling(low)
    order = np.argsort(low[:, main], kind="stable")
    ends = np.searchsorted(low[order, main], high[order, main], "right")
    low, high = low[order], high[order]
    for rule, end in enumerate(ends):
        later = slice(rule + 1, end)
        shared = np.flatnonzero(((low[later] <= high[rule]) & (high[later] >= low[rule])).all(axis=1))
        if len(shared):
            first, second = sorted((int(order[rule]), int(order[rule + 1 + shared[0]])))
            return first, second
    return None
