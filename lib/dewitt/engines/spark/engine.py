"""The Spark engine.

A task reads its splits, runs the step on each batch, and writes the Parquet. What it returns to Spark is
a report: its totals, which name its files. Spark keeps one report for each task however often it runs it, so
nothing is counted twice. Where the tasks cannot reach the store, Spark reads and writes for them.
"""

from base64 import b64decode
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial, reduce
from itertools import groupby

import pyarrow as pa
import pyspark
from pyspark import TaskContext
from pyspark.sql import DataFrame, Observation, SparkSession
from pyspark.sql import functions as F

from dewitt.engines.engine import (
    Destination,
    FilesWritten,
    Outcome,
    Step,
    bucket_count,
    in_buckets,
    run_batches,
    run_task,
)
from dewitt.engines.spark.connect import cores_of, is_connect, ship_dewitt
from dewitt.engines.spark.failures import plain_failures
from dewitt.engines.spark.feeds import Feed, feeds_of, task_count
from dewitt.engines.spark.hashing import hashes_by_tasks
from dewitt.engines.spark.relay import RETURNED, as_bytes, from_bytes, keep_returned, write_and_return
from dewitt.engines.spark.session import job_settings, master_of
from dewitt.engines.spark.spreading import spread_over_tasks
from dewitt.engines.spark.versions import check_versions, java_of
from dewitt.engines.spark.workers import (
    ERROR,
    Batches,
    map_partitions,
    raise_returned,
    struct_of,
    without_errors,
)
from dewitt.files.locations import is_local, join, pattern_of, url_of
from dewitt.files.systems import is_direct
from dewitt.jobs.common.plan import Answer, Block
from dewitt.jobs.common.totals import Totals
from dewitt.records.raw import joined
from dewitt.results.parquet import Written, keep_files
from dewitt.results.schemas import ParquetOutput
from dewitt.sources.fingerprints import Piece
from dewitt.sources.source import Source

Sink = Callable[[Iterator[pa.Table]], Batches]
"""What a task does with its raw rows."""
_REPORTS = pa.schema({"report": pa.binary()})
_SHARES = pa.schema({"bucket": pa.int32(), "rows": pa.binary()})


@contextmanager
def spark_engine(spark: SparkSession) -> Iterator["SparkEngine"]:
    with plain_failures():
        java = None if is_connect(spark) else java_of(spark)
        check_versions(pyspark.__version__, java)
        cores = cores_of(spark)
        with job_settings(spark, cores):
            if is_connect(spark):
                ship_dewitt(spark)
            yield SparkEngine(spark, cores)


@dataclass(frozen=True)
class SparkEngine:
    spark: SparkSession
    cores: int
    name: str = "spark"

    @property
    def description(self) -> str:
        return f"on Spark ({master_of(self.spark)})"

    @property
    def versions(self) -> Mapping[str, str]:
        return {"spark": self.spark.version}

    def run(
        self,
        step: Step,
        sources: Sequence[Source],
        by_contract: bool = False,
        to: Destination | None = None,
        passes: int = 1,
    ) -> Outcome:
        if not sources:
            return Outcome(Totals())
        if by_contract:
            feeds = [self._by_contract(sources, passes)]
        else:
            feeds = [feed for source in sources for feed in feeds_of(self.spark, self.cores, source)]
        if to and not is_direct(to.result):
            return self._write_with_spark(step, feeds, to)
        if to and is_local(to.result) and is_connect(self.spark):
            returned = _mapped(feeds, partial(write_and_return, step, to), RETURNED, has_records=True)
            totals = keep_returned(without_errors(returned.toLocalIterator()), to)
        else:
            reports = _mapped(feeds, partial(_report, step, to), _REPORTS, has_records=False).collect()
            totals = Totals()
            # A projection's reports are large, so each is let go once it is added.
            for (report,) in without_errors(reports.pop(0) for _ in range(len(reports))):
                totals.add_packed(report)
        return Outcome(totals, keep_files(totals[FilesWritten()], *to) if to else None)

    def spread(self, work: Callable[[Block], Answer], blocks: Sequence[Block]) -> list[Answer]:
        return spread_over_tasks(self.spark, work, blocks)

    def hashes(self, pieces: Sequence[Piece]) -> Mapping[Piece, bytes]:
        return hashes_by_tasks(self.spark, self.cores, pieces)

    def rows(self, step: Step, source: Source, schema: pa.Schema) -> DataFrame:
        """The step's rows as a lazy DataFrame, which each action works out again."""
        by_contract = source.layout and source.layout.by_contract
        feeds = [self._by_contract([source], 1)] if by_contract else feeds_of(self.spark, self.cores, source)
        return _mapped(feeds, partial(_rows, step, schema), schema, has_records=True, returns_errors=False)

    def _by_contract(self, sources: Sequence[Source], passes: int) -> Feed:
        """Tasks deal their rows into buckets, and Spark shuffles each share whole, without looking inside."""
        cores, buckets = self.cores, bucket_count(sources, passes, 4 * self.cores)
        shares = _union(
            _mapped(
                feeds_of(self.spark, cores, source), partial(_deal, side, buckets), _SHARES, has_records=False
            )
            for side, source in enumerate(sources)
        )
        # Buckets hash unevenly. With several tasks for each core, one that is done early takes another.
        tasks = min(4 * task_count(passes * sum(source.rows for source in sources), cores), 2 * buckets - 1)
        return Feed(shares.repartition(tasks, "bucket").sortWithinPartitions("bucket"), _from_buckets, False)

    def _write_with_spark(self, step: Step, feeds: Sequence[Feed], to: Destination) -> Outcome:
        """Reports and errors travel as rows among the records, and are taken out on the way to the files."""
        schema = pa.schema([*to.output.schema, ("_task", pa.int64()), ("_report", pa.binary())])
        rows = _mapped(
            feeds, partial(_rows_and_report, step, to.output.schema, schema), schema, has_records=True
        )
        seen, folder = Observation(), join(to.result, to.output.folder).rstrip("/")
        # Text is the one form in which Spark 3.5 hands Python a list that it has observed.
        reports = F.expr("concat_ws(',', collect_list(concat(_task, ':', base64(_report))))")
        observed = rows.observe(
            seen, reports.alias("reports"), F.expr(f"coalesce(min({ERROR}), '')").alias("error")
        )
        kept = observed.where(f"_report IS NULL AND {ERROR} IS NULL").drop("_task", "_report", ERROR)
        writer = kept.write.mode("append")
        (writer.partitionBy("block") if to.output.by_block else writer).parquet(url_of(folder))
        raise_returned(seen.get["error"])
        totals = Totals()
        for piece in dict(report.split(":") for report in seen.get["reports"].split(",") if report).values():
            totals.add_packed(b64decode(piece))
        return Outcome(totals, self._read_back(folder, to.output))

    def _read_back(self, folder: str, output: ParquetOutput) -> Written:
        reader = self.spark.read.schema(struct_of(output.schema)).options(
            ignoreCorruptFiles=False, ignoreMissingFiles=False
        )
        rows = reader.parquet(pattern_of(folder))
        if output.by_block:
            return Written({row[0]: row[1] for row in rows.groupBy("block").count().collect()})
        count, total = rows.selectExpr(f"count({output.money})", f"sum({output.money})").collect()[0]
        return Written({"": count}, int(100 * (total or 0)))


def _mapped(
    feeds: Sequence[Feed], sink: Sink, schema: pa.Schema, has_records: bool, returns_errors: bool = True
) -> DataFrame:
    return _union(
        map_partitions(
            feed.frame,
            partial(_feed_into, feed.to_raw, sink),
            schema,
            has_records or feed.has_records,
            returns_errors,
        )
        for feed in feeds
    )


def _union(frames: Iterable[DataFrame]) -> DataFrame:
    return reduce(lambda first, second: first.union(second), frames)


def _feed_into(to_raw: Callable[[Batches], Iterator[pa.Table]], sink: Sink, batches: Batches) -> Batches:
    return sink(to_raw(batches))


def _report(step: Step, to: Destination | None, tables: Iterator[pa.Table]) -> Batches:
    for piece in run_task(step, tables, to).packed():
        yield pa.record_batch([[piece]], _REPORTS)


def _rows(step: Step, schema: pa.Schema, tables: Iterator[pa.Table], totals: Totals | None = None) -> Batches:
    for rows in run_batches(step, tables, totals or Totals()):
        yield from rows.cast(schema).to_batches()


def _rows_and_report(step: Step, schema: pa.Schema, whole: pa.Schema, tables: Iterator[pa.Table]) -> Batches:
    totals, context = Totals(), TaskContext.get()
    for rows in _rows(step, schema, tables, totals):
        extra = [pa.nulls(len(rows), whole.field(name).type) for name in ("_task", "_report")]
        yield pa.record_batch([*rows.columns, *extra], whole)
    for number, piece in enumerate(totals.packed()):
        task = (context.partitionId() if context else 0) << 32 | number
        yield pa.RecordBatch.from_pylist([{"_task": task, "_report": piece}], whole)


def _deal(side: int, buckets: int, tables: Iterator[pa.Table]) -> Batches:
    for bucket, rows in in_buckets(tables, side, buckets):
        yield pa.record_batch([[bucket], [as_bytes(rows)]], _SHARES)


def _from_buckets(batches: Batches) -> Iterator[pa.Table]:
    def shares() -> Iterator[tuple[int, bytes]]:
        for batch in batches:
            for bucket, rows, error in zip(*batch.columns, strict=True):
                raise_returned(error.as_py())  # from a task that was dealing
                yield bucket.as_py(), rows.as_py()

    for _, of_bucket in groupby(shares(), lambda share: share[0]):
        yield joined(from_bytes(rows) for _, rows in of_bucket)
