"""The one way that dewitt's code runs on the workers: a UDF over each partition, with its inputs broadcast."""

import os
import pickle
import zlib
from collections.abc import Callable, Iterator
from types import SimpleNamespace
from typing import Any
from uuid import uuid4

import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql.types import StructType

from dewitt.engines.spark.connect import is_connect
from dewitt.files import s3
from dewitt.version import __version__

Work = Callable[[Iterator[pa.RecordBatch]], Iterator[pa.RecordBatch]]
_unpacked: dict[str, tuple[Work, dict[str, str]]] = {}


def map_partitions(frame: DataFrame, work: Work, schema: StructType | str, has_records: bool) -> DataFrame:
    """Run `work`, which is pickled with the tables that it needs, on each partition.

    Tasks that read and write for themselves exchange only a few rows with Spark, in a pandas UDF. Where Spark
    hands over or takes the records, they stay in Arrow: pandas would change their types.
    """
    spark, content = frame.sparkSession, zlib.compress(pickle.dumps((work, s3.address())), 1)
    # Spark Connect has no broadcasts. There the work travels inside the function, which Spark sends as one.
    packed = SimpleNamespace(value=content) if is_connect(spark) else spark.sparkContext.broadcast(content)
    version, token = __version__, uuid4().hex

    # This function travels by value and names nothing of dewitt's. So it can still run, and say what is wrong,
    # on a worker that lacks dewitt or has another version.
    def on_worker(batches: Any) -> Any:
        try:
            import dewitt.version
        except ImportError as error:
            raise RuntimeError(
                "dewitt: The workers cannot import dewitt. Install it there, or pass its zip to --py-files."
            ) from error
        if dewitt.version.__version__ != version:
            raise RuntimeError(
                f"dewitt: The driver has dewitt {version} and the workers have "
                f"{dewitt.version.__version__}. Ship the same version to both."
            )
        from dewitt.engines.spark.workers import run_here

        return run_here(token, packed, batches, has_records)

    return frame.mapInArrow(on_worker, schema) if has_records else frame.mapInPandas(on_worker, schema)


def run_here(token: str, packed: Any, batches: Iterator[Any], in_arrow: bool) -> Iterator[Any]:
    """A worker keeps its latest work unpacked, since its next task will most likely need the same."""
    if token not in _unpacked:
        if len(_unpacked) > 1:
            del _unpacked[next(iter(_unpacked))]
        _unpacked[token] = pickle.loads(zlib.decompress(packed.value))
    work, address = _unpacked[token]
    os.environ.update(address)
    if in_arrow:
        return work(batches)
    return (batch.to_pandas() for batch in work(map(pa.RecordBatch.from_pandas, batches)))
