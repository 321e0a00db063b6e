"""Jobs through spark-submit, on workers that see neither the checkout nor the driver's folders, and have no home."""

import os
import re
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pyarrow.compute as pc
import pyarrow.parquet as pq
import pytest

from benchmarks.connect import end
from dewitt.files import store
from tests.cluster.support import script, stalled
from tests.results.test_objects import upload
from tests.support import BASIS, LIFE, LIFE_RESERVE, ROOT, Office, csv_files, dewitt, figures_in, wait_for

pytestmark = [pytest.mark.slow, pytest.mark.own_spark]
SHOWS_COMPILING = {"spark.executorEnv.NUMBA_DEBUG_CACHE": 1}


def seen_by_worker(cluster, path):
    return f"/proc/{cluster.daemons['worker-1'].pid}/root{path}"


def test_a_worker_sees_only_the_shared_mount(cluster, tmp_path):
    assert [
        os.path.exists(seen_by_worker(cluster, path)) for path in (ROOT / "lib", tmp_path, cluster.shared)
    ] == [False, False, True]
    assert not os.access(seen_by_worker(cluster, cluster.daemons["worker-1"].environ()["HOME"]), os.W_OK)


@pytest.mark.cluster
def test_every_job_on_s3_gives_what_the_local_engine_gives(cluster, bucket, office):
    assert dewitt("init", office.folder).status == 0
    simulation = '[simulation]\nbasis = "static"\npaths = 20\nrandom_deaths = true'
    office.write("dewitt.toml", office.config.read_text().replace("2026-06-30, ", "") + simulation)
    upload(office.folder, bucket)
    events = office.folder / "events"
    events.mkdir()
    settings = {
        "spark.eventLog.enabled": "true",
        "spark.eventLog.dir": events,
        "spark.eventLog.compress": "false",
    }
    log = cluster.finish(cluster.submit(script("run"), f"{bucket}/dewitt.toml", **settings | SHOWS_COMPILING))
    office.run("run")
    assert "on Spark (spark://" in log and figures_in(f"{bucket}/out") == figures_in(office.output)
    shown = "".join(
        path.read_text() for path in events.rglob("*app-*") if path.is_file() and path.name[0] != "."
    )
    assert '"spark.job.description":"dewitt: Valuing 2026-12-31' in shown
    assert_compiled_once(cluster)


def assert_compiled_once(cluster):
    """By each worker, in all the applications that have had `SHOWS_COMPILING`."""
    for worker in ("worker-1", "worker-2"):
        logs = "".join(
            each.read_text(errors="replace") for each in cluster.folder.glob(f"{worker}/work/*/*/stderr")
        )
        compiled = [Path(each).name for each in re.findall(r"data saved to '(.*)'", logs)]
        assert len(compiled) == len(set(compiled))
    assert "[cache] data" in logs


def test_a_path_that_is_not_the_same_on_the_workers_is_an_error(cluster, mounted, office):
    """The other file has as many records, and as many bytes."""
    office.set_up([LIFE]).run("load", "--to", office.folder / "loaded")
    [file] = office.folder.glob("loaded/*/*/*.parquet")
    rows = pq.read_table(file, partitioning=None)
    pq.write_table(rows, path := office.folder / "book.parquet", compression="none")
    doubled = rows.set_column(
        rows.schema.get_field_index("payment"), "payment", pc.multiply(rows["payment"], 2)
    )

    def error_of(config, output):
        log = cluster.finish(cluster.submit(script("value"), config, "--output", output), 1)
        assert not store.status(f"{output}/valuation/2026-12-31")
        return next(line for line in log.splitlines() if line.startswith("Error: "))

    config = office.set_up(path="book.parquet").config
    assert "has no file of that name" in error_of(config, mounted.output)
    for worker in ("worker-1", "worker-2"):
        os.makedirs(there := f"/proc/{cluster.daemons[worker].pid}/root{office.folder}")
        pq.write_table(doubled, f"{there}/book.parquet", compression="none")
        assert os.path.getsize(f"{there}/book.parquet") == path.stat().st_size
    assert "has another file of that name" in error_of(config, mounted.output)
    shutil.copy(path, mounted.folder)
    assert "all reach the output folder" in error_of(
        mounted.set_up(path="book.parquet").config, office.output
    )


def assert_replaced_by_the_same(office, tables, created):
    assert office.result().manifest["created"] != created
    assert csv_files(office.output / "valuation") == tables
    assert len(office.result().table("reserves")) == office.result().counts["valued"]
    assert sorted(os.listdir(office.output / "valuation")) == ["2026-12-31", "summary.csv"]
    assert not list(office.output.rglob(".attempts"))


def test_a_killed_driver_leaves_the_last_result_and_a_killed_executor_changes_nothing(cluster, valued):
    tables, created = csv_files(valued.output / "valuation"), valued.result().manifest["created"]
    end(stalled(cluster, valued.folder / "driver", valued.config))
    assert (csv_files(valued.output / "valuation"), valued.result().manifest["created"]) == (tables, created)
    wait_for(lambda: not cluster.executors())

    process = stalled(cluster, valued.folder / "executor", valued.config)
    for executor in cluster.executors():
        end(executor)
    assert "Lost executor" in cluster.finish(process)
    assert_replaced_by_the_same(valued, tables, created)


def test_a_speculative_task_is_counted_once(cluster, valued):
    tables, created = csv_files(valued.output / "valuation"), valued.result().manifest["created"]
    settings = {
        "spark.speculation": "true",
        "spark.speculation.quantile": 0.5,
        "spark.speculation.multiplier": 1.1,
        "spark.speculation.efficiency.enabled": "false",
        "spark.scheduler.minRegisteredResourcesRatio": 1,
        "spark.cores.max": 2,
    }
    cluster.finish(stalled(cluster, valued.folder / "marks", valued.config, **settings | SHOWS_COMPILING))
    assert_compiled_once(cluster)
    assert sorted(os.listdir(valued.folder / "marks")) == ["attempt-0", "attempt-1"]
    assert_replaced_by_the_same(valued, tables, created)


def test_workers_with_another_version_or_none_say_so(cluster, mounted):
    for version, message in (("0.9", "the workers have 0.9"), (None, "The workers cannot import dewitt")):
        with zipfile.ZipFile(mounted.folder / f"{version}.zip", "w") as other:
            for name in ("__init__", "version") if version else ():
                other.writestr(f"dewitt/{name}.py", f'__version__ = "{version}"')
        settings = {
            "spark.pyspark.driver.python": sys.executable,
            "spark.executorEnv.PYTHONPATH": other.filename,
        }
        log = cluster.finish(
            cluster.submit(script("value"), mounted.set_up([LIFE]).config, ships=[], **settings), 2
        )
        assert any(line.startswith("Error: ") and message in line for line in log.splitlines())


def test_of_two_runs_at_one_output_one_wins_whole(tmp_path):
    office = Office(tmp_path).set_up([LIFE], BASIS)
    command = [sys.executable, "-m", "dewitt", "value", office.config, "--master", "local[1]"]
    runs = [
        subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True)
        for _ in range(2)
    ]
    winner, loser = sorted((run.communicate()[1], run.returncode)[::-1] for run in runs)
    assert (winner[0], loser[0]) == (0, 1)
    assert "Another run is writing" in loser[1]
    assert winner[1].splitlines()[0] == "Starting Spark"
    assert "WARN" not in winner[1]
    assert office.reserves() == {"C0": LIFE_RESERVE}
