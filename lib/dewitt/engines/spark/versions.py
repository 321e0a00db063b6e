"""Which Python and which Java each line of Spark runs on."""

from typing import Any

from dewitt.core.errors import ConfigError


def _line(version: str) -> tuple[int, ...]:
    return tuple(int(part) for part in version.split(".")[:2])


def java_of(spark: Any) -> str:
    return spark._jvm.java.lang.System.getProperty("java.specification.version")


def javas_for(spark: str) -> str:
    return "8, 11 or 17" if _line(spark) < (4, 0) else "17 or 21"


def _lacks_distutils() -> bool:
    """Spark 3.5 imports it for every pandas UDF, and Python 3.12 dropped it. A platform may have mended either."""
    from pyspark.sql.pandas.utils import require_minimum_pandas_version

    try:
        require_minimum_pandas_version()
    except ModuleNotFoundError as error:
        return error.name == "distutils"
    return False


def check_versions(spark: str, java: str | None) -> None:
    """Refuse only what is known to start, and then fail in a task. `java` is unknown on Spark Connect."""
    if _line(spark) >= (4, 0):
        return
    if _lacks_distutils():
        raise ConfigError(
            f"Spark {spark} needs distutils, which this Python lacks. Install setuptools, here and on the workers, "
            "or use Python 3.11 or Spark 4."
        )
    if java and int(java.split(".")[0]) > 17:
        raise ConfigError(
            f"Spark {spark} cannot hand data to Python on Java {java}. Point JAVA_HOME at Java 17, or use Spark 4."
        )
