"""The one way that dewitt's code runs on the workers: a UDF over each partition, with its inputs broadcast.

A task that meets an error for the user returns it as a row, and the driver raises it. So the user gets the
sentence itself, and Spark does not retry what would fail again.
"""

import gc
import os
import pickle
import zlib
from collections.abc import Callable, Generator, Iterable, Iterator
from types import SimpleNamespace
from typing import Any
from uuid import uuid4

import pyarrow as pa
from pyspark import Broadcast
from pyspark.sql import DataFrame, Row
from pyspark.sql.types import StructType

from dewitt.core.errors import ConfigError, DataError, DewittError
from dewitt.engines.spark.connect import is_connect
from dewitt.files import objects
from dewitt.results.schemas import spark_schema
from dewitt.version import __version__

Batches = Iterator[pa.RecordBatch]
Work = Callable[[Batches], Batches]
ERROR = "_error"
"""The last column of what tasks return: null, or an error's class and its message, with a space between."""
_unpacked: dict[str, tuple[Work, dict[str, str]]] = {}


def struct_of(schema: pa.Schema) -> StructType:
    return StructType.fromJson(spark_schema(schema))


def map_partitions(
    frame: DataFrame, work: Work, schema: pa.Schema, has_records: bool, returns_errors: bool = True
) -> DataFrame:
    """Run `work`, which is pickled with the tables that it needs, on each partition.

    Tasks that read and write for themselves exchange only a few rows with Spark, in a pandas UDF. Where Spark
    hands over or takes the records, they stay in Arrow: pandas would change their types.
    Unless it `returns_errors`, the frame has no `ERROR` column, and an error fails the task.
    """
    spark, content = frame.sparkSession, zlib.compress(pickle.dumps((work, objects.address())), 1)
    # Spark Connect has no broadcasts. There the work travels inside the function, which Spark sends as one.
    packed = SimpleNamespace(value=content) if is_connect(spark) else spark.sparkContext.broadcast(content)
    schema = schema.append(pa.field(ERROR, pa.string())) if returns_errors else schema
    version, token = __version__, uuid4().hex

    # These functions travel by value and name nothing of dewitt's. So they can still run, and say what is wrong,
    # on a worker that lacks dewitt or has another version.
    def attempt(batches: Batches) -> Generator[pa.RecordBatch, None, str | None]:
        """Gives the work's batches, and then returns any error."""
        try:
            import dewitt.version

            if (found := dewitt.version.__version__) != version:
                return (
                    f"ConfigError The driver has dewitt {version} and the workers have {found}. "
                    "Ship the same version to both."
                )
            from dewitt.engines.spark.workers import run_here

            return (yield from run_here(token, packed, batches))
        except ModuleNotFoundError as error:
            if error.name == "dewitt":
                return "ConfigError The workers cannot import dewitt. Install it there, or pass its zip to --py-files."
            return (
                f"ConfigError The Python that Spark's workers run has no {error.name}. Install dewitt's dependencies "
                "there, or set PYSPARK_PYTHON to a Python that has them before the session starts."
            )

    def in_arrow(batches: Batches) -> Batches:
        if error := (yield from attempt(batches)):
            if not returns_errors:
                raise RuntimeError(error.partition(" ")[2])
            for _ in batches:  # Spark expects a task to take all its input
                pass
            yield pa.RecordBatch.from_pylist([{ERROR: error}], schema)

    def on_worker(inputs: Iterable[Any]) -> Iterator[Any]:
        for batch in in_arrow(iter(inputs) if has_records else map(pa.RecordBatch.from_pandas, inputs)):
            if batch.num_columns < len(schema):
                batch = batch.append_column(ERROR, pa.nulls(len(batch), pa.string()))
            yield batch if has_records else batch.to_pandas()

    return (frame.mapInArrow if has_records else frame.mapInPandas)(on_worker, struct_of(schema))


def run_here(
    token: str, packed: Broadcast | SimpleNamespace, batches: Batches
) -> Generator[pa.RecordBatch, None, str | None]:
    """A worker keeps its latest work unpacked, since its next task will most likely need the same."""
    try:
        if not _unpacked:
            gc.freeze()  # Spark collects garbage after every task, and need not search the libraries for it
        if token not in _unpacked:
            if len(_unpacked) > 1:
                del _unpacked[next(iter(_unpacked))]
            _unpacked[token] = pickle.loads(zlib.decompress(packed.value))
        work, address = _unpacked[token]
        os.environ.update(address)
        yield from work(batches)
    except DewittError as error:
        if isinstance(error.__cause__, OSError):
            raise  # the store may answer when Spark tries the task again
        return f"{type(error).__name__} {error}"
    return None


def raise_returned(error: str | None) -> None:
    if error:
        kind, _, message = error.partition(" ")
        raise {"ConfigError": ConfigError, "DataError": DataError}.get(kind, DewittError)(message)


def without_errors(rows: Iterable[Row]) -> Iterator[tuple[Any, ...]]:
    """The cells of the rows that tasks returned. The first error among them is raised."""
    for *cells, error in rows:
        raise_returned(error)
        yield tuple(cells)
