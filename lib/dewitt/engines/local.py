"""The engine for a small book: a loop in this process, which needs no Java."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from importlib.metadata import PackageNotFoundError, version

import numba
import pyarrow as pa

from dewitt.engines.engine import (
    Destination,
    FilesWritten,
    Outcome,
    Step,
    bucket_count,
    in_buckets,
    read_splits,
    run_task,
)
from dewitt.jobs.common.plan import Answer, Block
from dewitt.jobs.common.totals import Totals
from dewitt.records.raw import joined
from dewitt.results.parquet import keep_files
from dewitt.sources.fingerprints import Piece
from dewitt.sources.source import Source


class LocalEngine:
    name = "local"
    description = "in this process"

    @property
    def versions(self) -> Mapping[str, str]:
        """The version of Spark that is installed, though none runs."""
        with suppress(PackageNotFoundError):
            return {"spark": version("pyspark")}
        return {}

    def run(
        self,
        step: Step,
        sources: Sequence[Source],
        by_contract: bool = False,
        to: Destination | None = None,
        passes: int = 1,
    ) -> Outcome:
        if passes > 1:
            return Outcome(_on_every_core(step, sources, passes))
        tables = (
            _by_contract(sources, 1, 1) if by_contract else (raw for each in sources for raw in _read(each))
        )
        totals = run_task(step, tables, to)
        return Outcome(totals, keep_files(totals[FilesWritten()], *to) if to else None)

    def spread(self, work: Callable[[Block], Answer], blocks: Sequence[Block]) -> list[Answer]:
        return list(_by_threads(work, blocks))

    def hashes(self, pieces: Sequence[Piece]) -> Mapping[Piece, bytes]:
        """It has no tasks, and leaves every piece to this process."""
        return {}


def _read(source: Source) -> Iterator[pa.Table]:
    return read_splits(split for part in source.parts for split in part.splits())


def _by_contract(sources: Sequence[Source], passes: int, wanted: int) -> Iterator[pa.Table]:
    buckets: dict[int, list[pa.Table]] = defaultdict(list)
    for side, source in enumerate(sources):
        for bucket, rows in in_buckets(_read(source), side, bucket_count(sources, passes, wanted)):
            buckets[bucket].append(rows)
    return map(joined, buckets.values())


def _on_every_core(step: Step, sources: Sequence[Source], passes: int) -> Totals:
    totals, batches = Totals(), _by_contract(sources, passes, numba.config.NUMBA_NUM_THREADS)
    for of_batch in _by_threads(lambda raw: run_task(step, [raw], None), batches):
        for piece in of_batch.packed():
            totals.add_packed(piece)
    return totals


def _by_threads(work: Callable[[Block], Answer], blocks: Iterable[Block]) -> Iterator[Answer]:
    """Threads are enough, since the compiled code lets go of the interpreter."""
    pool = ThreadPoolExecutor(numba.config.NUMBA_NUM_THREADS)
    try:
        yield from pool.map(work, blocks)
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
