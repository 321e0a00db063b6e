"""Whole processes, side by side. Name measurements to run only those: python -m benchmarks.jobs floor value"""

import os
import shutil
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from time import monotonic

import psutil
import pyarrow as pa
import pyarrow.dataset as ds
import pyarrow.parquet as pq

from benchmarks.targets import Target, show

ROOT = Path(__file__).parent.parent
WORK = ROOT / "build" / "bench"
MILLION, LAST = 1_000_000, "2026-12-31"
STATUTORY = f"""
[basis.statutory]
mortality = {{ rules = "{ROOT}/conf/mortality_rules.csv" }}
interest = {{ rules = "{ROOT}/conf/interest_rules.csv" }}
"""
NINE_MORE = "".join(
    f'[basis.shock_{n}]\nextends = "statutory"\ninterest_shift = {n / 1000}\n'
    f"mortality_multiplier = {1 - n / 50}\n"
    for n in range(1, 10)
)
OTHER_JOBS = f"""
[projection]
experience = "best_estimate"
reserves = ["statutory"]
years = 50
[basis.best_estimate]
mortality = "iar-2012"
interest = 0.05
[study]
from = 2022-01-01
to = {LAST}
bases = ["statutory"]
"""


def timed(*arguments: object) -> tuple[float, float]:
    """The seconds that a Python process takes, and the most gigabytes that it and its children hold at once."""
    began, peak = monotonic(), 0
    environment = os.environ | {"PYSPARK_SUBMIT_ARGS": "--driver-memory 4g pyspark-shell"}
    process = psutil.Popen(
        [sys.executable, *map(str, arguments)],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        env=environment,
    )
    while process.poll() is None:
        with suppress(psutil.Error):
            peak = max(
                peak, sum(each.memory_info().rss for each in (process, *process.children(recursive=True)))
            )
            process.wait(0.5)
    if process.returncode:
        sys.exit(process.stderr.read().decode())
    return monotonic() - began, peak / 2**30


def book(contracts: int, every_quarter: bool = False) -> Path:
    folder = WORK / f"book-{contracts}"
    if len(list(folder.glob("as_of=*"))) < (3 if every_quarter else 1):
        timed(
            "-m",
            "dewitt",
            "sample",
            "--contracts",
            contracts,
            "--to",
            folder,
            *(() if every_quarter else ("--date", LAST)),
        )
    return folder


def reshaped(source: Path, name: str, files: int) -> Path:
    """The same records in one block, and so many files."""
    folder = WORK / name / f"as_of={LAST}" / "block=all"
    if not folder.exists():
        table = ds.dataset(source / f"as_of={LAST}").to_table()
        folder.mkdir(parents=True)
        size = -(-len(table) // files)
        for number in range(files):
            pq.write_table(table.slice(number * size, size), folder / f"part-{number}.parquet")
        del table
        pa.default_memory_pool().release_unused()
    return WORK / name


def job(
    command: str, inforce: Path, rest: str = STATUTORY, dates: str = LAST, clean: bool = True
) -> tuple[float, float]:
    if clean:
        shutil.rmtree(WORK / "out", ignore_errors=True)
    (WORK / "bench.toml").write_text(
        f'valuation_dates = [{dates}]\n[inforce]\npath = "{inforce}"\npayment_after_death = "full"\n{rest}'
    )
    return timed("-m", "dewitt", command, WORK / "bench.toml")


BOTH = f"2026-09-30, {LAST}"
MEASUREMENTS: dict[str, Callable[[], tuple[float, float]]] = {
    "floor": lambda: timed("-m", "benchmarks.floor", book(10 * MILLION) / f"as_of={LAST}", WORK / "floor"),
    "value": lambda: job("value", book(10 * MILLION)),
    "ten-bases": lambda: job("value", book(10 * MILLION), STATUTORY + NINE_MORE),
    "one-file": lambda: job("value", reshaped(book(10 * MILLION), "one-file", 1)),
    "5000-files": lambda: job("value", reshaped(book(10 * MILLION), "5000-files", 5000)),
    "value-1m": lambda: job("value", book(MILLION, True)),
    "project-1m": lambda: job("project", book(MILLION, True), STATUTORY + OTHER_JOBS),
    "study-1m": lambda: job("study", book(MILLION, True), STATUTORY + OTHER_JOBS),
    "value-both-1m": lambda: job("value", book(MILLION, True), dates=BOTH),
    "rollforward-1m": lambda: job("rollforward", book(MILLION, True), dates=BOTH, clean=False),
}
ON_REQUEST: dict[str, Callable[[], tuple[float, float]]] = {
    "value-100m": lambda: job("value", book(100 * MILLION)),
    "project-10m": lambda: job("project", book(10 * MILLION), STATUTORY + OTHER_JOBS),
}
TARGETS = [
    ("value", "floor", 2),
    ("ten-bases", "value", 3),
    ("value", "value-1m", 10),
    ("one-file", "value", 1.5),
    ("5000-files", "value", 1.5),
    ("project-1m", "value-1m", 3),
    ("rollforward-1m", "value-both-1m", 3),
    ("study-1m", "value-1m", 3),
]


def main() -> None:
    WORK.mkdir(parents=True, exist_ok=True)
    # Numba compiles once after installing. That is not part of a quarter's run.
    job("run", book(2000, True), STATUTORY + OTHER_JOBS, BOTH)
    seconds = {}
    for name in sys.argv[1:] or MEASUREMENTS:
        seconds[name], gigabytes = (MEASUREMENTS | ON_REQUEST)[name]()
        print(f"{name:<16}{seconds[name]:7.1f} s {gigabytes:5.1f} GB", flush=True)
    show(
        [
            Target(f"time of {top} over {bottom}", seconds[top] / seconds[bottom], most=most)
            for top, bottom, most in TARGETS
            if {top, bottom} <= seconds.keys()
        ]
    )


if __name__ == "__main__":
    main()
