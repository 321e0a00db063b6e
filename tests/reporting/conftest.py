import pytest

from tests.reporting.quarter import closed_quarter


@pytest.fixture(scope="session")
def quarter(tmp_path_factory):
    return closed_quarter(tmp_path_factory.mktemp("quarter"))
