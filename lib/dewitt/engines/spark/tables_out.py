"""Copy published results to tables in Spark's catalogue, for tools that read SQL.

Each table is partitioned by `result_date`, and a copy overwrites that one partition. The table `results` has a
row for each result whose copy is whole. It is emptied first and written last, so a copy that fails halfway shows
there, and the next run makes it again.
"""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import date
from functools import partial
from uuid import uuid4

import pyarrow as pa
from pyspark.errors import PySparkException
from pyspark.sql import DataFrame, SparkSession

from dewitt.core.errors import ConfigError, DewittError
from dewitt.engines.spark.catalogue import catalogue, no_such, properties_of, read_afresh, sql_name
from dewitt.engines.spark.engine import spark_engine
from dewitt.engines.spark.frames import quoted
from dewitt.files.locations import shown
from dewitt.jobs.common.plan import log
from dewitt.jobs.common.totals import Totals
from dewitt.jobs.registry import JOBS
from dewitt.results.arrow import table_source
from dewitt.results.result import Result

LEDGER, DATE = "results", "result_date"
_LEDGER_COLUMNS = {"created": "string", "path": "string", "dewitt_version": "string"}
_MARK = "dewitt.format"


@dataclass(frozen=True)
class Copy:
    created: str
    path: str


def copies_in(schema: str) -> dict[tuple[str, date], Copy]:
    """The results that the schema holds whole, by job and date."""
    with catalogue() as spark:
        if not spark.catalog.databaseExists(sql_name(schema)):
            raise no_such(spark, "publish.schema", schema)
        ledger = _name(schema, LEDGER)
        if not _is_ours(spark, ledger):
            return {}
        rows = read_afresh(spark, ledger).collect()
    return {(row["job"], row[DATE]): Copy(row["created"], row["path"]) for row in rows}


def refuse_anothers(schema: str, held: Copy | None, target: str) -> None:
    """A trial run with another --output must not replace, unasked, what the company's reports read."""
    if held and held.path != target:
        raise ConfigError(
            f"{schema} has the rows of {held.path} for this job and date, and this run's result is {shown(target)}. "
            "Use --overwrite to replace those rows, or name another publish.schema."
        )


def copy_result(schema: str, result: Result) -> None:
    log.info(f"Copying the {result.job} of {result.date} to {schema}")
    ledger, where = _name(schema, LEDGER), {"job": f"'{result.job}'", DATE: f"DATE '{result.date}'"}
    about = (result.about.created, result.path, result.about.versions["dewitt"])
    declared = {each.name: each for each in JOBS[result.job].tables}
    with _failure_explained(schema, result), catalogue() as spark, spark_engine(spark) as engine:
        entry = spark.createDataFrame([about], ", ".join(map(" ".join, _LEDGER_COLUMNS.items())))
        _overwrite(entry.limit(0), ledger, where)
        for table in result.tables:
            source, columns = table_source(result, table, declared.get(table))
            rows = engine.rows(partial(_select, columns.names), source, columns)
            _overwrite(rows, _name(schema, f"{result.job}_{table}"), {DATE: where[DATE]})
        _overwrite(entry, ledger, where)


@contextmanager
def _failure_explained(schema: str, result: Result) -> Iterator[None]:
    try:
        yield
    except DewittError as error:
        raise type(error)(
            f"{shown(result.path)} is published, and could not be copied to {schema}. {error} "
            "Running the same command again finishes the copy, with no need for --overwrite."
        ) from error


def _select(names: Iterable[str], raw: pa.Table, totals: Totals) -> pa.Table:
    return raw.select(names)


def _name(schema: str, table: str) -> str:
    return f"{sql_name(schema)}.{table}"


def _is_ours(spark: SparkSession, table: str) -> bool:
    """False if there is no such table. Someone else's is refused."""
    if not spark.catalog.tableExists(table):
        return False
    if _MARK not in properties_of(spark, table):
        raise ConfigError(
            f"{table.replace('`', '')} is a table that dewitt did not make, and is never written over. "
            "Rename it, or name another publish.schema."
        )
    return True


def _overwrite(rows: DataFrame, table: str, partition: Mapping[str, str]) -> None:
    """`partition` has the SQL for the value of each partition column."""
    spark, view = rows.sparkSession, f"dewitt_{uuid4().hex}"
    held = [
        name for name in _with_columns(spark, table, dict(rows.dtypes), partition) if name not in partition
    ]
    cells = ", ".join(quoted(name) if name in rows.columns else "NULL" for name in held)
    which = ", ".join(f"{name} = {value}" for name, value in partition.items())
    rows.createTempView(view)
    try:
        spark.sql(f"INSERT OVERWRITE TABLE {table} PARTITION ({which}) SELECT {cells} FROM {view}")
    finally:
        spark.catalog.dropTempView(view)


def _with_columns(
    spark: SparkSession, table: str, wanted: Mapping[str, str], partition: Iterable[str]
) -> list[str]:
    """Make the table, or add the columns that it lacks, as when group_by has grown. Gives all of its columns."""

    def declared(columns: Mapping[str, str]) -> str:
        return ", ".join(f"{quoted(name)} {kind}" for name, kind in columns.items())

    if DATE in wanted:
        raise ConfigError(
            f"A column named {DATE} would clash with the tables' own. Rename it in inforce.columns."
        )
    if not _is_ours(spark, table):
        keys = {name: "date" if name == DATE else "string" for name in partition}
        spark.sql(
            f"CREATE TABLE IF NOT EXISTS {table} ({declared({**wanted, **keys})}) {_format_of(spark)} "
            f"PARTITIONED BY ({', '.join(keys)}) TBLPROPERTIES ('{_MARK}' = '1')"
        )
    held = dict(spark.table(table).dtypes)
    for name, kind in wanted.items():
        if held.get(name, kind) != kind:
            raise ConfigError(
                f"The column {name} of {table.replace('`', '')} is {held[name]}, and this result has {kind}. "
                "Drop that table and the table results, and dewitt will fill them again."
            )
    if new := {name: kind for name, kind in wanted.items() if name not in held}:
        spark.sql(f"ALTER TABLE {table} ADD COLUMNS ({declared(new)})")
    return [*held, *new]


def _format_of(spark: SparkSession) -> str:
    """The clause for the session's usual one: Delta on Databricks, and Parquet on plain Spark."""
    with suppress(PySparkException):  # a serverless session keeps its settings to itself
        return f"USING {quoted(str(spark.conf.get('spark.sql.sources.default')))}"
    return ""
