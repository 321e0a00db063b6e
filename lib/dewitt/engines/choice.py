"""Which engine runs a job."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager

from dewitt.core.errors import ConfigError, suggest
from dewitt.engines.engine import Engine
from dewitt.engines.local import LocalEngine
from dewitt.engines.spark.session import current_session, on_show, spark_was_asked_for
from dewitt.sources.fingerprints import Piece, hash_outside_jobs_with
from dewitt.sources.source import Source

ENGINES = ("local", "spark")
MOST_RECORDS_HERE = 2_000_000
"""Up to this many records in an extract, a job is done before Spark would have made up for starting."""


def check_engine(engine: str | None, master: str | None) -> None:
    if engine is not None and engine not in ENGINES:
        raise ConfigError(f"There is no engine named '{engine}'. {suggest(str(engine), ENGINES)}")
    if engine == "local" and master:
        raise ConfigError("The local engine runs in this process, and has no master. Leave one of them out.")


def usual_engine(sources: Sequence[Source]) -> str:
    """Spark if the user has set it up, or if the book is large."""
    is_large = any(
        source.rows > MOST_RECORDS_HERE for source in sources if source.layout or len(sources) == 1
    )
    return (
        "spark"
        if is_large or any(source.needs_spark for source in sources) or spark_was_asked_for()
        else "local"
    )


@contextmanager
def engine_named(name: str, all_direct: bool = False, activity: str = "Reading records") -> Iterator[Engine]:
    """`all_direct` says that the tasks can reach every file that they read and write."""
    if name == "local":
        yield LocalEngine()
        return
    spark = current_session(only_schedules=all_direct)
    from dewitt.engines.spark.engine import spark_engine  # this loads pyspark

    with spark_engine(spark) as engine, on_show(spark, activity):
        yield engine


def _usual_hashes(pieces: Sequence[Piece]) -> Mapping[Piece, bytes]:
    """Holding a kept result against its extract starts Spark only where the user has set it up."""
    with engine_named("spark" if spark_was_asked_for() else "local", True, "Hashing an extract") as engine:
        return engine.hashes(pieces)


hash_outside_jobs_with(_usual_hashes)
