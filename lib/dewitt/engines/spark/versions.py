"""Which Python and which Java each line of Spark runs on."""

from typing import Any

from dewitt.core.errors import ConfigError


def _line(version: str) -> tuple[int, ...]:
    return tuple(int(part) for part in version.split(".")[:2])


def java_of(spark: Any) -> str:
    return spark._jvm.java.lang.System.getProperty("java.specification.version")


def javas_for(spark: str) -> str:
    return "17" if _line(spark) < (4, 0) else "17 or 21"


def check_versions(spark: str, python: tuple[int, int], java: str | None) -> None:
    """Refuse the pairs that start, and then fail in a task. `java` is unknown on Spark Connect."""
    if _line(spark) >= (4, 0):
        return
    if python >= (3, 12):
        raise ConfigError(
            f"Spark {spark} does not run on Python {python[0]}.{python[1]}. Use Python 3.11, or Spark 4."
        )
    if java and int(java.split(".")[0]) > 17:
        raise ConfigError(
            f"Spark {spark} cannot hand data to Python on Java {java}. Point JAVA_HOME at Java 17, or use Spark 4."
        )
