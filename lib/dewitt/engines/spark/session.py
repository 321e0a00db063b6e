"""Find the Spark session, or start one. A setting that the user or the cluster made always stands."""

from __future__ import annotations

import logging
import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import partial
from typing import TYPE_CHECKING, Any

from dewitt.core.errors import ConfigError
from dewitt.engines.spark.connect import connect_to, is_connect, is_connect_url, server_of, without_secrets
from dewitt.engines.spark.launch import configured, is_submitted, start_session

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

_master: ContextVar[str | None] = ContextVar("master", default=None)
_is_a_command: ContextVar[bool] = ContextVar("is_a_command", default=False)
_started: list[SparkSession] = []
_stages_on_connect: list[Any] = []
"""As its server last reported them."""

_JOB_SETTINGS = {
    "spark.sql.execution.arrow.maxRecordsPerBatch": "100000",
    # Any lower limit makes Spark 4 measure the whole batch again after every row.
    "spark.sql.execution.arrow.maxBytesPerBatch": str(2**31 - 1),
    # On Connect, rows below this size travel inside the one request, which may have 128 MB. Spark 4.0 has 64 MB.
    "spark.sql.session.localRelationCacheThreshold": str(1 << 20),
    "spark.sql.legacy.parquet.nanosAsLong": "true",
    "spark.sql.parquet.datetimeRebaseModeInRead": "CORRECTED",
    "spark.sql.parquet.datetimeRebaseModeInWrite": "CORRECTED",
    "spark.sql.parquet.int96RebaseModeInRead": "CORRECTED",
    # Spark counts a file as 4 MB at least, which makes a task of every few small ones.
    "spark.sql.files.openCostInBytes": str(64 << 10),
}


@contextmanager
def using_master(master: str | None) -> Iterator[None]:
    """Name the master for a session that has to be started inside the block."""
    token = _master.set(master or _master.get())
    try:
        yield
    finally:
        _master.reset(token)


def running_session() -> SparkSession | None:
    """The session that this process already has, if any."""
    for name in ("pyspark.sql.connect.session", "pyspark.sql.session"):
        # A module that was never imported has no session, and importing pyspark is slow.
        if module := sys.modules.get(name):
            from pyspark.errors import PySparkRuntimeError

            with suppress(PySparkRuntimeError):
                spark = module.SparkSession.active()
                if not (is_connect(spark) and spark.is_stopped):
                    return spark
    return None


def _asked_for() -> str | None:
    return _master.get() or os.environ.get("SPARK_REMOTE") or configured("spark.remote", "--remote")


def spark_was_asked_for() -> bool:
    """Whether a session is running, spark-submit has one waiting, or a master is named anywhere."""
    return bool(running_session() or is_submitted() or _asked_for() or configured("spark.master", "--master"))


def is_on_connect() -> bool:
    """Whether the session is one of Spark Connect, or will be once it is started."""
    spark = running_session()
    return is_connect(spark) if spark else is_connect_url(_asked_for())


def master_of(spark: SparkSession) -> str:
    return server_of(spark) if is_connect(spark) else str(spark.sparkContext.master)


def current_session(only_schedules: bool = False) -> SparkSession:
    """The running session; else the one that spark-submit supplies; else a new one.

    `only_schedules` says that the tasks will read and write for themselves.
    """
    spark, master = running_session(), _master.get()
    if spark is None:
        logging.getLogger("dewitt").info("Connecting to Spark" if is_on_connect() else "Starting Spark")
        spark = (
            connect_to(str(_asked_for()))
            if is_on_connect()
            else start_session(master, only_schedules, _is_a_command.get())
        )
        _started.append(spark)
    elif master and (wanted := without_secrets(master)) != master_of(spark):
        raise ConfigError(
            f"Spark is already running on {master_of(spark)}, so it cannot use {wanted}. "
            "Leave the master out, or stop that session first."
        )
    return spark


@contextmanager
def as_a_command() -> Iterator[None]:
    """A session that is started in the block serves dewitt alone, and stops with it. Anyone else's is left running."""
    token = _is_a_command.set(True)
    try:
        yield
    finally:
        _is_a_command.reset(token)
        while _started:
            _started.pop().stop()


def tasks_done() -> tuple[int, int]:
    """How many tasks of the stages now running are done, and how many there are. Any thread may ask."""
    with suppress(Exception):  # the session may be starting or stopping
        if (spark := running_session()) and not is_connect(spark):
            tracker = spark.sparkContext.statusTracker()
            stages = [stage for each in tracker.getActiveStageIds() if (stage := tracker.getStageInfo(each))]
            return sum(stage.numCompletedTasks for stage in stages), sum(stage.numTasks for stage in stages)
    running = [stage for stage in _stages_on_connect if not stage.done]
    return sum(stage.num_completed_tasks for stage in running), sum(stage.num_tasks for stage in running)


@contextmanager
def on_show(spark: Any, activity: str) -> Iterator[None]:
    """Name the block's jobs and stages in Spark's own pages. A Connect client cannot, and listens for progress."""

    def keep(stages: Iterable[Any], done: bool, **_: object) -> None:
        _stages_on_connect[:] = () if done else stages or ()

    if is_connect(spark):
        spark.registerProgressHandler(keep)
        restore = partial(spark.removeProgressHandler, keep)
    else:
        context = spark.sparkContext
        restore = partial(context.setJobDescription, context.getLocalProperty("spark.job.description"))
        context.setJobDescription(f"dewitt: {activity}")
    try:
        yield
    finally:
        restore()


@contextmanager
def job_settings(spark: SparkSession, cores: int) -> Iterator[None]:
    """Fill in the settings that nobody has made, and take them out again afterwards."""
    from pyspark.errors import PySparkException

    wanted = _JOB_SETTINGS | {
        "spark.sql.sources.parallelPartitionDiscovery.parallelism": str(2 * cores),
        # Each reading of a text file must cut it into the same blocks, though executors come and go.
        "spark.sql.files.minPartitionNum": str(cores),
    }
    filled = []
    for key, value in wanted.items():
        # A managed service may lock a setting. On Connect, Spark reads no files for us, so each is only for speed.
        with suppress(*([PySparkException] if is_connect(spark) else [])):
            if spark.conf.get(key, None) is None:
                spark.conf.set(key, value)
                filled.append(key)
    try:
        yield
    finally:
        for key in filled:
            spark.conf.unset(key)
