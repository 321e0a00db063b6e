"""Spark's failures, cut down to the sentence that matters."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from urllib.parse import unquote

from dewitt.core.errors import ConfigError, DataError, DewittError

_OURS = re.compile(r"(?:dewitt\.errors\.(\w+)|RuntimeError: dewitt): (.+)")
_UNREADABLE = re.compile(r"(?:while reading file|read footer for file:?|File) (\w+:/\S+?)\.?(?:\s|$)")
_CAUSE = re.compile(r"^(?:: |Caused by: )?[\w.$]*(?:Exception|Error): (.+)", re.MULTILINE)


def cause_of(error: BaseException) -> str:
    """The innermost message of an error that may carry Java and Python stack traces."""
    text = str(error).strip() or type(error).__name__
    causes = _CAUSE.findall(text)
    return (causes[-1] if causes else text.splitlines()[0]).strip().rstrip(".")[:400]


@contextmanager
def plain_failures() -> Iterator[None]:
    """Turn what Spark raises into errors for the user, ours from the workers included."""
    from py4j.protocol import Py4JError
    from pyspark.errors import PySparkException

    try:
        yield
    except (Py4JError, PySparkException, ConnectionError) as error:
        text = str(error)
        if ours := _OURS.search(text):
            raise (DataError if ours[1] == "DataError" else ConfigError)(ours[2]) from error
        if file := _UNREADABLE.search(text):
            raise DataError(
                f"Spark could not read {unquote(file[1])}: {cause_of(error)}. The file is damaged, changed "
                "during the run, or is out of the executors' reach. Check it and run again."
            ) from error
        if lacking := re.search(r"No module named '([\w.]+)'", text):
            raise ConfigError(
                f"The Python that Spark's workers run has no {lacking[1]}. Install dewitt's dependencies there, or "
                "set PYSPARK_PYTHON to a Python that has them before the session starts."
            ) from error
        raise DewittError(
            f"Spark failed: {cause_of(error)}. Set DEWITT_DEBUG=1 and run again to see its log."
        ) from error
