"""How raw rows reach a task.

Where it can, a task is given splits, and reads them itself. From a DataFrame, or a file system that only Hadoop
knows, Spark reads, and the task hands what it gets to the same functions that the splits use. What lies
on the disk of a Spark Connect client, that client reads and sends.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import groupby, pairwise
from math import ceil
from typing import NamedTuple
from urllib.parse import unquote

import numpy as np
import pyarrow as pa
from pyspark.sql import DataFrame, DataFrameReader, SparkSession
from pyspark.sql import types as T

from dewitt.core.errors import DataError
from dewitt.engines.engine import read_splits
from dewitt.engines.spark.connect import is_connect
from dewitt.engines.spark.frames import FrameRows, renamed
from dewitt.engines.spark.relay import is_on_the_client, received, sent_up
from dewitt.engines.spark.workers import Batches
from dewitt.files.locations import path_of, pattern_of
from dewitt.files.systems import is_direct
from dewitt.records.raw import gathered, is_text
from dewitt.sources.file import DataFile
from dewitt.sources.parquet import ParquetRows
from dewitt.sources.source import Part, Source, Split
from dewitt.sources.text import TextFile, TextRows, whole_lines

_ROWS_A_TASK = 1_000_000
_MOST_TASKS, _MOST_TASKS_A_CORE = 256, 8
"""Each task sends its totals to the driver, and a projection's are large."""
PATH_HASH = "xxhash64(_metadata.file_path) AS _file"
_SPARK_TYPES = {
    "bool": T.BooleanType(),
    "float": T.FloatType(),
    "double": T.DoubleType(),
    "uint64": T.DecimalType(20, 0),
    **dict.fromkeys(("date32[day]", "date64[ms]"), T.DateType()),
    **dict.fromkeys(("int64", "uint32"), T.LongType()),
    **dict.fromkeys(("int8", "int16", "int32", "uint8", "uint16"), T.IntegerType()),
}


class Feed(NamedTuple):
    frame: DataFrame
    to_raw: Callable[[Batches], Iterator[pa.Table]]
    """Runs in the task, on its partition of the frame."""
    has_records: bool


def feeds_of(spark: SparkSession, cores: int, source: Source) -> list[Feed]:
    feeds, splits, on_client = [], list[Split](), []
    for part in source.parts:
        if isinstance(part, FrameRows):
            feeds.append(Feed(part.selected(), partial(_from_frame, replace(part, frame=None)), True))
        elif is_connect(spark) and is_on_the_client(part):
            on_client.append(part)
        elif all(map(is_direct, part.locations)) or _has_rows_left_out(part):
            splits += part.splits()
        elif isinstance(part, ParquetRows):
            feeds.append(_scan_parquet(spark, part))
        elif isinstance(part, TextRows):
            feeds += _scan_text(spark, part)
    if any(part.rows for part in on_client):
        feeds.append(Feed(sent_up(spark, source.name, on_client), received, True))
    if splits or not feeds:
        tasks = _shared_out(splits, cores)
        feeds.append(
            Feed(spark.range(len(tasks), numPartitions=len(tasks)), partial(_from_splits, tasks), False)
        )
    return feeds


def _has_rows_left_out(part: Part) -> bool:
    """Whether deletion vectors leave rows out, which Spark's reader of Parquet would not know."""
    return isinstance(part, ParquetRows) and any(file.kept is not None for file in part.files.values())


def task_count(rows: int, cores: int) -> int:
    """The data decide it, since more executors may arrive. `cores` are those so far, and each gets an equal share."""
    wanted = min(rows / _ROWS_A_TASK, max(_MOST_TASKS, _MOST_TASKS_A_CORE * cores))
    return cores * max(ceil(wanted / cores), 1)


def _shared_out(splits: Sequence[Split], cores: int) -> list[list[Split]]:
    """Each split goes to the task with the fewest rows. Blocks may differ in cost, and each task gets some of each."""
    count = max(min(task_count(sum(split.rows for split in splits), cores), len(splits)), 1)
    tasks: list[list[Split]] = [[] for _ in range(count)]
    rows = np.zeros(count, np.int64)
    for split in splits:
        least = int(rows.argmin())
        tasks[least].append(split)
        rows[least] += split.rows + 1
    return tasks


def _from_splits(tasks: Sequence[Sequence[Split]], batches: Batches) -> Iterator[pa.Table]:
    return read_splits(
        split for batch in batches for task in batch["id"].to_pylist() for split in tasks[task]
    )


def _tables(batches: Batches) -> Iterator[pa.Table]:
    return gathered(pa.Table.from_batches([batch]) for batch in batches)


def _from_frame(part: FrameRows, batches: Batches) -> Iterator[pa.Table]:
    return map(part.raw_from, _tables(batches))


def file_reader(spark: SparkSession) -> DataFrameReader:
    return spark.read.options(recursiveFileLookup=True, ignoreCorruptFiles=False, ignoreMissingFiles=False)


def keys_by_hash(spark: SparkSession, files: Mapping[int, DataFile]) -> dict[int, int]:
    """Each file's key, by the hash of its path as Spark spells it. A hash is cheaper to send with every row."""
    keys = {re.sub("/+", "/", path_of(file.location)): key for key, file in files.items()}
    listed = (
        file_reader(spark).format("binaryFile").load([pattern_of(file.location) for file in files.values()])
    )
    found = {
        row["_file"]: keys.pop(re.sub("/+", "/", path_of(unquote(row["file_path"]))))
        for row in listed.selectExpr("_metadata.file_path", PATH_HASH).collect()
    }
    if keys:
        raise DataError(f"Spark passes over {files[keys.popitem()[1]].name} because of its name. Rename it.")
    return found


def _scan_parquet(spark: SparkSession, part: ParquetRows) -> Feed:
    stored = {
        field.name: T.StructField(field.name, _spark_type(field.type, name in part.legacy_instants))
        for name, field in part.fields.items()
    }
    reader = file_reader(spark).schema(T.StructType(list(stored.values())))
    columns = renamed({name: field.name for name, field in part.fields.items()})
    frame = reader.parquet(*map(pattern_of, part.locations)).selectExpr(*columns, PATH_HASH)
    return Feed(frame, partial(_from_parquet, part, keys_by_hash(spark, part.files)), True)


def _spark_type(kind: pa.DataType, is_legacy: bool) -> T.DataType:
    """Instants are read as the whole numbers that are stored, so that no setting of Spark's can move them."""
    kind = kind.value_type if pa.types.is_dictionary(kind) else kind
    if pa.types.is_timestamp(kind):
        return T.TimestampType() if is_legacy else T.LongType()
    if pa.types.is_decimal(kind):
        return T.DecimalType(kind.precision, kind.scale)
    return T.StringType() if is_text(kind) else _SPARK_TYPES[str(kind)]


def _from_parquet(part: ParquetRows, keys: Mapping[int, int], batches: Batches) -> Iterator[pa.Table]:
    for stored in _tables(batches):
        hashes = stored["_file"].combine_chunks().dictionary_encode()
        files = pa.array([keys[each] for each in hashes.dictionary.to_pylist()], pa.int32()).take(
            hashes.indices
        )
        yield part.raw_from(stored.drop_columns("_file").append_column("_file", files))


def _scan_text(spark: SparkSession, part: TextRows) -> Iterator[Feed]:
    """Spark only cuts the files into lines. Each of its blocks is then read as a range of bytes would be."""
    alike = defaultdict(list)
    for file in part.files:
        alike[file.line_end, file.key if file.in_one_range and not file.packed else None].append(file)
    for (line_end, alone), files in alike.items():
        reader = file_reader(spark).options(encoding="ISO-8859-1", lineSep=line_end.decode("latin-1"))
        start = "_metadata.file_block_start" if alone is None else "0L"
        lines = reader.text([pattern_of(file.data.location) for file in files]).selectExpr(
            "CAST(value AS BINARY) AS line", PATH_HASH, f"{start} AS start"
        )
        by_key = {file.key: file for file in files}
        keys = keys_by_hash(spark, {key: file.data for key, file in by_key.items()})
        to_raw = partial(
            _from_text, replace(part, files=[]), {each: by_key[key] for each, key in keys.items()}
        )
        yield Feed(lines if alone is None else lines.coalesce(1), to_raw, True)


def _from_text(part: TextRows, files: Mapping[int, TextFile], batches: Batches) -> Iterator[pa.Table]:
    def runs() -> Iterator[tuple[int, int, bytes]]:
        for batch in filter(len, batches):
            hashes, starts = batch["_file"].to_numpy(), batch["start"].to_numpy()
            cuts = [
                0,
                *(np.flatnonzero((hashes[1:] != hashes[:-1]) | (starts[1:] != starts[:-1])) + 1),
                len(batch),
            ]
            for first, end in pairwise(cuts):
                line_end = files[hashes[first]].line_end
                yield (
                    int(hashes[first]),
                    int(starts[first]),
                    line_end.join(batch["line"][first:end].to_pylist()) + line_end,
                )

    for (hashed, start), of_block in groupby(runs(), lambda run: run[:2]):
        file = files[hashed]
        yield from part.raw_from(file, start, whole_lines((run[2] for run in of_block), file))
