"""Write the synthetic book: on Spark at any size, or here when it is small."""

from collections.abc import Iterator
from datetime import date

import numpy as np
import pandas as pd

from dewitt.errors import ConfigError, listed
from dewitt.inforce.columns import STANDARD, Column
from dewitt.inforce.sample import QUARTER_ENDS, sample_extract
from dewitt.inforce.writing import for_spark, spark_schema, write_blocks, write_blocks_here
from dewitt.results.folders import HIDDEN_MANIFEST, publishing, tidy
from dewitt.results.writing import write_manifest
from dewitt.runs.job import log, spark_at_work, still_to_do
from dewitt.spark.workers import map_batches
from dewitt.storage.locations import join

_ROWS_A_TASK = 2_000_000


def _columns() -> dict[str, Column]:
    made = sample_extract(np.arange(1), 0, QUARTER_ENDS[-1]).columns
    return {name: column for name, column in STANDARD.items() if name in made}


def write_sample(contracts: int, seed: int, to: str, only: date | None, overwrite: bool) -> list[str]:
    """`contracts` is the number in the last extract. Gives the folders written."""
    if only and only not in QUARTER_ENDS:
        raise ConfigError(f"The sample has no extract for {only}. Its dates are {listed(QUARTER_ENDS)}.")
    tidy(to)
    targets = {day: join(to, f"as_of={day}") for day in ([only] if only else QUARTER_ENDS)}
    dates, columns = still_to_do(targets, overwrite), _columns()
    for day in dates:
        with publishing(targets[day], overwrite) as folder, spark_at_work() as spark:
            log.info(f"Making the extract of {day}")
            cores = spark.sparkContext.defaultParallelism
            numbers = spark.range(contracts, numPartitions=cores * (1 + contracts // (cores * _ROWS_A_TASK)))
            write_blocks(
                map_batches(numbers, _make, (seed, day), spark_schema(columns)), columns, folder, loaded=False
            )
            write_manifest(folder, "sample", day, {"contracts": contracts, "seed": seed}, HIDDEN_MANIFEST)
    return [targets[day] for day in dates]


def _make(batches: Iterator[pd.DataFrame], shared: tuple[int, date]) -> Iterator[pd.DataFrame]:
    columns = _columns()
    for batch in batches:
        yield for_spark(sample_extract(batch["id"].to_numpy(), *shared), columns)


def write_small_sample(contracts: int, seed: int, to: str) -> None:
    for day in QUARTER_ENDS:
        write_blocks_here(
            sample_extract(np.arange(contracts), seed, day), _columns(), join(to, f"as_of={day}")
        )
