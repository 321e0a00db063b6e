"""Large books on the cluster that shares no disk, from S3. Name measurements to run only those."""

import json
import shutil
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from time import monotonic
from typing import NamedTuple

import psutil
import pyarrow.compute as pc
import pyarrow.parquet as pq

from benchmarks.cluster import ROOT, Cluster, built_wheel, cluster_in
from benchmarks.connect import connect_server
from benchmarks.jobs import LAST, MILLION, STATUTORY, WORK, book, floor, job
from benchmarks.s3_server import s3_server
from benchmarks.targets import Target, show
from dewitt.files import store
from dewitt.results.result import read_result


class Measured(NamedTuple):
    seconds: float
    working_seconds: float = 0.0
    """Those of its longest stage, without the start of Python."""
    driver_gigabytes: float = 0.0


def times_over(copies: int) -> Path:
    """The book of ten million so many times, each under other ids."""
    source, folder = book(10 * MILLION), WORK / f"book-10000000-times-{copies}"
    if not folder.exists():
        for path in source.rglob("*.parquet"):
            rows, target = pq.ParquetFile(path).read(), folder / path.relative_to(source)
            target.parent.mkdir(parents=True, exist_ok=True)
            for copy in range(copies):
                ids = pc.binary_join_element_wise(str(copy + 1), rows["contract_id"], "")
                renamed = rows.set_column(rows.schema.get_field_index("contract_id"), "contract_id", ids)
                pq.write_table(
                    renamed, target.with_stem(f"{target.stem}-{copy}"), 125_000, compression="zstd"
                )
    return folder


def uploaded(folder: Path) -> str:
    url = f"s3://bench/{folder.name}"
    for path in folder.rglob("*.parquet") if not store.status(url) else ():
        store.write(f"{url}/{path.relative_to(folder)}", path.read_bytes())
    return url


def value(cluster: Cluster, inforce: Path, cores: int = 2) -> Measured:
    config, events = cluster.folder / "bench.toml", cluster.folder / "events"
    config.write_text(
        f'valuation_dates = [{LAST}]\noutput = "s3://bench/out"\n'
        f'[inforce]\npath = "{uploaded(inforce)}"\npayment_after_death = "full"\n{STATUTORY}'
    )
    store.delete("s3://bench/out")
    shutil.rmtree(events, ignore_errors=True)
    events.mkdir()
    settings = {"spark.cores.max": cores, "spark.executor.memory": "2g", "spark.eventLog.dir": events}
    settings |= {"spark.eventLog.enabled": "true", "spark.eventLog.compress": "false"}
    began, peak = monotonic(), 0
    process = cluster.submit(ROOT / "jobs/value.py", config, ships=None, **settings)
    while process.poll() is None:
        with suppress(psutil.Error):
            peak = max(
                peak, sum(each.memory_info().rss for each in (process, *process.children(recursive=True)))
            )
            process.wait(0.5)
    seconds = monotonic() - began
    cluster.finish(process)
    assert read_result("s3://bench/out/valuation").counts["read"] >= 10 * MILLION
    return Measured(seconds, _working_seconds(events), peak / 2**30)


def _working_seconds(events: Path) -> float:
    """The time that the longest stage would take at the pace of its tasks, once each executor has done its first."""
    lines = (line for path in events.rglob("events_*") for line in path.read_text().splitlines())
    ended = [event for event in map(json.loads, lines) if event["Event"] == "SparkListenerTaskEnd"]
    stages: dict[int, dict[str, list[int]]] = {}
    for event in ended:
        task = event["Task Info"]
        of_executor = stages.setdefault(event["Stage ID"], {}).setdefault(task["Executor ID"], [])
        of_executor.append(task["Finish Time"] - task["Launch Time"])
    longest = max(stages.values(), key=lambda stage: sum(map(sum, stage.values())))
    warm = [each for tasks in longest.values() for each in tasks[1:]]
    return sum(warm) / len(warm) * sum(map(len, longest.values())) / len(longest) / 1000


def floor_there(cluster: Cluster) -> Measured:
    """Spark has no client for S3 unless one is added, so this reads and writes on the workers' shared mount."""
    source = shutil.copytree(book(10 * MILLION), cluster.shared / "book", dirs_exist_ok=True)
    settings = {"spark.cores.max": 2, "spark.executor.memory": "2g"}
    began = monotonic()
    cluster.finish(
        cluster.submit(ROOT / "benchmarks/floor.py", source, cluster.shared / "floor", ships=[], **settings)
    )
    return Measured(monotonic() - began)


def through_connect(inforce: Path) -> Measured:
    with connect_server(WORK, {"spark.driver.memory": "4g"}) as url:
        return Measured(job("value", inforce, SPARK_REMOTE=url).seconds)


MEASUREMENTS: dict[str, Callable[[Cluster], Measured]] = {
    "floor": lambda _: Measured(floor(10 * MILLION).seconds),
    "floor-there": floor_there,
    "one-worker": lambda cluster: value(cluster, book(10 * MILLION), 1),
    "two-workers": lambda cluster: value(cluster, book(10 * MILLION)),
    "100m": lambda cluster: value(cluster, times_over(10)),
    "connect-20m": lambda _: through_connect(times_over(2)),
}


def main() -> None:
    WORK.mkdir(parents=True, exist_ok=True)
    found = {}
    with TemporaryDirectory() as folder, s3_server(Path(folder, "s3")) as server:
        server.bucket("bench")
        with cluster_in(Path(folder, "cluster"), built_wheel(Path(folder))) as cluster:
            # Each machine compiles once after an upgrade, which is no part of a quarter's run.
            value(cluster, book(10 * MILLION))
            for name in sys.argv[1:] or MEASUREMENTS:
                each = found[name] = MEASUREMENTS[name](cluster)
                print(
                    f"{name:<14}{each.seconds:7.1f} s {each.working_seconds:7.1f} s {each.driver_gigabytes:5.1f} GB",
                    flush=True,
                )
    targets = []
    if two := found.get("two-workers"):
        if local := found.get("floor"):
            targets.append(Target("time of two-workers over floor", two.seconds / local.seconds, most=1.5))
        if there := found.get("floor-there"):
            targets.append(
                Target("time of two-workers over floor-there", two.seconds / there.seconds, most=1.5)
            )
        if one := found.get("one-worker"):
            speed = one.working_seconds / two.working_seconds
            targets.append(Target("speed of two-workers over one-worker, start-up apart", speed, least=1.7))
        if large := found.get("100m"):
            targets.append(Target("time of 100m over two-workers", large.seconds / two.seconds, most=11))
    if large := found.get("100m"):
        targets.append(Target("gigabytes of the driver in 100m", large.driver_gigabytes, most=2))
    show(targets)


if __name__ == "__main__":
    main()
