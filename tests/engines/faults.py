"""Make the first attempt at a job's first task fail or stall, just after it has written its files.

As a script for spark-submit: faults.py KIND MARKS COMMAND CONFIG. Ship it with --py-files too.
"""

import os
import sys
import time
from dataclasses import dataclass
from pathlib import Path

from pyspark import TaskContext

from dewitt.engines import runner
from dewitt.jobs.common.totals import Count


@dataclass(frozen=True)
class Sprung(Count):
    pass


@dataclass
class Trap:
    """It lies among a task's totals, and springs when they are pickled for the report."""

    kind: str
    marks: str

    def __reduce__(self):
        task = TaskContext.get()
        if task.partitionId() == 0:
            Path(self.marks, f"attempt-{task.attemptNumber()}").write_text(os.environ["SPARK_LOCAL_IP"])
            if task.attemptNumber() == 0:
                time.sleep(600 * (self.kind == "stall"))
                raise OSError("the executor's disk failed")
        return int, (1,)


@dataclass
class Trapped:
    step: object
    kind: str
    marks: str

    def __call__(self, raw, totals):
        if not totals.keys(Sprung):
            totals.add(Sprung(), Trap(self.kind, self.marks))
        return self.step(raw, totals)


def fail(error, cause, marks, *_):
    """Work, or a step, that marks each attempt and raises."""
    Path(marks, f"attempt-{TaskContext.get().attemptNumber()}").touch()
    raise error from cause


def step_with_a_trap(kind, marks, step_of=runner.step_of):
    Path(marks).mkdir(exist_ok=True)
    return lambda job, sources: Trapped(step_of(job, sources), kind, str(marks))


if __name__ == "__main__":
    import faults

    from dewitt.cli.main import main

    runner.step_of = faults.step_with_a_trap(sys.argv.pop(1), sys.argv.pop(1))
    main()
