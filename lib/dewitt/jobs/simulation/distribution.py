"""A simulation's sums as its tables: each path's value, the trends, and the figures of the distribution."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial, reduce
from operator import add
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from dewitt.core.arrays import Floats, Ints
from dewitt.jobs.common.job import in_money
from dewitt.jobs.common.totals import Key, Totals
from dewitt.results.csv_files import LongTable
from dewitt.results.schemas import as_money, as_words

TOTAL = "total"
_PERCENTILES = {"p50": 0.5, "p70": 0.7, "p95": 0.95, "p995": 0.995}
_FIGURES = ["best_estimate", "mean", "standard_deviation", *_PERCENTILES, "cte70"]
_FIGURES += ["trend_deviation", "chance_deviation"]
_PIECE_ROWS = 100_000


class Values(NamedTuple):
    """In cents. The last two are by path, and are the same where no deaths are drawn."""

    best_estimate: int
    expected: Ints
    paid: Ints


def _added(ours: Values, theirs: Values) -> Values:
    return Values._make(map(add, ours, theirs))


@dataclass(frozen=True)
class ValuesOf(Key[Values]):
    owner: tuple[str, ...]
    """The entity, if the config has one, and the block."""

    def empty(self) -> Values:
        return _nothing(1)

    def merged(self, ours: Values, theirs: Values) -> Values:
        return _added(ours, theirs)


def _nothing(paths: int) -> Values:
    return Values(0, np.zeros(paths, np.int64), np.zeros(paths, np.int64))


def distribution_tables(totals: Totals, paths: int, by_entity: bool) -> dict[str, pd.DataFrame | LongTable]:
    def summed_by(place: int) -> dict[str, Values]:
        sums: dict[str, Values] = {}
        for key in sorted(totals.keys(ValuesOf), key=lambda key: key.owner[place]):
            sums[key.owner[place]] = _added(sums.get(key.owner[place], _nothing(paths)), totals[key])
        return sums

    blocks = summed_by(-1)
    columns = ["path", "block", "present_value", "expected_value"]
    return {
        "summary": _summary("block", blocks | {TOTAL: reduce(_added, blocks.values(), _nothing(paths))}),
        **({"by_entity": _summary("entity", summed_by(0))} if by_entity else {}),
        "values": LongTable(columns, list(blocks), partial(_values, blocks, paths)),
    }


def _summary(key: str, groups: Mapping[str, Values]) -> pd.DataFrame:
    rows = [[name, *(round(figure) for figure in _figures(values))] for name, values in groups.items()]
    return in_money(pd.DataFrame(rows, columns=[key, *_FIGURES]), *_FIGURES)


def _figures(values: Values) -> list[float]:
    paid, is_sample = values.paid, int(len(values.paid) > 1)
    # Taking the best estimate off first keeps the cents of a large book.
    excess = (paid - values.best_estimate).astype(float)
    # The worst 30% of the paths. Where that is not a whole number of them, one counts in part.
    in_tail = np.clip(0.3 * len(paid) - np.arange(len(paid)), 0, 1)
    cte70 = np.average(np.sort(excess)[::-1], weights=in_tail)
    levels = [*np.quantile(excess, list(_PERCENTILES.values())), cte70]
    return [
        values.best_estimate,
        values.best_estimate + round(excess.mean()),
        excess.std(ddof=is_sample),
        *(values.best_estimate + round(level) for level in levels),
        (values.expected - values.best_estimate).std(ddof=is_sample),
        (paid - values.expected).std(ddof=is_sample),
    ]


def _values(blocks: Mapping[str, Values], paths: int) -> Iterator[list[pa.Array]]:
    size = max(_PIECE_ROWS // max(len(blocks), 1), 1)
    for first in range(0, paths if blocks else 0, size):
        paid = np.stack([each.paid[first : first + size] for each in blocks.values()], axis=1)
        expected = np.stack([each.expected[first : first + size] for each in blocks.values()], axis=1)
        path, block = np.indices(paid.shape).reshape(2, -1)
        money = as_money(paid.ravel()), as_money(expected.ravel())
        yield [pa.array(first + path + 1), as_words(block, list(blocks)), *money]


def trends_table(
    walks: Callable[[], Iterable[tuple[Ints, Floats]]], factors: int, after_year: int
) -> LongTable:
    """`walks` gives the numbers of a few paths at a time, and their trends by path, year and factor."""

    def pieces() -> Iterator[list[pa.Array]]:
        for numbers, trends in walks():
            path, year = np.indices(trends.shape[:2]).reshape(2, -1)
            columns = (numbers[path], after_year + 1 + year, *trends.reshape(-1, factors).T)
            yield [pa.array(column) for column in columns]

    return LongTable(["path", "year", *(f"w{place + 1}" for place in range(factors))], [], pieces)
