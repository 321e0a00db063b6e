"""Work that needs no records, such as blocks of scenarios, spread over Spark's tasks."""

import pickle
from collections.abc import Callable, Sequence
from functools import partial

import pyarrow as pa
from pyspark.sql import SparkSession

from dewitt.engines.spark.workers import Batches, map_partitions, without_errors
from dewitt.jobs.common.plan import Answer, Block

_ANSWERS = pa.schema({"id": pa.int64(), "answer": pa.binary()})
_MOST_TASKS = 1000


def spread_over_tasks(
    spark: SparkSession, work: Callable[[Block], Answer], blocks: Sequence[Block]
) -> list[Answer]:
    numbers = spark.range(len(blocks), numPartitions=min(len(blocks), _MOST_TASKS))
    rows = map_partitions(numbers, partial(_in_a_task, work, blocks), _ANSWERS, has_records=False).collect()
    return [pickle.loads(answer) for _, answer in sorted(without_errors(rows))]


def _in_a_task(work: Callable[[Block], Answer], blocks: Sequence[Block], batches: Batches) -> Batches:
    for number in (each for batch in batches for each in batch["id"].to_pylist()):
        yield pa.record_batch([[number], [pickle.dumps(work(blocks[number]))]], _ANSWERS)
