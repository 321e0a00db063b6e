"""Find the Spark session, or start one. A setting that the user or the cluster made always stands."""

from __future__ import annotations

import os
import re
import shutil
import signal
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import TYPE_CHECKING

from dewitt.engines.spark.failures import cause_of
from dewitt.errors import ConfigError

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

_master: ContextVar[str | None] = ContextVar("master", default=None)
_is_a_command: ContextVar[bool] = ContextVar("is_a_command", default=False)
_started: list[SparkSession] = []

_JVM_OPTIONS = [
    "-XX:+UseParallelGC",
    # Arrow would check its bounds at every cell, after Spark has already made room for it.
    "-Darrow.enable_unsafe_memory_access=true",
    # Compile the loops over rows, and not the planner: on few cores the compiler competes with the work.
    "-XX:Tier3InvocationThreshold=1000 -XX:Tier3MinInvocationThreshold=500 -XX:Tier3CompileThreshold=8000",
    "-XX:Tier4InvocationThreshold=50000 -XX:Tier4MinInvocationThreshold=6000 -XX:Tier4CompileThreshold=150000",
]
_SCHEDULING_ONLY = "-XX:TieredStopAtLevel=1"
"""A JVM that handles no records starts sooner without its optimising compiler."""
_HUGE_PAGES = Path("/sys/kernel/mm/transparent_hugepage/enabled")
_JOB_SETTINGS = {
    "spark.sql.execution.arrow.maxRecordsPerBatch": "100000",
    # Any lower limit makes Spark 4 measure the whole batch again after every row.
    "spark.sql.execution.arrow.maxBytesPerBatch": str(2**31 - 1),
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
    if "pyspark" not in sys.modules:
        return None
    from pyspark.sql import SparkSession

    found = SparkSession.getActiveSession() or SparkSession._instantiatedSession
    if found is not None and not hasattr(found, "_jsc"):
        raise ConfigError("dewitt needs a classic Spark session, and this one is Spark Connect.")
    return found


def spark_was_asked_for() -> bool:
    """Whether a session is running, spark-submit has one waiting, or a master is named anywhere."""
    return bool(
        running_session() or _is_submitted() or _master.get() or _configured("spark.master", "--master")
    )


def _is_submitted() -> bool:
    return "PYSPARK_GATEWAY_PORT" in os.environ


def current_session(only_schedules: bool = False) -> SparkSession:
    """The running session; else the one that spark-submit supplies; else a new one.

    `only_schedules` says that the tasks will read and write for themselves.
    """
    spark = running_session()
    master = _master.get()
    if spark is None:
        spark = _start(master, only_schedules and _is_a_command.get())
        _started.append(spark)
    elif master and master != spark.sparkContext.master:
        raise ConfigError(
            f"Spark is already running on {spark.sparkContext.master}, so it cannot use {master}. "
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
        if spark := running_session():
            tracker = spark.sparkContext.statusTracker()
            stages = [stage for each in tracker.getActiveStageIds() if (stage := tracker.getStageInfo(each))]
            return sum(stage.numCompletedTasks for stage in stages), sum(stage.numTasks for stage in stages)
    return 0, 0


@contextmanager
def job_settings(spark: SparkSession) -> Iterator[None]:
    """Fill in the settings that nobody has made, and take them out again afterwards."""
    cores = spark.sparkContext.defaultParallelism
    wanted = _JOB_SETTINGS | {
        "spark.sql.sources.parallelPartitionDiscovery.parallelism": str(2 * cores),
        # Each reading of a text file must cut it into the same blocks, though executors come and go.
        "spark.sql.files.minPartitionNum": str(cores),
    }
    ours = [key for key in wanted if spark.conf.get(key, None) is None]
    for key in ours:
        spark.conf.set(key, wanted[key])
    try:
        yield
    finally:
        for key in ours:
            spark.conf.unset(key)


def _start(master: str | None, only_schedules: bool) -> SparkSession:
    from pyspark import SparkConf, SparkContext
    from pyspark.sql import SparkSession

    submitted = _is_submitted()
    if not submitted:
        _require_java()
    chosen = master or _configured("spark.master", "--master")
    local = not submitted and (not chosen or chosen.startswith("local"))
    if local:
        os.environ.setdefault("SPARK_LOCAL_IP", "127.0.0.1")
        os.environ.setdefault("PYSPARK_PYTHON", sys.executable)
    try:
        with _quiet_launch(not submitted):
            SparkContext._ensure_initialized(
                conf=SparkConf(False).setAll([] if submitted else _jvm_sizes(only_schedules))
            )
        conf = SparkConf()
        if master:
            conf.setMaster(master)
        defaults = {"spark.ui.showConsoleProgress": "false"}
        if not (_conf_folder() / "log4j2.properties").exists() and "log4j" not in str(conf.getAll()):
            defaults["spark.log.level"] = "ERROR"
        if local:
            defaults |= {"spark.ui.enabled": "false", "spark.sql.shuffle.partitions": "64"}
        for key, value in defaults.items():
            conf.setIfMissing(key, value)
        if conf.get("spark.app.name", "pyspark-shell") == "pyspark-shell":
            conf.setAppName("dewitt")
        on_interrupt = signal.getsignal(signal.SIGINT)
        spark = SparkSession.builder.config(conf=conf).getOrCreate()
        if _is_a_command.get():
            # Spark's own handler calls the JVM in the middle of another call, and prints both stack traces.
            signal.signal(signal.SIGINT, on_interrupt)
        return spark
    except Exception as error:
        raise ConfigError(
            f"Spark did not start: {cause_of(error)}. Check the master, and that Java is version 17 or 21. "
            "Set DEWITT_DEBUG=1 and run again to see Spark's log."
        ) from error


def _require_java() -> None:
    home = os.environ.get("JAVA_HOME")
    if not shutil.which("java", path=os.path.join(home, "bin") if home else None):
        where = f"JAVA_HOME is {home}, which has no bin/java" if home else "there is none on the PATH"
        raise ConfigError(f"Spark needs Java 17, and {where}. Install Java 17, and point JAVA_HOME at it.")


def _conf_folder() -> Path:
    return Path(os.environ.get("SPARK_CONF_DIR") or Path(os.environ.get("SPARK_HOME", os.sep), "conf"))


def _configured(key: str, flag: str) -> str | None:
    """What the user gave a setting that must be known before the JVM starts."""
    defaults = _conf_folder() / "spark-defaults.conf"
    lines = defaults.read_text(errors="replace") if defaults.is_file() else ""
    text = f"{os.environ.get('PYSPARK_SUBMIT_ARGS', '')}\n{re.sub('(?m)^ *#.*', '', lines)}"
    found = re.search(rf"(?:{re.escape(key)}|{flag})[\s=:]+(\S+)", text)
    return found[1] if found else None


def _jvm_sizes(only_schedules: bool) -> list[tuple[str, str]]:
    sizes = []
    if not _configured("spark.driver.memory", "--driver-memory") and "SPARK_DRIVER_MEMORY" not in os.environ:
        # The Python workers live outside the JVM and need the rest.
        gigabytes = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") >> 30
        sizes.append(("spark.driver.memory", f"{max(1, min(gigabytes // 3, 2 * (os.cpu_count() or 1)))}g"))
    own_options = _configured("spark.driver.extraJavaOptions", "--driver-java-options")
    if not own_options and "GC" not in os.environ.get("JAVA_TOOL_OPTIONS", ""):
        on_request = os.access(_HUGE_PAGES, os.R_OK) and "[madvise]" in _HUGE_PAGES.read_text()
        options = [*_JVM_OPTIONS, *(["-XX:+UseTransparentHugePages"] if on_request else [])]
        options += [_SCHEDULING_ONLY] if only_schedules else []
        sizes.append(("spark.driver.extraJavaOptions", " ".join(options)))
    return sizes


@contextmanager
def _quiet_launch(wanted: bool) -> Iterator[None]:
    """The JVM keeps the standard error that it starts with, so give it one that is not the terminal."""
    if not wanted or os.environ.get("DEWITT_DEBUG"):
        yield
        return
    terminal = os.dup(2)
    with tempfile.TemporaryFile() as log:
        os.dup2(log.fileno(), 2)
        try:
            yield
        finally:
            os.dup2(terminal, 2)
            os.close(terminal)
