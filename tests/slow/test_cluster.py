"""Every job through spark-submit, on a standalone master with two workers whose Python lacks dewitt."""

import os
import shutil
import subprocess
import sys
import zipfile
from contextlib import suppress
from pathlib import Path

import psutil
import pyspark
import pytest

from benchmarks.connect import end, free_port
from dewitt.api.starter import write_sample
from tests.support import (
    BASIS,
    LIFE,
    LIFE_RESERVE,
    ROOT,
    Office,
    csv_files,
    dewitt,
    python_without_dewitt,
    wait_for,
)

pytestmark = [pytest.mark.slow, pytest.mark.own_spark]
SPARK = Path(pyspark.__file__).parent
FAULTS = ROOT / "tests/engines/faults.py"


class Cluster:
    def __init__(self, folder, wheel):
        python = python_without_dewitt(folder)
        self.folder, self.zip, self.daemons = folder, shutil.copy(wheel, folder / "dewitt.zip"), []
        self.environment = os.environ | {
            "PYTHONPATH": "",
            "SPARK_HOME": str(SPARK),
            "PYSPARK_PYTHON": python,
            "PYSPARK_DRIVER_PYTHON": python,
            "XDG_CACHE_HOME": str(folder / "cache"),
            "SPARK_DAEMON_MEMORY": "512m",
        }
        self.port = free_port()
        self.url = f"spark://127.0.0.1:{self.port}"

    def start(self):
        self._daemon("master.Master", "master", "127.0.0.1", "--port", self.port)
        wait_for(lambda: "ALIVE" in (self.folder / "master.log").read_text())
        # Spark runs a speculative task only on another host, so the workers go by two names for 127.0.0.1.
        for name, host in (("one", "127.0.0.1"), ("two", "localhost")):
            self._daemon(
                "worker.Worker",
                name,
                host,
                "--cores",
                1,
                "--memory",
                "2g",
                "--work-dir",
                self.folder / name,
                self.url,
            )
        wait_for(lambda: (self.folder / "master.log").read_text().count("Registering worker") == 2)

    def _daemon(self, kind, name, host, *arguments):
        command = [
            SPARK / "bin/spark-class",
            f"org.apache.spark.deploy.{kind}",
            "--host",
            host,
            "--webui-port",
            0,
            *arguments,
        ]
        environment = self.environment | {"SPARK_MASTER_OPTS": "-Dspark.master.rest.enabled=false"}
        with (self.folder / f"{name}.log").open("w") as log:
            self.daemons.append(
                psutil.Popen(
                    list(map(str, command)), env=environment, stdout=log, stderr=log, cwd=self.folder
                )
            )

    def submit(self, job, *arguments, options=None):
        options = ["--py-files", self.zip] if options is None else options
        settings = [
            "spark.ui.enabled=false",
            "spark.driver.host=127.0.0.1",
            "spark.driver.bindAddress=127.0.0.1",
        ]
        command = [
            SPARK / "bin/spark-submit",
            "--master",
            self.url,
            *(part for each in settings for part in ("--conf", each)),
            *options,
            FAULTS if job == "faults" else ROOT / "jobs" / f"{job}.py",
            *arguments,
        ]
        with (self.folder / "job.log").open("w") as log:
            return psutil.Popen(
                list(map(str, command)), env=self.environment, stdout=log, stderr=log, cwd=self.folder
            )

    def finish(self, process, status=0):
        try:
            assert process.wait(900) == status, (self.folder / "job.log").read_text()[-4000:]
        finally:
            end(process)
        return (self.folder / "job.log").read_text()

    def executors(self):
        found = []
        for child in (child for worker in self.daemons[1:] for child in worker.children()):
            with suppress(psutil.NoSuchProcess):  # it ended after it was listed
                found += [child] * ("java" in child.name())
        return found


@pytest.fixture(scope="module")
def cluster(tmp_path_factory, wheel):
    cluster = Cluster(tmp_path_factory.mktemp("cluster"), wheel)
    try:
        cluster.start()
        yield cluster
    finally:
        for daemon in cluster.daemons:
            end(daemon)


@pytest.mark.cluster
def test_every_job_gives_what_the_local_engine_gives(cluster, office):
    assert dewitt("init", office.folder).status == 0
    simulation = '[simulation]\nbasis = "static"\npaths = 20\nrandom_deaths = true'
    office.write("dewitt.toml", office.config.read_text().replace("2026-06-30, ", "") + simulation)
    assert "on Spark (spark://" in cluster.finish(cluster.submit("run", office.config))
    subprocess.run(
        [sys.executable, "-m", "dewitt", "run", office.config, "--output", office.folder / "local"],
        check=True,
        capture_output=True,
    )
    assert len(csv_files(office.output)) > 20
    assert csv_files(office.output) == csv_files(office.folder / "local")


@pytest.fixture
def valued(office):
    """A book that two tasks share, and its valuation in this process."""
    write_sample(300_000, 1, office.folder / "inforce", date="2026-12-31", engine="local")
    office.set_up(path="inforce").run("value")
    return office


def stalled(cluster, office, name, *settings):
    """Submit a valuation, and wait until one of its tasks has written its files and hangs."""
    options = [
        "--py-files",
        f"{cluster.zip},{FAULTS}",
        *(part for each in settings for part in ("--conf", each)),
    ]
    marks = office.folder / name
    process = cluster.submit("faults", "stall", marks, "value", office.config, "--overwrite", options=options)
    wait_for(lambda: process.poll() is not None or (marks / "attempt-0").exists(), 400)
    return process


def assert_replaced_by_the_same(office, tables, created):
    assert office.result().manifest["created"] != created
    assert csv_files(office.output / "valuation") == tables
    assert len(office.result().table("reserves")) == office.result().counts["valued"]
    assert sorted(os.listdir(office.output / "valuation")) == ["2026-12-31", "summary.csv"]
    assert not list(office.output.rglob(".attempts"))


def test_a_killed_driver_leaves_the_last_result_and_a_killed_executor_changes_nothing(cluster, valued):
    tables, created = csv_files(valued.output / "valuation"), valued.result().manifest["created"]
    end(stalled(cluster, valued, "driver"))
    assert (csv_files(valued.output / "valuation"), valued.result().manifest["created"]) == (tables, created)
    wait_for(lambda: not cluster.executors())

    process = stalled(cluster, valued, "executor")
    for executor in cluster.executors():
        end(executor)
    assert "Lost executor" in cluster.finish(process)
    assert_replaced_by_the_same(valued, tables, created)


def test_a_speculative_task_is_counted_once(cluster, valued):
    tables, created = csv_files(valued.output / "valuation"), valued.result().manifest["created"]
    settings = [
        "spark.speculation=true",
        "spark.speculation.quantile=0.5",
        "spark.speculation.multiplier=1.1",
    ]
    settings += [
        "spark.speculation.efficiency.enabled=false",
        "spark.scheduler.minRegisteredResourcesRatio=1",
    ]
    cluster.finish(stalled(cluster, valued, "marks", *settings, "spark.cores.max=2"))
    assert sorted(os.listdir(valued.folder / "marks")) == ["attempt-0", "attempt-1"]
    assert_replaced_by_the_same(valued, tables, created)


def test_workers_with_another_version_or_none_say_so(cluster, office):
    for version, message in (("0.9", "the workers have 0.9"), (None, "The workers cannot import dewitt")):
        with zipfile.ZipFile(office.folder / f"{version}.zip", "w") as other:
            for name in ("__init__", "version") if version else ():
                other.writestr(f"dewitt/{name}.py", f'__version__ = "{version}"')
        options = [
            "--conf",
            f"spark.pyspark.driver.python={sys.executable}",
            "--conf",
            f"spark.executorEnv.PYTHONPATH={other.filename}",
        ]
        log = cluster.finish(cluster.submit("value", office.set_up([LIFE]).config, options=options), status=2)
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
