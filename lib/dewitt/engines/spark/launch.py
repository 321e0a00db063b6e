"""Start a classic Spark session, sized for this machine."""

from __future__ import annotations

import os
import re
import shutil
import signal
import sys
import tempfile
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from dewitt.core.errors import ConfigError
from dewitt.engines.spark.failures import cause_of
from dewitt.engines.spark.machine import usable_cores, usable_memory
from dewitt.engines.spark.versions import javas_for

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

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
_NO_CODE_GENERATION = {"spark.sql.codegen.wholeStage": "false", "spark.sql.codegen.factoryMode": "NO_CODEGEN"}
"""Nor does it gain from compiling its queries, whose compiler takes over a second to load."""
_KEEP_FREED_MEMORY = {
    "spark.executorEnv.MALLOC_MMAP_THRESHOLD_": str(32 << 20),
    "spark.executorEnv.MALLOC_TRIM_THRESHOLD_": str(1 << 30),
}
"""Otherwise a Python worker hands each batch's arrays back to the system, and pays to get them again."""
_LEAST_HEAP = 512
"""In megabytes. Spark refuses to start with much less."""
_HUGE_PAGES = Path("/sys/kernel/mm/transparent_hugepage/enabled")


def is_submitted() -> bool:
    return "PYSPARK_GATEWAY_PORT" in os.environ


def is_set_up_for_objects() -> bool:
    """Whether Spark's settings mention Hadoop's client for S3 or for Azure."""
    return (
        bool(re.search(r"fs\.(s3|azure|abfs)|hadoop-(aws|azure)", _given_settings()))
        or "HADOOP_CONF_DIR" in os.environ
    )


def start_session(master: str | None, only_schedules: bool, is_a_command: bool) -> SparkSession:
    """`only_schedules` says that the tasks will read and write for themselves, and that no table is wanted."""
    from pyspark import SparkConf, SparkContext, __version__
    from pyspark.sql import SparkSession

    submitted = is_submitted()
    if not submitted:
        _require_java()
    chosen = master or configured("spark.master", "--master")
    local = not submitted and (not chosen or chosen.startswith("local"))
    if local:
        os.environ.setdefault("SPARK_LOCAL_IP", "127.0.0.1")
        os.environ.setdefault("PYSPARK_PYTHON", sys.executable)
    try:
        sizes = SparkConf(False).setAll([] if submitted else _jvm_sizes(only_schedules and is_a_command))
        # Interrupted, the launch would delete the folder that the JVM reports to, and that JVM would never end.
        # Ctrl-C reaches only this thread, so the launch has another.
        launcher = ThreadPoolExecutor(1)
        with _quiet_launch(not submitted), _accents_allowed():
            launch = launcher.submit(SparkContext._ensure_initialized, conf=sizes)
            launcher.shutdown(wait=False)
            launch.result()
        conf = SparkConf()
        if master:
            conf.setMaster(master)
        defaults = {"spark.ui.showConsoleProgress": "false"}
        if not (_conf_folder() / "log4j2.properties").exists() and "log4j" not in str(conf.getAll()):
            defaults["spark.log.level"] = "ERROR"
        if local:
            defaults |= {"spark.ui.enabled": "false", "spark.sql.shuffle.partitions": "64"}
        if only_schedules and is_a_command:
            defaults |= _NO_CODE_GENERATION | _KEEP_FREED_MEMORY
            defaults["spark.executor.extraJavaOptions"] = _SCHEDULING_ONLY
        if not only_schedules and _has_hive(SparkContext._jvm):
            defaults["spark.sql.catalogImplementation"] = "hive"
        for key, value in defaults.items():
            conf.setIfMissing(key, value)
        if conf.get("spark.app.name", "pyspark-shell") == "pyspark-shell":
            conf.setAppName("dewitt")
        on_interrupt = signal.getsignal(signal.SIGINT)
        spark = SparkSession.builder.config(conf=conf).getOrCreate()
        if is_a_command:
            # Spark's handler calls the JVM in the middle of another call, and prints both stack traces.
            signal.signal(signal.SIGINT, on_interrupt)
        return spark
    except Exception as error:
        raise ConfigError(
            f"Spark did not start: {cause_of(error)}. Check the master, and that Java is version "
            f"{javas_for(__version__)}. Set DEWITT_DEBUG=1 and run again to see Spark's log."
        ) from error


def _has_hive(jvm: Any) -> bool:
    return jvm.org.apache.spark.util.Utils.classIsLoadable("org.apache.hadoop.hive.conf.HiveConf")


def _require_java() -> None:
    home = os.environ.get("JAVA_HOME")
    if not shutil.which("java", path=os.path.join(home, "bin") if home else None):
        where = f"JAVA_HOME is {home}, which has no bin/java" if home else "there is none on the PATH"
        raise ConfigError(f"Spark needs Java 17, and {where}. Install Java 17, and point JAVA_HOME at it.")


def _conf_folder() -> Path:
    return Path(os.environ.get("SPARK_CONF_DIR") or Path(os.environ.get("SPARK_HOME", os.sep), "conf"))


def _given_settings() -> str:
    defaults = _conf_folder() / "spark-defaults.conf"
    lines = defaults.read_text(errors="replace") if defaults.is_file() else ""
    return f"{os.environ.get('PYSPARK_SUBMIT_ARGS', '')}\n{re.sub('(?m)^ *#.*', '', lines)}"


def configured(key: str, flag: str) -> str | None:
    """What the user gave a setting that must be known before the JVM starts."""
    found = re.search(rf"(?:{re.escape(key)}|{flag})[\s=:]+(\S+)", _given_settings())
    return found[1] if found else None


def _jvm_sizes(only_schedules: bool) -> list[tuple[str, str]]:
    sizes = []
    if not configured("spark.driver.memory", "--driver-memory") and "SPARK_DRIVER_MEMORY" not in os.environ:
        # The Python workers live outside the JVM and need the rest.
        megabytes = min(usable_memory() // 3 >> 20, 2048 * usable_cores())
        sizes.append(("spark.driver.memory", f"{max(megabytes, _LEAST_HEAP)}m"))
    has_options = configured("spark.driver.extraJavaOptions", "--driver-java-options")
    if not has_options and "GC" not in os.environ.get("JAVA_TOOL_OPTIONS", ""):
        on_request = os.access(_HUGE_PAGES, os.R_OK) and "[madvise]" in _HUGE_PAGES.read_text()
        options = [*_JVM_OPTIONS, *(["-XX:+UseTransparentHugePages"] if on_request else [])]
        options += [_SCHEDULING_ONLY] if only_schedules else []
        sizes.append(("spark.driver.extraJavaOptions", " ".join(options)))
    return sizes


@contextmanager
def _accents_allowed() -> Iterator[None]:
    """In the C locale, a JVM cannot even start in a folder whose name has an accent."""
    if (locale := os.environ.get("LC_ALL")) not in ("C", "POSIX"):
        yield
        return
    os.environ["LC_ALL"] = "C.UTF-8"
    try:
        yield
    finally:
        os.environ["LC_ALL"] = str(locale)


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
