"""Whole processes, side by side. Name measurements to run only those: python -m benchmarks.jobs floor value"""

import os
import shutil
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory
from time import monotonic
from typing import NamedTuple

import numpy as np
import psutil
import pyarrow as pa
import pyarrow.dataset as ds
import pyarrow.parquet as pq

from benchmarks.connect import connect_server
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
ON_A_CURVE = f"""
[basis.curve]
mortality = {{ rules = "{ROOT}/conf/mortality_rules.csv" }}
interest = {{ curve = "curve.csv" }}
"""
CURVE = "term,spot\n" + "".join(f"{term},{0.055 - 0.015 * 0.9**term:.5f}\n" for term in range(1, 101))
MONTHLY = """
[basis.best_estimate]
mortality = "iar-2012"
interest = 0.05
[projection]
experience = "best_estimate"
reserves = ["statutory", "best_estimate"]
years = 100
step = "month"
""" + "".join(f"[scenario.s{n}]\nmortality_multiplier = {1 - n / 20}\n" for n in range(1, 5))
DEFERRED = """
[inforce.deferred]
retirement = { 55 = 0.05, 58 = 0.08, 60 = 0.10, 62 = 0.30 }
married = 0.8
husband_older_by = 3
"""
TO_PRICE = """
[basis.best_estimate]
mortality = "iar-2012"
interest = 0.05
[basis.held]
extends = "best_estimate"
interest = 0.04
[scenario.longevity]
mortality_multiplier = 0.9
[projection]
experience = "best_estimate"
reserves = ["held"]
profit = { reserve = "held", earned = 0.05, discount = 0.1, tax = 0.21, capital = 0.04 }
[pricing]
target_return = 0.1
census = { path = "census.parquet", payment_after_death = "full" }
"""
LAST_RELEASE = "81496d9"


class Measured(NamedTuple):
    seconds: float
    gigabytes: float
    """The most that the process and its children held at once."""
    python_gigabytes: float
    """The most that the process itself held."""


def timed(*arguments: object, **variables: str) -> Measured:
    """Run a Python process."""
    began, peak, python_peak = monotonic(), 0, 0
    environment = (
        os.environ
        | {"PYSPARK_SUBMIT_ARGS": "--driver-memory 4g pyspark-shell", "PYTHONPATH": str(ROOT)}
        | variables
    )
    process = psutil.Popen(
        [sys.executable, *map(str, arguments)],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        env=environment,
        cwd=WORK,
    )
    while process.poll() is None:
        with suppress(psutil.Error):
            peak = max(
                peak, sum(each.memory_info().rss for each in (process, *process.children(recursive=True)))
            )
            python_peak = max(python_peak, process.memory_info().rss)
            process.wait(0.5)
    if process.returncode:
        sys.exit(process.stderr.read().decode())
    return Measured(monotonic() - began, peak / 2**30, python_peak / 2**30)


def book(contracts: int, every_quarter: bool = False) -> Path:
    folder = WORK / f"book-{contracts}"
    if len(list(folder.glob("as_of=*"))) < (3 if every_quarter else 1):
        timed("-m", "benchmarks.plain_book", contracts, folder, *(() if every_quarter else (LAST,)))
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


def as_two_sources(source: Path) -> str:
    """The config's lines that read the same files as two systems, one of them with other ids and its own defaults."""
    first, *rest = sorted(each.name for each in (source / f"as_of={LAST}").glob("block=*"))
    one = f"[inforce.source.one]\nignore_files = {[f'*/{name}' for name in rest]}\n"
    two = f'[inforce.source.two]\nignore_files = ["*/{first}"]\nid_prefix = "P-"\n'
    return one + two + 'defaults = { product = "group" }\n'


def in_cohorts(source: Path, cohorts: int) -> Path:
    """The same records in one block, with a column `plan` that has so many values."""
    folder = WORK / f"cohorts-{cohorts}"
    table = ds.dataset(source / f"as_of={LAST}").to_table()
    folder.mkdir(exist_ok=True)
    plans = pa.array([f"plan {row % cohorts}" for row in range(len(table))])
    pq.write_table(table.append_column("plan", plans), folder / "book.parquet")
    return folder


def deferred_pensions(source: Path) -> Path:
    """The same ids as single lives of 35 to 54, each with four early starts and a spouse's benefit: ten parts."""
    folder = WORK / "deferred" / f"as_of={LAST}"
    if not folder.exists():
        ids = ds.dataset(source / f"as_of={LAST}").to_table(["contract_id"])
        born = np.datetime64("1972-01-01") + np.arange(len(ids)) % 7300
        start = (born.astype("datetime64[M]") + 65 * 12 + 1).astype("datetime64[D]")
        terms = {"birth_date": born, "start_date": start, "earliest_start_date": start - 4000}
        shared = {"issue_date": date(2024, 6, 30), "payment": 900.0, "frequency": 12, "early_reduction": 0.05}
        shared |= {"product": "group", "preretirement_fraction": 0.5}
        columns = {name: pa.repeat(value, len(ids)) for name, value in shared.items()}
        columns["sex"] = pa.array(["M", "F"]).take(np.arange(len(ids)) % 2)
        folder.mkdir(parents=True)
        pq.write_table(
            pa.table({"contract_id": ids[0], **terms, **columns}), folder / "book.parquet", 125_000
        )
    return folder.parent


def job(
    command: str,
    inforce: Path | str,
    rest: str = STATUTORY,
    dates: str = LAST,
    clean: bool = True,
    engine: str = "spark",
    top: str = "",
    **variables: str,
) -> Measured:
    """`inforce` is a path, or the name of a table."""
    if clean:
        shutil.rmtree(WORK / "out", ignore_errors=True)
    key = "path" if isinstance(inforce, Path) else "table"
    (WORK / "curve.csv").write_text(CURVE)
    (WORK / "bench.toml").write_text(
        f'valuation_dates = [{dates}]\n{top}\n[inforce]\n{key} = "{inforce}"\npayment_after_death = "full"\n{rest}'
    )
    return timed("-m", "dewitt", command, WORK / "bench.toml", "--engine", engine, **variables)


def floor(contracts: int, every_quarter: bool = False) -> Measured:
    return timed("-m", "benchmarks.floor", book(contracts, every_quarter) / f"as_of={LAST}", WORK / "floor")


def on_the_sample(command: str, root: Path = ROOT, files: Path = ROOT, **variables: str) -> Measured:
    """As a newcomer would type it, with the code under `root`, and the sample and its config under `files`."""
    config, output = files / "conf" / "quarter_end.toml", WORK / "sample-out"
    shutil.rmtree(output, ignore_errors=True)
    variables["PYTHONDONTWRITEBYTECODE"] = ""  # an installed package has its bytecode
    return timed(
        "-m", "dewitt", command, config, "--output", output, PYTHONPATH=str(root / "lib"), **variables
    )


def last_release() -> Path:
    """Its files, from git."""
    folder = WORK / LAST_RELEASE
    if not folder.exists():
        subprocess.run(["git", "archive", "-o", f"{folder}.zip", LAST_RELEASE], cwd=ROOT, check=True)
        shutil.unpack_archive(f"{folder}.zip", folder)
    return folder


def first_run() -> Measured:
    """With no machine code kept, as after an install."""
    with TemporaryDirectory() as empty:
        return on_the_sample("run", NUMBA_CACHE_DIR=empty)


def monthly(engine: str) -> Measured:
    return job(
        "project", in_cohorts(book(3000), 600), STATUTORY + MONTHLY, engine=engine, top='cohort = "plan"'
    )


def on_a_census(command: str, engine: str, by: str = "") -> Measured:
    """100,000 living annuitants, with no issue dates. A projection takes the same file as its in-force."""
    if not (census := WORK / "census.parquet").exists():
        lives = ds.dataset(book(200_000) / f"as_of={LAST}").to_table(
            filter=ds.field("death_date").is_null()
            & ds.field("joint_death_date").is_null()
            & (ds.field("form") != "certain")
            & (ds.field("start_date") < date(2026, 1, 1))
        )
        pq.write_table(lives.drop_columns(["issue_date"]).take(np.arange(100_000)), census)
    return job(command, census, TO_PRICE + (f'by = "{by}"' if by else ""), engine=engine)


def on_connect(inforce: Path | str) -> Measured:
    """The client's time, on a server that has started and has run nothing yet."""
    with connect_server(WORK, {"spark.driver.memory": "4g"}) as url:
        return job("value", inforce, SPARK_REMOTE=url)


def in_a_table(source: Path) -> str:
    """The same records in a Hive catalogue, which lies in the working folder."""
    if not (WORK / "spark-warehouse" / "inforce").exists():
        session = "pyspark.sql.SparkSession.builder.enableHiveSupport().config('spark.ui.enabled', False).getOrCreate()"
        save = f"read.parquet({str(source)!r}).write.partitionBy('as_of').saveAsTable('inforce')"
        timed("-c", f"import pyspark.sql; {session}.{save}", SPARK_LOCAL_IP="127.0.0.1")
    return "default.inforce"


TAX_AND_TREATIES = """
[basis.tax]
tax_of = "statutory"
[treaty.buyouts]
kind = "coinsurance"
share = 0.35
where = { block = "buyout", issue_date_to = 2025-12-31 }
[treaty.whole_book]
kind = "modco"
share = 0.2
"""
SIMULATION = f"""
[simulation]
basis = "statutory"
model = "{ROOT}/conf/trend.toml"
random_deaths = true
paths = """
BOTH = f"2026-09-30, {LAST}"
MEASUREMENTS: dict[str, Callable[[], Measured]] = {
    "floor": lambda: floor(10 * MILLION),
    "value": lambda: job("value", book(10 * MILLION)),
    "two-sources": lambda: job("value", book(10 * MILLION), as_two_sources(book(10 * MILLION)) + STATUTORY),
    "ten-bases": lambda: job("value", book(10 * MILLION), STATUTORY + NINE_MORE),
    "measures": lambda: job("value", book(10 * MILLION), STATUTORY + TAX_AND_TREATIES),
    "curve": lambda: job("value", book(10 * MILLION), ON_A_CURVE),
    "project": lambda: job("project", book(10 * MILLION), STATUTORY + OTHER_JOBS),
    "one-file": lambda: job("value", reshaped(book(10 * MILLION), "one-file", 1)),
    "5000-files": lambda: job("value", reshaped(book(10 * MILLION), "5000-files", 5000)),
    "floor-1m": lambda: floor(MILLION, True),
    "value-1m": lambda: job("value", book(MILLION, True)),
    "value-1m-local": lambda: job("value", book(MILLION, True), engine="local"),
    "connect-1m": lambda: on_connect(book(MILLION, True)),
    "table-1m": lambda: job("value", in_a_table(book(MILLION, True))),
    "connect-table-1m": lambda: on_connect(in_a_table(book(MILLION, True))),
    "deferred-1m": lambda: job("value", deferred_pensions(book(MILLION, True)), DEFERRED + STATUTORY),
    "deferred-1m-local": lambda: job(
        "value", deferred_pensions(book(MILLION, True)), DEFERRED + STATUTORY, engine="local"
    ),
    "measures-1m": lambda: job("value", book(MILLION, True), STATUTORY + TAX_AND_TREATIES),
    "project-1m": lambda: job("project", book(MILLION, True), STATUTORY + OTHER_JOBS),
    "study-1m": lambda: job("study", book(MILLION, True), STATUTORY + OTHER_JOBS),
    "value-both-1m": lambda: job("value", book(MILLION, True), dates=BOTH),
    "rollforward-1m": lambda: job("rollforward", book(MILLION, True), dates=BOTH, clean=False),
    "simulate-100": lambda: job("simulate", book(100_000), f"{STATUTORY}{SIMULATION}100"),
    "simulate-2000": lambda: job("simulate", book(100_000), f"{STATUTORY}{SIMULATION}2000"),
    "project-census": lambda: on_a_census("project", "spark"),
    "price-census": lambda: on_a_census("price", "spark", "block"),
    "price-lives": lambda: on_a_census("price", "spark"),
    "project-census-local": lambda: on_a_census("project", "local"),
    "price-census-local": lambda: on_a_census("price", "local", "block"),
    "price-lives-local": lambda: on_a_census("price", "local"),
    "value-sample": lambda: on_the_sample("value", ROOT, last_release()),
    "value-last-release": lambda: on_the_sample("value", last_release(), last_release()),
    "run-sample": lambda: on_the_sample("run"),
    "first-run": first_run,
    "monthly-local": lambda: monthly("local"),
    "monthly-spark": lambda: monthly("spark"),
}
REPEATS = {"value-sample": 5, "value-last-release": 5, "run-sample": 2}
"""These are short, and their first run may compile, so they count by their best time."""
TARGETS = [
    ("value", "floor", 1.1),
    ("two-sources", "value", 1.1),
    ("ten-bases", "floor", 2.5),
    ("measures", "value", 1.25),
    ("measures-1m", "value-1m", 1.25),
    ("curve", "floor", 1.8),
    ("project", "floor", 3.5),
    ("one-file", "floor", 1.8),
    ("5000-files", "floor", 1.8),
    ("value", "value-1m", 10),
    ("connect-1m", "value-1m", 2),
    ("table-1m", "value-1m", 2),
    ("connect-table-1m", "value-1m", 2),
    ("deferred-1m", "value-1m", 8),
    ("deferred-1m-local", "value-1m-local", 8),
    ("project-1m", "floor-1m", 3.6),
    ("study-1m", "floor-1m", 3.6),
    ("rollforward-1m", "floor-1m", 3.6),
    ("price-census", "project-census", 2),
    ("price-lives", "project-census", 2),
    ("price-census-local", "project-census-local", 2),
    ("price-lives-local", "project-census-local", 2),
    ("value-sample", "value-last-release", 0.7),
]


def main() -> None:
    WORK.mkdir(parents=True, exist_ok=True)
    # Numba compiles once after installing. That is not part of a quarter's run.
    job("run", book(2000, True), STATUTORY + OTHER_JOBS + ON_A_CURVE + SIMULATION + "1", BOTH, engine="local")
    found = {}
    for name in sys.argv[1:] or MEASUREMENTS:
        found[name] = min(MEASUREMENTS[name]() for _ in range(REPEATS.get(name, 1)))
        print(f"{name:<20}{found[name].seconds:7.1f} s {found[name].gigabytes:5.1f} GB", flush=True)
    times = [
        Target(f"time of {top} over {bottom}", found[top].seconds / found[bottom].seconds, most=most)
        for top, bottom, most in TARGETS
        if {top, bottom} <= found.keys()
    ]
    if {"first-run", "run-sample"} <= found.keys():
        wait = found["first-run"].seconds - found["run-sample"].seconds
        times.append(Target("seconds that first-run adds to run-sample", wait, most=30))
    memory = [
        Target(f"gigabytes of the driver's Python in {name}", found[name].python_gigabytes, most=1)
        for name in found
        if name.startswith("monthly")
    ]
    if {"simulate-100", "simulate-2000"} <= found.keys():
        growth = found["simulate-2000"].gigabytes / found["simulate-100"].gigabytes
        memory.append(Target("memory of simulate-2000 over simulate-100", growth, most=1.25))
    show(times + memory)


if __name__ == "__main__":
    main()
