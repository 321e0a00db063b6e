"""A worker on YARN or Kubernetes gets dewitt as a zip, at a new path each time, and has no home folder to write."""

import os
import shutil
import subprocess

import pytest

from tests.annuity.test_compiled import INCOME
from tests.support import ROOT, python_without_dewitt


@pytest.mark.slow
def test_a_machine_compiles_a_zip_once_and_runs_no_code_that_others_could_write(tmp_path):
    python, source = python_without_dewitt(tmp_path), tmp_path / "source"
    shutil.copytree(ROOT / "lib/dewitt", source / "dewitt", ignore=shutil.ignore_patterns("__pycache__"))
    # A file is a home that nobody can write in, not even root.
    (home := tmp_path / "home").touch()
    kept = {name: value for name, value in os.environ.items() if not name.startswith(("XDG_", "NUMBA_"))}

    def income(application):
        """With whether it said that it was compiling."""
        package = shutil.make_archive(str(tmp_path / application / "dewitt"), "zip", source, "dewitt")
        ours = {"HOME": str(home), "TMPDIR": str(tmp_path), "PYTHONPATH": package}
        done = subprocess.run(
            [python, "-c", INCOME], env=kept | ours, cwd=tmp_path, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr
        return float(done.stdout), "Compiling" in done.stderr

    assert income("first") == (1200, True)
    assert income("second") == (1200, False)
    [folder] = tmp_path.glob("dewitt-machine-code-*")
    folder.chmod(0o777)
    assert income("shared") == (1200, True)
    folder.chmod(0o700)
    called = source / "dewitt/annuity/payments.py"
    called.write_text(called.read_text().replace("return contract.amount\n", "return 2 * contract.amount\n"))
    assert income("upgraded") == (2400, True)
