"""Records that travel between the tasks and a Spark Connect client, whose disk the executors never touch.

A file of the same name on an executor could be another file, so even a shared disk is not trusted.
"""

import tempfile
from collections.abc import Iterable, Iterator, Sequence
from functools import reduce
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
from pyspark.sql import DataFrame, SparkSession

from dewitt.core.errors import ConfigError
from dewitt.engines.engine import Destination, Step, read_splits, run_task
from dewitt.files import store
from dewitt.files.locations import is_local, join
from dewitt.jobs.common.totals import Totals
from dewitt.records.raw import gathered
from dewitt.results.parquet import ATTEMPTS
from dewitt.sources.source import Part, RowsInMemory

MOST_ROWS_SENT = 20_000_000
_BYTES_A_MESSAGE = 32 * store.MEGABYTE
RETURNED = pa.schema({"name": pa.string(), "content": pa.binary()})


def is_on_the_client(part: Part) -> bool:
    return isinstance(part, RowsInMemory) or any(map(is_local, part.locations))


def as_bytes(rows: pa.Table, compression: str | None = None) -> bytes:
    stream = pa.BufferOutputStream()
    with pa.ipc.new_stream(
        stream, rows.schema, options=pa.ipc.IpcWriteOptions(compression=compression)
    ) as writer:
        writer.write_table(rows)
    return stream.getvalue().to_pybytes()


def from_bytes(content: bytes) -> pa.Table:
    return pa.ipc.open_stream(content).read_all()


def sent_up(spark: SparkSession, name: str, parts: Sequence[Part]) -> DataFrame:
    """The parts' raw rows, a batch to each row of the frame."""
    if sum(part.rows for part in parts) > MOST_ROWS_SENT:
        raise ConfigError(
            f"{name} is on this machine and has over {MOST_ROWS_SENT:,} rows, which is too many to send through "
            "Spark Connect. Keep the in-force in a catalogue table or an object store, and the output in one."
        )
    messages: list[list[bytes]] = [[]]
    for rows in gathered(read_splits(split for part in parts for split in part.splits())):
        if sum(map(len, messages[-1])) > _BYTES_A_MESSAGE:
            messages.append([])
        messages[-1].append(as_bytes(rows, "zstd"))
    frames = (
        spark.createDataFrame(pd.DataFrame({"rows": batches}, dtype=object), "rows binary")
        for batches in messages
    )
    return reduce(lambda first, second: first.union(second), frames)


def received(batches: Iterator[pa.RecordBatch]) -> Iterator[pa.Table]:
    return (from_bytes(rows.as_py()) for batch in batches for rows in batch["rows"])


def write_and_return(step: Step, to: Destination, tables: Iterator[pa.Table]) -> Iterator[pa.RecordBatch]:
    """A task writes to a scratch folder. It returns each file by name, and then its report, which has no name."""
    with tempfile.TemporaryDirectory() as scratch:
        totals = run_task(step, tables, to._replace(result=scratch))
        for file in Path(scratch, ATTEMPTS).glob("*"):
            yield pa.record_batch([[file.name], [file.read_bytes()]], RETURNED)
    for piece in totals.packed():
        yield pa.record_batch([[None], [piece]], RETURNED)


def keep_returned(rows: Iterable[tuple[Any, ...]], to: Destination) -> Totals:
    totals = Totals()
    for name, content in rows:
        if name is None:
            totals.add_packed(content)
        else:
            store.write(join(to.result, ATTEMPTS, name), bytes(content))
    return totals
