"""Spark's failures, cut down to the sentence that matters."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any
from urllib.parse import unquote

from dewitt.core.errors import DataError, DewittError

_FILE_PARAMETERS = ("path", "filePath", "file")
"""The names under which Spark's error conditions give a file."""


def _java_causes(error: BaseException) -> Iterator[Any]:
    """The Java exception behind an error of Py4J's, and each of its causes in turn."""
    cause = getattr(error, "java_exception", None)
    while cause is not None:
        yield cause
        cause = cause.getCause()


def cause_of(error: BaseException) -> str:
    """The innermost message, which is the first line of Java's and the last of a Python traceback."""
    causes = list(_java_causes(error))
    text = (causes[-1].getMessage() or causes[-1].toString()) if causes else str(error)
    lines = text.partition("JVM stacktrace:")[0].strip().splitlines() or [type(error).__name__]
    return lines[-1 if "Traceback (most recent call last)" in text else 0].strip().rstrip(".")[:400]


@contextmanager
def plain_failures() -> Iterator[None]:
    """Turn what Spark raises into errors for the user."""
    from py4j.protocol import Py4JError
    from pyspark.errors import PySparkException

    try:
        yield
    except (Py4JError, PySparkException, ConnectionError) as error:
        parameters: dict[str, str] = {}
        for each in [error] if isinstance(error, PySparkException) else _java_causes(error):
            with suppress(Py4JError):  # only Spark's exceptions have parameters
                parameters |= dict(each.getMessageParameters() or {})
        if file := next(filter(None, map(parameters.get, _FILE_PARAMETERS)), None):
            raise DataError(
                f"Spark could not use {unquote(file)}: {cause_of(error)}. Check that the executors reach it, "
                "and that it is whole and is not being changed. Then run again."
            ) from error
        raise DewittError(
            f"Spark failed: {cause_of(error)}. Set DEWITT_DEBUG=1 and run again to see its log."
        ) from error
