"""The sample's whole quarter, and the loss of each kind of process, with the data and the results on an S3 server."""

import re
import subprocess
import sys
from uuid import uuid4

import pytest

from benchmarks.connect import connect_server, end
from benchmarks.s3_server import s3_server
from dewitt.api.starter import write_sample
from dewitt.files import store
from dewitt.results.result import read_result
from tests.cluster.support import script, stalled
from tests.results.test_objects import upload
from tests.support import ROOT, Office, dewitt, figures_in, wait_for

pytestmark = [pytest.mark.slow, pytest.mark.own_spark, pytest.mark.long]
DYNAMIC = {
    "spark.dynamicAllocation.enabled": "true",
    "spark.dynamicAllocation.shuffleTracking.enabled": "true",
    "spark.dynamicAllocation.initialExecutors": 0,
    "spark.executor.cores": 1,
}


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with s3_server(tmp_path_factory.mktemp("s3")) as started:
        yield started


@pytest.fixture
def place(server):
    return f"{server.bucket('office')}/{uuid4().hex}"


@pytest.mark.parametrize("mode", ["client", "connect", "dynamic"])
def test_the_samples_quarter_is_signed_with_the_bytes_of_the_local_run(
    cluster, place, checkout, tmp_path, mode
):
    for name in ("conf", "sample_inforce"):
        upload(ROOT / name, f"{place}/{name}")
    config = f"{place}/conf/quarter_end.toml"
    if mode == "connect":
        with connect_server(tmp_path, cluster.settings, cluster.url) as url:
            done = subprocess.run(
                [sys.executable, "-m", "dewitt", "run", config, "--master", url], capture_output=True
            )
        assert done.returncode == 0, done.stderr
    else:
        cluster.finish(cluster.submit(script("run"), config, **DYNAMIC if mode == "dynamic" else {}))
    assert read_result(f"{place}/out/rollforward").about.engine == "spark"
    assert figures_in(f"{place}/out") == figures_in(checkout / "out")
    for command in (
        ("sign", config, "--date", "2026-12-31", "--by", "Appointed actuary"),
        ("verify", config),
    ):
        outcome = dewitt(*command)
        assert outcome.status == 0, outcome.err


@pytest.fixture
def book(place, tmp_path):
    """The config of a book that two tasks share, and its valuation in this process."""
    write_sample(300_000, 1, tmp_path / "inforce", date="2026-12-31", engine="local")
    upload(Office(tmp_path).set_up(path="inforce").folder, place)
    assert dewitt("value", f"{place}/dewitt.toml", "--engine", "local").status == 0
    result = read_result(f"{place}/out/valuation")
    return f"{place}/dewitt.toml", result.about.created, result.table()


def stands(place, summary):
    """The result is whole, and has each record once. Gives when it was made."""
    result = read_result(f"{place}/out/valuation")
    reserves = result.table("reserves")
    assert result.table().equals(summary) and reserves["reserve"].sum() == summary["reserve"].sum()
    assert (
        len(reserves)
        == len(reserves.drop_duplicates(["contract_id", "benefit_id"]))
        == result.counts["valued"]
    )
    assert dewitt("verify", f"{place}/dewitt.toml").status == 0
    return result.about.created


def test_a_worker_that_is_killed_changes_nothing(cluster, mounted, place, book):
    config, created, summary = book
    process = stalled(cluster, marks := mounted.folder / "marks", config)
    number = int(wait_for((marks / "attempt-0").read_text).rpartition(".")[2]) - 1
    end(cluster.daemons[f"worker-{number}"])
    try:
        assert "Lost executor" in cluster.finish(process)
    finally:
        cluster.start_worker(number)
        cluster.await_worker(number)
    assert stands(place, summary) != created


def test_a_killed_driver_and_a_store_that_stops_lose_nothing(cluster, server, mounted, place, book):
    config, created, summary = book
    end(stalled(cluster, mounted.folder / "driver", config))
    assert stands(place, summary) == created
    wait_for(lambda: not cluster.executors())

    # The task that hangs is lost with its executor, and is tried again while the store is away.
    process = stalled(cluster, mounted.folder / "store", config)
    server.stop()
    for executor in cluster.executors():
        end(executor)
    wait_for(lambda: process.poll() is not None, 400)
    server.start()
    assert re.search(r"(?m)^Error: .*s3://office/", cluster.finish(process, 1))
    assert stands(place, summary) == created

    cluster.finish(cluster.submit(script("value"), config, "--overwrite"))
    assert stands(place, summary) != created
    assert {path.partition("/")[0] for path in store.sizes_under(f"{place}/out/valuation")} == {
        "2026-12-31",
        "summary.csv",
    }
