"""Ctrl-C, as a terminal sends it: to the command and to everything that it started."""

import os
import signal
import subprocess
import sys
import time
from contextlib import suppress

import psutil
import pytest

from dewitt.api.starter import write_sample
from tests.support import BASIS, Office, wait_for

pytestmark = [pytest.mark.slow, pytest.mark.own_spark]

PROGRESS = ("Compiling", "Projecting")
"""Either of these lines may come after the other."""


@pytest.fixture(scope="module")
def long_job(tmp_path_factory):
    office = Office(tmp_path_factory.mktemp("interrupted"))
    write_sample(400_000, 1, office.folder / "inforce", date="2026-12-31", engine="local")
    return office.set_up(rest=BASIS + '[projection]\nexperience = "main"\nstep = "month"', path="inforce")


def survivors(group):
    """The processes of the command's own group that still run."""
    found = []
    for each in psutil.process_iter(["status"]):
        with suppress(ProcessLookupError):
            found += [each] * (os.getpgid(each.pid) == group and each.info["status"] != psutil.STATUS_ZOMBIE)
    return found


@pytest.mark.parametrize(
    ("engine", "after", "seconds"),
    [
        ("local", "Projecting", 1),
        ("local", "Compiling", 1),
        ("spark", "Starting", 2),
        ("spark", "Projecting", 8),
    ],
)
def test_it_stops_with_one_line(long_job, tmp_path, engine, after, seconds):
    cache = {"NUMBA_CACHE_DIR": str(tmp_path)} if after == "Compiling" else {}
    command = [sys.executable, "-m", "dewitt", "project", long_job.config, "--engine", engine]
    with subprocess.Popen(
        command, stderr=subprocess.PIPE, text=True, start_new_session=True, env=os.environ | cache
    ) as process:
        assert any(line.startswith(after) for line in process.stderr)
        time.sleep(seconds)
        os.killpg(process.pid, signal.SIGINT)
        said = [line for line in process.stderr.read().splitlines() if not line.startswith(PROGRESS)]
    try:
        wait_for(lambda: not survivors(process.pid), 90)
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
    assert (process.returncode, said) == (130, ["Stopped. What was already published is unchanged."])
    assert not list(long_job.output.glob("projection/2*"))
