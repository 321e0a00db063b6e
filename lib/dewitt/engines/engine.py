"""What an engine does, and the work of one task, which is the same on every engine."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
import pyarrow as pa

from dewitt.jobs.common.plan import Answer, Block
from dewitt.jobs.common.totals import Key, Totals
from dewitt.records import raw as raw_rows
from dewitt.records.inforce.ids import by_bucket
from dewitt.results.parquet import TaskWriter, Written, WrittenFile
from dewitt.results.schemas import ParquetOutput
from dewitt.sources.fingerprints import Piece
from dewitt.sources.source import Source, Split

Step = Callable[[pa.Table, Totals], pa.Table | None]
"""Adds a batch of raw rows to the totals, and may give rows to be written. It must be able to be pickled."""
_LEAST_WORK = 2_000_000
"""Records times passes: about a quarter of a second."""


class Destination(NamedTuple):
    output: ParquetOutput
    result: str
    """The folder that is being filled."""


class Outcome(NamedTuple):
    totals: Totals
    written: Written | None = None
    """What was read back from the Parquet."""


class Engine(Protocol):
    @property
    def name(self) -> str: ...

    @property
    def description(self) -> str:
        """How a run says which engine it uses."""

    @property
    def versions(self) -> Mapping[str, str]: ...

    def run(
        self,
        step: Step,
        sources: Sequence[Source],
        by_contract: bool = False,
        to: Destination | None = None,
        passes: int = 1,
    ) -> Outcome:
        """Hand every row of the sources to `step`, once.

        With `by_contract`, all the rows of a contract come in one batch, and `_side` numbers their source.
        Such a step may say that it makes many `passes` over each row, and its batches then go to every core.
        """

    def spread(self, work: Callable[[Block], Answer], blocks: Sequence[Block]) -> list[Answer]:
        """As `Spread` describes it."""

    def hashes(self, pieces: Sequence[Piece]) -> Mapping[Piece, bytes]:
        """Of those pieces of files that its tasks can reach."""


@dataclass(frozen=True)
class FilesWritten(Key[list[WrittenFile]]):
    def empty(self) -> list[WrittenFile]:
        return []

    def merged(self, ours: list[WrittenFile], theirs: list[WrittenFile]) -> list[WrittenFile]:
        return ours + theirs


def read_splits(splits: Iterable[Split]) -> Iterator[pa.Table]:
    return (table for split in splits for table in split.read())


def run_batches(step: Step, tables: Iterable[pa.Table], totals: Totals) -> Iterator[pa.Table]:
    for raw in raw_rows.gathered(tables):
        if (rows := step(raw, totals)) is not None and len(rows):
            yield rows


def run_task(step: Step, tables: Iterable[pa.Table], to: Destination | None) -> Totals:
    """The totals name the files that were written."""
    totals, writer = Totals(), TaskWriter(*to) if to else None
    for rows in run_batches(step, tables, totals):
        if writer:
            writer.write(rows)
    if writer:
        totals.add(FilesWritten(), writer.flush())
    return totals


def bucket_count(sources: Sequence[Source], passes: int, wanted: int) -> int:
    """Each bucket of contracts becomes a batch. Its rows are shared among the sources, so it may be longer.

    Heavy work is cut into as many as are `wanted` to keep the cores busy, while each is worth a batch's fixed cost.
    """
    rows = sum(source.rows for source in sources)
    for_memory, for_cores = 1 + rows // (2 * raw_rows.BATCH_ROWS), min(wanted, rows * passes // _LEAST_WORK)
    return min(max(for_memory, for_cores), 2**16)


def in_buckets(tables: Iterable[pa.Table], side: int, buckets: int) -> Iterator[tuple[int, pa.Table]]:
    """Many rows are dealt at a time, so that each bucket's share is not too small."""
    for raw in raw_rows.gathered(tables, 8 * raw_rows.BATCH_ROWS):
        yield from by_bucket(raw.append_column("_side", pa.array(np.full(len(raw), side, np.int16))), buckets)
