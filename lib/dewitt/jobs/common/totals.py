"""What a job adds up besides its rows: counts, sums and short lists. No order of merging changes them.

Each total has a key, which is a small frozen class that says what it holds and how two of them merge. A key
that is misspelt is a name that does not exist, and never a silent zero.
"""

import pickle
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import ArrayLike

from dewitt.core.errors import ConfigError
from dewitt.files.store import MEGABYTE

MOST_ROWS = 1_000_000
"""The most that the driver holds of any one table."""
_PIECE_BYTES = 8 * MEGABYTE

Value = TypeVar("Value")
AnyKey = TypeVar("AnyKey", bound="Key[Any]")


@dataclass(frozen=True)
class Key(ABC, Generic[Value]):
    @abstractmethod
    def empty(self) -> Value: ...

    @abstractmethod
    def merged(self, ours: Value, theirs: Value) -> Value:
        """It may change `ours`, and give it back."""


class Totals:
    def __init__(self) -> None:
        self._values: dict[Key[Any], Any] = {}

    def add(self, key: Key[Value], value: Value) -> None:
        self._values[key] = key.merged(self._values[key], value) if key in self._values else value

    def __getitem__(self, key: Key[Value]) -> Value:
        return self._values[key] if key in self._values else key.empty()

    def keys(self, kind: type[AnyKey]) -> list[AnyKey]:
        return [key for key in self._values if isinstance(key, kind)]

    def packed(self) -> Iterator[bytes]:
        """Empty these totals into pieces that can travel. Large ones then never stand twice in memory."""
        piece, size = [], 0
        while self._values:
            piece.append(pickle.dumps(self._values.popitem()))
            size += len(piece[-1])
            if size > _PIECE_BYTES or not self._values:
                yield pickle.dumps(piece)
                piece, size = [], 0

    def add_packed(self, piece: bytes) -> None:
        for item in pickle.loads(piece):
            self.add(*pickle.loads(item))


@dataclass(frozen=True)
class Count(Key[int]):
    def empty(self) -> int:
        return 0

    def merged(self, ours: int, theirs: int) -> int:
        return ours + theirs


@dataclass(frozen=True)
class Sums(Key[pa.Table]):
    """Sums of whole numbers, which are exact, by the columns that `by` names."""

    by: tuple[str, ...]

    def empty(self) -> pa.Table:
        return pa.table({})

    def merged(self, ours: pa.Table, theirs: pa.Table) -> pa.Table:
        return self._summed(pa.concat_tables([ours, theirs]))

    def add(self, totals: Totals, columns: Mapping[str, ArrayLike]) -> None:
        """`columns` has an array for each of `by`, and for each figure to be summed."""
        rows = pa.table(dict(columns))
        if len(rows):
            totals.add(self, self._summed(rows))

    def _summed(self, rows: pa.Table) -> pa.Table:
        figures = [name for name in rows.column_names if name not in self.by]
        groups = rows.group_by(self.by, use_threads=False).aggregate([(name, "sum") for name in figures])
        if len(groups) > MOST_ROWS:
            raise too_many_groups()
        keys = {name: _plain(groups[name]) for name in self.by}
        return pa.table(keys | {name: groups[f"{name}_sum"] for name in figures})

    def table(self, totals: Totals, figures: list[str]) -> pd.DataFrame:
        """The keys in order, and these figures."""
        sums = totals[self]
        if not len(sums):
            return _no_rows([*self.by, *figures])
        order = [(name, "ascending") for name in self.by]
        return sums.select([*self.by, *figures]).sort_by(order).to_pandas()


@dataclass(frozen=True)
class Listing(Key[pa.Table]):
    """The first rows of a list, in the order of some of its columns."""

    @abstractmethod
    def order(self) -> tuple[str, ...]: ...

    def most(self) -> int:
        return MOST_ROWS

    def empty(self) -> pa.Table:
        return pa.table({})

    def merged(self, ours: pa.Table, theirs: pa.Table) -> pa.Table:
        rows = pa.concat_tables([ours, theirs])
        return self._first(rows) if len(rows) > 2 * self.most() else rows

    def add(self, totals: Totals, rows: pa.Table) -> None:
        if len(rows):
            totals.add(self, self._first(pa.table({name: _plain(rows[name]) for name in rows.column_names})))

    def _first(self, rows: pa.Table) -> pa.Table:
        places = pc.sort_indices(rows, [(name, "ascending") for name in self.order()])
        return rows.take(places[: self.most()])

    def table(self, totals: Totals, columns: list[str]) -> pd.DataFrame:
        rows = totals[self]
        return self._first(rows).select(columns).to_pandas() if len(rows) else _no_rows(columns)


def _plain(cells: pa.ChunkedArray) -> pa.ChunkedArray:
    return cells.cast(pa.string()) if pa.types.is_dictionary(cells.type) else cells


def _no_rows(columns: list[str]) -> pd.DataFrame:
    return pd.DataFrame({name: pd.Series(dtype=object) for name in columns})


def too_many_groups() -> ConfigError:
    return ConfigError(
        "The summary would have millions of rows. "
        "Choose a cohort and group_by with fewer values, or fewer periods."
    )
