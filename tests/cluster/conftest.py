from uuid import uuid4

import pytest

from benchmarks.cluster import cluster_in
from dewitt.api.starter import write_sample
from tests.support import Office


@pytest.fixture(scope="module")
def cluster(tmp_path_factory, wheel):
    with cluster_in(tmp_path_factory.mktemp("cluster"), wheel) as started:
        yield started


@pytest.fixture
def mounted(cluster):
    """An office on the one folder that the workers share with the driver."""
    (folder := cluster.shared / uuid4().hex).mkdir()
    return Office(folder)


@pytest.fixture
def valued(mounted):
    """A book that two tasks share, and its valuation in this process."""
    write_sample(300_000, 1, mounted.folder / "inforce", date="2026-12-31", engine="local")
    mounted.set_up(path="inforce").run("value")
    return mounted
