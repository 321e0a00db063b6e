"""Show a job as it goes: a live bar on a terminal, plain lines in a pipe, and each result as it is published."""

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from time import monotonic

from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

from dewitt.cli.summaries import show_result, show_updated
from dewitt.cli.terminal import console, say
from dewitt.engines.spark.session import tasks_done
from dewitt.results.result import Result

SECONDS_BETWEEN_LINES = 30
"""In a pipe or a log, a long job says this often how far it has got."""


class _Watcher(logging.Handler):
    def __init__(self, show: Callable[[Result], None]) -> None:
        super().__init__(logging.INFO)
        self.show, self.screen, self.said = show, console(stderr=True), set[str]()
        columns = (
            SpinnerColumn(),
            TextColumn("{task.description}", markup=False),
            BarColumn(),
            TimeElapsedColumn(),
        )
        self.bar = Progress(
            *columns, console=self.screen, transient=True, redirect_stdout=False, redirect_stderr=False
        )
        self.task = self.bar.add_task("", total=None)
        self.activity, self.since = "", monotonic()

    def emit(self, record: logging.LogRecord) -> None:
        self.activity, self.since = record.getMessage().partition(", ")[0], monotonic()
        if hasattr(record, "result") or hasattr(record, "updated") or record.levelno > logging.INFO:
            self.pause()
            if hasattr(record, "result"):
                self.show(record.result)
            elif hasattr(record, "updated"):
                show_updated(record.updated)
            else:
                say(record.getMessage(), "yellow")
        elif self.screen.is_terminal:
            self.bar.reset(self.task, description=record.getMessage())
            self.bar.start()
        elif record.getMessage() not in self.said:
            self.said.add(record.getMessage())
            self.screen.print(record.getMessage(), markup=False, emoji=False, soft_wrap=True)

    def pause(self) -> None:
        if self.bar.live.is_started:
            self.bar.stop()

    def follow_spark(self, done: threading.Event) -> None:
        while not done.wait(0.5):
            is_due = self.screen.is_terminal or monotonic() - self.since > SECONDS_BETWEEN_LINES
            finished, tasks = tasks_done() if is_due else (0, 0)
            if tasks and self.screen.is_terminal:
                # The half keeps the bar from counting as finished between Spark's stages.
                self.bar.update(self.task, completed=finished, total=tasks + 0.5)
            elif tasks:
                self.since = monotonic()
                self.screen.print(f"{self.activity}: {finished} of {tasks} tasks", markup=False, emoji=False)


@contextmanager
def watching(show: Callable[[Result], None] | None = None) -> Iterator[None]:
    """`show` is given each result as it is published. By default, each is printed in full."""
    watcher = _Watcher(show or partial(show_result, warned=set()))
    log, done = logging.getLogger("dewitt"), threading.Event()
    level = log.level
    log.addHandler(watcher)
    log.setLevel(logging.INFO)
    threading.Thread(target=watcher.follow_spark, args=(done,), daemon=True).start()
    try:
        yield
    finally:
        done.set()
        watcher.pause()
        log.removeHandler(watcher)
        log.setLevel(level)
