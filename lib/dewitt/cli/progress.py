"""Show a job as it goes: a live bar on a terminal, plain lines in a pipe, and each result as it is published."""

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from py4j.protocol import Py4JError
from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

from dewitt.cli.summaries import show_result
from dewitt.cli.terminal import console, say
from dewitt.spark.session import running_session


class _Watcher(logging.Handler):
    def __init__(self) -> None:
        super().__init__(logging.INFO)
        self.screen, self.warned = console(stderr=True), set[str]()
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

    def emit(self, record: logging.LogRecord) -> None:
        if hasattr(record, "result") or record.levelno > logging.INFO:
            self.pause()
            if hasattr(record, "result"):
                show_result(record.result, self.warned)
            else:
                say(record.getMessage(), "yellow")
        elif self.screen.is_terminal:
            self.bar.reset(self.task, description=record.getMessage())
            self.bar.start()
        else:
            self.screen.print(record.getMessage(), markup=False, emoji=False, soft_wrap=True)

    def pause(self) -> None:
        if self.bar.live.is_started:
            self.bar.stop()

    def follow_spark(self, done: threading.Event) -> None:
        while not done.wait(0.5):
            with suppress(Py4JError, AttributeError, OSError):
                if spark := running_session():
                    tracker = spark.sparkContext.statusTracker()
                    if stages := [
                        stage
                        for number in tracker.getActiveStageIds()
                        if (stage := tracker.getStageInfo(number))
                    ]:
                        # The half keeps the bar from counting as finished between Spark's stages.
                        self.bar.update(
                            self.task,
                            completed=sum(stage.numCompletedTasks for stage in stages),
                            total=sum(stage.numTasks for stage in stages) + 0.5,
                        )


@contextmanager
def watching() -> Iterator[None]:
    log, watcher, done = logging.getLogger("dewitt"), _Watcher(), threading.Event()
    level = log.level
    log.addHandler(watcher)
    log.setLevel(logging.INFO)
    if watcher.screen.is_terminal:
        threading.Thread(target=watcher.follow_spark, args=(done,), daemon=True).start()
    try:
        yield
    finally:
        done.set()
        watcher.pause()
        log.removeHandler(watcher)
        log.setLevel(level)
