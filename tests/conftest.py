import gc
import os
import shutil
import subprocess
import sys
from uuid import uuid4

import pytest
from hypothesis import HealthCheck, Phase, settings

from benchmarks.cluster import built_wheel
from benchmarks.connect import free_port, is_listening
from tests.browser import browsing
from tests.support import ROOT, Office, dewitt, wait_for
from tests.tested_books import worked_case

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=60,
    phases=[Phase.explicit, Phase.generate],
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
os.environ["SPARK_LOCAL_IP"] = "127.0.0.1"
os.environ["PYSPARK_PYTHON"] = sys.executable
# A worker must be able to load tests/engines/faults.py.
os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, [str(ROOT), os.environ.get("PYTHONPATH")]))
for name in [name for name in os.environ if name.startswith(("AWS_", "DEWITT_DEBUG", "SPARK_REMOTE"))]:
    del os.environ[name]
# Until a test starts the mock, S3 is a closed port on this machine.
os.environ |= {
    "AWS_ACCESS_KEY_ID": "dummy",
    "AWS_SECRET_ACCESS_KEY": "dummy",
    "AWS_EC2_METADATA_DISABLED": "true",
    "AWS_REGION": "us-east-1",
    "AWS_ENDPOINT_URL": "http://127.0.0.1:9",
}


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Where the tests are shared between two processes, one takes all those that need Spark."""
    for item in items:
        if "spark" in item.fixturenames or item.get_closest_marker("spark"):
            item.add_marker(pytest.mark.spark)
            item.add_marker(pytest.mark.xdist_group("spark"))
    # Otherwise each full collection of garbage would go through every module and test that is loaded.
    gc.freeze()
    gc.set_threshold(20_000, 20, 20)


@pytest.fixture(scope="session")
def spark(tmp_path_factory):
    """One session for all the tests, in a zone far from UTC so that a date which it moved would show.

    It tries a task twice, as a cluster would.
    """
    from pyspark.sql import SparkSession

    session = (
        SparkSession.builder.master("local[2,2]")
        .config("spark.driver.bindAddress", "127.0.0.1")
        .config("spark.driver.host", "127.0.0.1")
        .config("spark.driver.memory", "3g")
        .config(
            "spark.driver.extraJavaOptions",
            "-XX:TieredStopAtLevel=1 -XX:+UseParallelGC -XX:ReservedCodeCacheSize=256m",
        )
        .config("spark.ui.enabled", "false")
        .config("spark.ui.showConsoleProgress", "false")
        .config("spark.log.level", "OFF")
        .config("spark.sql.shuffle.partitions", "2")
        .config("spark.sql.session.timeZone", "Pacific/Honolulu")
        .config("spark.sql.warehouse.dir", str(tmp_path_factory.mktemp("warehouse")))
        .getOrCreate()
    )
    yield session
    session.stop()


@pytest.fixture
def office(request, tmp_path):
    """Its jobs run in this process, unless the test takes `spark` or `engine`."""
    if "engine" in request.fixturenames:
        return Office(tmp_path, request.getfixturevalue("engine"))
    return Office(tmp_path, "spark" if "spark" in request.fixturenames else "local")


@pytest.fixture(params=["local", pytest.param("spark", marks=pytest.mark.spark)])
def engine(request):
    """Runs a test once on each engine."""
    if request.param == "spark":
        request.getfixturevalue("spark")
    return request.param


@pytest.fixture(scope="session")
def checkout(tmp_path_factory):
    """What a newcomer has after `make run`. Tests only read it."""
    folder = tmp_path_factory.mktemp("checkout")
    for name in ("conf", "sample_inforce"):
        shutil.copytree(ROOT / name, folder / name)
    outcome = dewitt("run", folder / "conf/quarter_end.toml", "--engine", "local")
    assert outcome.status == 0
    (folder / "printed.txt").write_text(outcome.err + outcome.out)
    return folder


@pytest.fixture(scope="module")
def browse():
    yield from browsing()


@pytest.fixture(scope="session")
def tested_case(tmp_path_factory):
    """The worked case of the cash-flow test, valued and tested. Tests work on a copy."""
    return worked_case(tmp_path_factory.mktemp("tested"))


@pytest.fixture(scope="session")
def wheel(tmp_path_factory):
    return built_wheel(tmp_path_factory.mktemp("dist"))


@pytest.fixture(scope="session")
def mock_s3():
    port = free_port()
    command = [sys.executable, "-m", "moto.server", "-H", "127.0.0.1", "-p", str(port)]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as server:
        try:
            wait_for(lambda: is_listening(port))
            yield f"http://127.0.0.1:{port}"
        finally:
            server.kill()


@pytest.fixture
def bucket(mock_s3, monkeypatch):
    """The URL of an empty bucket on the mock."""
    from pyarrow.fs import S3FileSystem

    monkeypatch.setenv("AWS_ENDPOINT_URL", mock_s3)
    name = f"b{uuid4().hex}"
    S3FileSystem(endpoint_override=mock_s3, region="us-east-1", allow_bucket_creation=True).create_dir(name)
    return f"s3://{name}"
