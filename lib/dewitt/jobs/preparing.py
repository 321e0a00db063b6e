"""The readings that come before a job's own: one for each file's formats, and one for the ids that repeat."""

from dataclasses import dataclass

import pyarrow as pa

from dewitt.errors import DataError
from dewitt.inforce.ids import repeated_ids
from dewitt.inforce.layout import Request
from dewitt.jobs.totals import Key, Totals
from dewitt.sources.reader import Scan, scan_batch

DUPLICATE_LIMIT = 1_000_000


@dataclass(frozen=True)
class Scanned(Key[Scan]):
    def empty(self) -> Scan:
        return Scan()

    def merged(self, ours: Scan, theirs: Scan) -> Scan:
        return ours.merged(theirs)


@dataclass(frozen=True)
class RepeatedIds(Key[pa.Array]):
    source: str

    def empty(self) -> pa.Array:
        return pa.array([], pa.string())

    def merged(self, ours: pa.Array, theirs: pa.Array) -> pa.Array:
        if len(ours) + len(theirs) > DUPLICATE_LIMIT:
            raise DataError(
                f"{self.source} has over {DUPLICATE_LIMIT:,} ids more than once. "
                "Look for a file that is there twice, or map benefit_id."
            )
        return pa.concat_arrays([ours, theirs])


def scan_rows(request: Request, raw: pa.Table, totals: Totals) -> None:
    totals.add(Scanned(), scan_batch(raw, request))


def find_repeated_ids(key: RepeatedIds, raw: pa.Table, totals: Totals) -> None:
    """Each batch must hold every row of its contracts."""
    totals.add(key, repeated_ids(raw))
