"""Ctrl-C ends a command with one line, and with no stack trace."""

import logging
import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NoReturn

STATUS = 130
_SECONDS_TO_TIDY = 5
_pressed = threading.Event()


def was_interrupted() -> bool:
    """Any error after Ctrl-C follows from it, as when Spark's JVM has had the signal too."""
    return _pressed.is_set()


@contextmanager
def stopping_quietly() -> Iterator[None]:
    """The work is given a few seconds to clear its folder. If it takes longer, the next run does that."""

    def stop() -> NoReturn:
        sys.stdout.flush()
        os.write(2, b"Stopped. What was already published is unchanged.\n")
        os._exit(STATUS)

    def on_interrupt(*_: object) -> None:
        if was_interrupted():
            stop()
        _pressed.set()
        # Py4J logs the interrupt with its stack trace, and a compiler's callback may print and swallow it.
        logging.disable()
        sys.unraisablehook = lambda _: None
        threading.Timer(_SECONDS_TO_TIDY, stop).start()
        raise KeyboardInterrupt

    signal.signal(signal.SIGINT, on_interrupt)
    try:
        yield
    finally:
        # A library may have turned the interrupt into an error of its own.
        if was_interrupted():
            stop()
