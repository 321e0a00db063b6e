"""One pass over an in-force: each batch goes through a job's step, which gives rows and adds to a tally."""

from collections.abc import Callable, Generator, Iterator, Sequence
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from pyspark import AccumulatorParam
from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from dewitt.inforce.layout import RAW_IDS
from dewitt.inforce.reader import union
from dewitt.runs.crossing import pack_words, uncopied, unpack_words
from dewitt.runs.tally import Tally
from dewitt.spark.workers import map_batches

Plan = TypeVar("Plan")
Step = Callable[[pd.DataFrame, Plan, Tally], pd.DataFrame | None]
_NO_ROWS = "nothing int"
_ROWS_A_TASK = 1_000_000


def rows_of(
    frame: DataFrame, step: Step[Plan], plan: Plan, schema: str, accumulator: Any = None
) -> DataFrame:
    return map_batches(pack_words(frame), _each_batch, (step, plan), schema, accumulator)


def sweep(
    frame: DataFrame,
    step: Step[Plan],
    plan: Plan,
    schema: str = _NO_ROWS,
    write: Callable[[DataFrame], None] | None = None,
) -> Tally:
    """`write` must be one action with no shuffle: Spark counts a retried task once only in a job's last stage."""

    # Defined here so that it travels by value, and a worker without dewitt can still say so.
    class Merging(AccumulatorParam[Any]):
        def zero(self, value: Any) -> None:
            return None

        def addInPlace(self, value1: Any, value2: Any) -> Any:
            return value1.merge(value2) if value1 and value2 else value1 or value2

    accumulator = frame.sparkSession.sparkContext.accumulator(Tally(), Merging())
    rows = rows_of(frame, step, plan, schema, accumulator)
    if write:
        write(rows)
    else:
        rows.write.format("noop").mode("overwrite").save()
    tally, accumulator.value = accumulator.value, Tally()
    return tally


def _each_batch(
    batches: Iterator[pd.DataFrame], shared: tuple[Step[Any], Any]
) -> Generator[pd.DataFrame, None, Tally]:
    step, plan = shared
    tally = Tally()
    for raw in _whole_contracts(uncopied(batches)):
        if len(raw) and (rows := step(unpack_words(raw), plan, tally)) is not None and len(rows):
            yield rows
    return tally


def side_by_side(frames: Sequence[DataFrame], rows: int | None) -> DataFrame:
    """Several frames as one, numbered by `_side`, in which each contract's rows come together in one batch."""
    joined = union(frame.withColumn("_side", F.lit(side).cast("short")) for side, frame in enumerate(frames))
    cores = joined.sparkSession.sparkContext.defaultParallelism
    tasks = cores * (4 if rows is None else 1 + rows // (cores * _ROWS_A_TASK))
    return joined.repartition(tasks, RAW_IDS[0]).sortWithinPartitions(
        *(name for name in RAW_IDS if name in joined.columns)
    )


def _whole_contracts(batches: Iterator[pd.DataFrame]) -> Iterator[pd.DataFrame]:
    """Where frames lie side by side, hold back each batch's last contract, which may go on in the next."""
    held = None
    for raw in batches:
        if "_side" in raw and len(raw):
            raw = raw if held is None else pd.concat([held, raw], ignore_index=True)
            ids = raw[RAW_IDS[0]].to_numpy()
            cut = len(raw) if ids[-1] is None else int(np.argmax(ids == ids[-1]))
            raw, held = raw.iloc[:cut], raw.iloc[cut:] if cut < len(raw) else None
        yield raw
    if held is not None:
        yield held


def record_keys(raw: pd.DataFrame, names: Sequence[str] = RAW_IDS) -> np.ndarray:
    """In a batch from `side_by_side`, a number that the rows of one record share."""
    changes = np.zeros(len(raw), bool)
    for name in raw.columns.intersection(names):
        ids = raw[name].to_numpy()
        changes[1:] |= ids[1:] != ids[:-1]
    return np.cumsum(changes)


def money(cents: str | Column) -> Column:
    return (
        (F.col(cents) if isinstance(cents, str) else cents).cast("decimal(18,0)") * F.expr("0.01BD")
    ).cast("decimal(18,2)")


def named(code: str, names: Sequence[str]) -> Column:
    """The name that a column of small numbers stands for."""
    return F.array(*map(F.lit, names))[F.col(code).cast("int")]
