"""A source of rows, as an engine sees it: parts that are read alike, each in splits that read themselves."""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np
import pyarrow as pa

from dewitt.core.findings import InputAudit
from dewitt.files.systems import is_direct
from dewitt.records.layout import Layout
from dewitt.records.raw import BATCH_ROWS
from dewitt.sources.fingerprints import Hasher


class Split(Protocol):
    """The smallest unit of work. It is sent to a task, and reads its rows there."""

    @property
    def rows(self) -> int:
        """How many rows it has. For text this is an estimate."""

    def read(self) -> Iterator[pa.Table]: ...


class Fingerprinted(Protocol):
    """An extract, as a result knows it."""

    @property
    def fingerprint(self) -> dict[str, Any]:
        """Its identity in a manifest."""

    def take_hash(self, hasher: Hasher | None = None) -> str:
        """The hash in its fingerprint, which is worked out once. `hasher` does that for large files."""

    def check_unchanged(self) -> None: ...


class Part(Protocol):
    """Rows that are stored alike, such as Parquet files of one schema."""

    @property
    def rows(self) -> int:
        """An estimate, unless the source is `counted`."""

    @property
    def locations(self) -> list[str]:
        """The files that a task must reach to read it."""

    def splits(self) -> Sequence[Split]: ...

    def only(self, names: Collection[str]) -> "Part":
        """The same rows with these columns alone, where that is quicker."""


@dataclass(frozen=True)
class Source:
    name: str
    parts: Sequence[Part]
    layout: Layout | None = None
    """For records: how its raw rows are to be read."""
    extract: Fingerprinted | None = None
    audits: Sequence[InputAudit] = ()
    """What became of its files and columns, with the findings of that."""
    counted: int | None = None
    """Its rows. None until it has been scanned, if it has text where a number or a date should be."""
    needs_spark: bool = False
    """Whether it is a DataFrame, which has no splits."""
    trailers: pa.Table | None = None
    """Its grand totals, where they are its control. They are not counted among its rows."""
    members: Sequence["Source"] = ()
    """In a book of several systems, the source of each. It has all their parts, and the layout of the first."""

    @property
    def systems(self) -> Sequence["Source"]:
        return self.members or [self]

    @property
    def layouts(self) -> list[Layout]:
        return [each.reading for each in self.systems]

    def with_members(self, members: Sequence["Source"]) -> "Source":
        counts = [each.counted for each in members if each.counted is not None]
        return replace(
            self,
            parts=[part for each in members for part in each.parts],
            layout=members[0].layout,
            counted=sum(counts) if len(counts) == len(members) else None,
            needs_spark=any(each.needs_spark for each in members),
            members=members,
        )

    def with_layouts(self, change: Callable[[Layout], Layout]) -> "Source":
        changed = [replace(each, layout=change(each.reading)) for each in self.systems]
        return self.with_members(changed) if self.members else changed[0]

    @property
    def rows(self) -> int:
        return sum(part.rows for part in self.parts) if self.counted is None else self.counted

    @property
    def is_direct(self) -> bool:
        """Whether it can be read with no help from Spark."""
        return not self.needs_spark and all(is_direct(each) for part in self.parts for each in part.locations)

    @property
    def reading(self) -> Layout:
        assert self.layout, f"{self.name} does not hold records"
        return self.layout

    def only(self, names: Collection[str]) -> "Source":
        return replace(self, parts=[part.only(names) for part in self.parts])


@dataclass(frozen=True)
class RowsInMemory:
    """Raw rows that the driver has read. They travel with the job, so the tasks need not reach their file."""

    table: pa.Table

    @property
    def rows(self) -> int:
        return len(self.table)

    @property
    def locations(self) -> list[str]:
        return []

    def splits(self) -> list["RowsInMemory"]:
        # A slice would carry the whole table with it when pickled, and `take` makes a copy.
        starts = range(0, self.rows, BATCH_ROWS)
        places = [np.arange(start, min(start + BATCH_ROWS, self.rows)) for start in starts]
        return [self] if len(places) == 1 else [RowsInMemory(self.table.take(rows)) for rows in places]

    def only(self, names: Collection[str]) -> "RowsInMemory":
        kept = [view for view in self.table.column_names if view[0] == "_" or view.split("__")[0] in names]
        return RowsInMemory(self.table.select(kept))

    def read(self) -> Iterator[pa.Table]:
        yield self.table
