"""The tasks hash the pieces of a large extract, so that its bytes need not pass through the driver."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import partial
from hashlib import sha256
from typing import Any

import pyarrow as pa
from pyspark.sql import SparkSession

from dewitt.engines.spark.connect import is_connect
from dewitt.engines.spark.feeds import PATH_HASH, file_reader, keys_by_hash
from dewitt.engines.spark.workers import Batches, map_partitions, without_errors
from dewitt.files import store
from dewitt.files.locations import Entry, is_local, pattern_of, shown
from dewitt.files.systems import is_direct
from dewitt.sources.file import DataFile
from dewitt.sources.fingerprints import Piece

MOST_PIECES_HELD = 16
"""Spark's reader of whole files holds each in memory, so it is given none that has more pieces than this."""
_RECORDS = "org.apache.spark.input.FixedLengthBinaryInputFormat"
_HASHES = pa.schema({"id": pa.int64(), "hash": pa.binary()})
Hashes = Iterator[tuple[Piece, bytes]]


def hashes_by_tasks(spark: SparkSession, cores: int, pieces: Sequence[Piece]) -> dict[Piece, bytes]:
    direct, on_hadoop = [], defaultdict(list)
    for piece in pieces:
        if not is_direct(piece.file.location):
            on_hadoop[piece.file].append(piece)
        elif not (is_connect(spark) and is_local(piece.file.location)):
            direct.append(piece)
    short = {file: of_file for file, of_file in on_hadoop.items() if len(of_file) <= MOST_PIECES_HELD}
    hashes = dict(_of_direct(spark, cores, direct)) if direct else {}
    hashes |= dict(_of_whole_files(spark, short)) if short else {}
    for file, of_file in on_hadoop.items():
        # Hadoop will not cut a file that is named as a compressed one.
        if file not in short and not file.name.endswith(".gz"):
            hashes |= dict(_of_long_file(spark, of_file))
    return hashes


def _of_direct(spark: SparkSession, cores: int, pieces: Sequence[Piece]) -> Hashes:
    numbers = spark.range(len(pieces), numPartitions=min(cores, len(pieces)))
    rows = map_partitions(numbers, partial(_hash_in_a_task, pieces), _HASHES, has_records=False)
    return ((pieces[number], bytes(digest)) for number, digest in without_errors(rows.collect()))


def _hash_in_a_task(pieces: Sequence[Piece], batches: Batches) -> Batches:
    """A workbook or a zip may be on the driver's disk alone, and is then left to the driver."""
    for batch in batches:
        reached = [each for each in batch["id"].to_pylist() if store.status(pieces[each].file.location)]
        yield pa.record_batch([reached, [pieces[each].hash() for each in reached]], _HASHES)


def _of_whole_files(spark: SparkSession, files: dict[Entry, list[Piece]]) -> Hashes:
    pieces = list(files.values())
    named = {key: DataFile(shown(file.location), file.location, file.size) for key, file in enumerate(files)}
    keys, length = keys_by_hash(spark, named), max(of_file[0].length for of_file in pieces)
    hashes = (
        f"transform(sequence(1L, length, {length}), at -> sha2(substring(content, int(at), {length}), 256))"
    )
    contents = file_reader(spark).format("binaryFile").load([pattern_of(file.location) for file in files])
    for hashed_path, texts in contents.selectExpr(PATH_HASH, hashes).collect():
        yield from zip(pieces[keys[hashed_path]], map(bytes.fromhex, texts), strict=False)


def _of_long_file(spark: SparkSession, pieces: Sequence[Piece]) -> Hashes:
    """Each piece is read as one record of a fixed length.

    That reader fails on a short record, and may join it to the task before, so the last two are left to the driver.
    """
    length = str(pieces[0].length)
    records: Any = spark.sparkContext.newAPIHadoopFile(
        pattern_of(pieces[0].file.location),
        _RECORDS,
        "org.apache.hadoop.io.LongWritable",
        "org.apache.hadoop.io.BytesWritable",
        conf={f"{_RECORDS}.recordLength": length, "mapreduce.input.fileinputformat.split.maxsize": length},
        batchSize=1,
    )
    hashed = spark.sparkContext.runJob(
        records,
        lambda partition: [(number, sha256(content).digest()) for number, content in partition],
        range(len(pieces) - 2),
    )
    return ((pieces[number], digest) for number, digest in hashed)
