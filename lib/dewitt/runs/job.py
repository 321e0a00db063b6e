"""What every job does around its own work: skip published dates, hold rejects to the limit, and publish."""

import logging
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from datetime import date
from typing import Any, TypeVar

import pandas as pd
from pyspark.sql import DataFrame, SparkSession

from dewitt.annuity.money import from_cents
from dewitt.config.assignment import Bases
from dewitt.config.loading import Config
from dewitt.errors import AlreadyPublished, DataError, counted, listed
from dewitt.results.csv_files import to_csv
from dewitt.results.folders import check_replaceable, manifest_at, publishing, tidy
from dewitt.results.result import Result, published, read_result
from dewitt.results.writing import Draft, write_result
from dewitt.runs.screening import rejects_at
from dewitt.runs.tally import Tally
from dewitt.spark.failures import plain_failures
from dewitt.spark.session import current_session, job_settings, running_session
from dewitt.storage import files
from dewitt.storage.locations import join, pattern_of, shown, url_of

log = logging.getLogger("dewitt")
Plan = TypeVar("Plan")


@contextmanager
def spark_at_work() -> Iterator[SparkSession]:
    if running_session() is None:
        log.info("Starting Spark")
    spark = current_session()
    with job_settings(spark), plain_failures():
        yield spark


def still_to_do(targets: Mapping[date, str], overwrite: bool) -> list[date]:
    """The dates whose folders are to be written."""
    for target in targets.values():
        check_replaceable(target)
    kept = [day for day, target in targets.items() if not overwrite and manifest_at(target)]
    if len(kept) == len(targets):
        raise AlreadyPublished(
            f"Already published, and kept: {listed(map(shown, targets.values()))}. "
            "Use --overwrite to replace."
        )
    for day in kept:
        log.warning(f"Kept {shown(targets[day])}, which is already published. --overwrite would replace it.")
    return [day for day in targets if day not in kept]


def publish_dates(
    config: Config,
    job: str,
    dates: Iterable[date],
    overwrite: bool,
    plan: Callable[[date], Plan],
    work: Callable[[SparkSession, Plan, str], Draft],
) -> Iterator[Result]:
    """Plans every date now, and works as the results are asked for. `work` may write Parquet in its folder."""
    folder = join(config.output, job)
    tidy(folder)
    published(folder)  # a result of a newer format is never replaced
    targets = {day: join(folder, day) for day in dates}
    plans = {day: plan(day) for day in still_to_do(targets, overwrite)}

    def results() -> Iterator[Result]:
        for day, planned in plans.items():
            with publishing(targets[day], overwrite) as draft_folder, spark_at_work() as spark:
                draft = work(spark, planned, draft_folder)
                config.inputs.check_unchanged()
                write_result(draft_folder, job, day, draft, config.inputs)
                for extract in draft.extracts:
                    extract.check_unchanged()
            files.delete(f"{targets[day]}-rejects.csv")
            yield read_result(targets[day])

    return results()


def allowed_rejects(
    tally: Tally, on: date, limit: int, target: str, remedy: str = "Correct them, or raise max_rejects."
) -> tuple[pd.DataFrame, list[str]]:
    """A date's rejects, with a warning. Past the limit, they are written beside `target` and the job stops."""
    rejects, count = rejects_at(tally, on), tally.counts[on, "rejected"]
    if count > limit:
        files.write_whole(f"{target}-rejects.csv", to_csv(rejects))
        lines = [describe_reject(reject) for _, reject in rejects.head(10).iterrows()]
        raise DataError(
            "\n  ".join(
                [
                    f"{counted(count, 'record')} rejected at {on}, and {limit:,} allowed. "
                    "Nothing was published.",
                    *lines,
                ]
            )
            + f"\n{'All' if count == len(rejects) else f'The first {len(rejects):,}'} are in "
            f"{shown(target)}-rejects.csv. {remedy}"
        )
    income = sum(rejects["annual_income"].dropna())
    return rejects, [
        f"{counted(count, 'record')} rejected at {on} and left out, with a known yearly income of "
        f"{income:,.2f}."
    ] if count else []


def describe_reject(reject: pd.Series) -> str:
    where = f"{reject['file']}, line {reject['line']:.0f}" if pd.notna(reject["line"]) else reject["file"]
    value = f" It is '{reject['value'][:80]}'." if reject["value"] else ""
    return f"{reject['contract_id'] or '(no id)'} ({where}): {reject['reason']}{value}"


def in_money(table: pd.DataFrame, *columns: str) -> pd.DataFrame:
    """Columns of cents as exact amounts."""
    return table.assign(
        **{name: pd.Series(list(map(from_cents, table[name])), table.index, object) for name in columns}
    )


def write_parquet(rows: DataFrame, folder: str) -> None:
    """Ids and amounts hardly repeat, so a dictionary of them would be built only to be dropped."""
    plain = ("contract_id", "annual_income", "reserve", "amount")
    options = {f"parquet.enable.dictionary#{name}": "false" for name in plain}
    rows.write.options(**options).parquet(url_of(folder))


def read_written(spark: SparkSession, folder: str, schema: Any) -> DataFrame:
    return (
        spark.read.schema(schema)
        .options(ignoreCorruptFiles=False, ignoreMissingFiles=False)
        .parquet(pattern_of(folder))
    )


def check_written(spark: SparkSession, folder: str, column: str, rows: int, total: Any) -> None:
    """The summaries come from the workers' tallies, so hold them against what reached the disk."""
    found = (
        read_written(spark, folder, f"{column} decimal(18,2)")
        .selectExpr("count(*)", f"count({column})", f"sum({column})")
        .collect()[0]
    )
    if (found[0], found[1], found[2] or 0) != (rows, rows, total):
        raise DataError(
            f"{rows:,} rows totalling {total} were worked out, and {found[1]:,} totalling {found[2]} "
            "were written. Nothing was "
            "published. Check that the driver and the executors all reach the output folder, and run again."
        )


def bases_described(bases: Bases) -> dict[str, Any]:
    """For the manifest: the bases in their order, and a fingerprint of every table and scale that they may use."""
    tables = (table for each in bases.mortalities for table in (each.table, each.improvement) if table)
    return {"bases": bases.names, "rate_tables": {table.name: table.fingerprint() for table in tables}}
