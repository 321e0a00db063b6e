"""A worker on YARN or Kubernetes gets dewitt as a zip, and has no home folder to write."""

import os
import shutil
import subprocess

import pytest

from tests.support import LIFE, LIFE_RESERVE, ROOT, python_without_dewitt


@pytest.mark.slow
def test_it_values_from_a_zip_with_no_home(office, tmp_path):
    package = shutil.make_archive(str(tmp_path / "dewitt"), "zip", ROOT / "lib", "dewitt")
    # A file is a home that nobody can write in, not even root.
    home = {"HOME": str(office.write("home", "")), "PYTHONPATH": package}
    kept = {name: value for name, value in os.environ.items() if not name.startswith(("XDG_", "NUMBA_"))}
    command = [python_without_dewitt(tmp_path), "-m", "dewitt", "value", office.set_up([LIFE]).config]
    done = subprocess.run(command, env=kept | home, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert office.reserves() == {"C0": LIFE_RESERVE}
