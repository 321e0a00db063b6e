"""Install into a new environment outside the checkout, and close a quarter there."""

import os
import subprocess
import sys

import pytest

from tests.support import ROOT, python_without_dewitt

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_a_new_user_closes_a_quarter(tmp_path, wheel, source):
    def run(program, *arguments):
        done = subprocess.run(
            [tmp_path / "python/bin" / program, *arguments],
            cwd=tmp_path,
            capture_output=True,
            text=True,
            env=os.environ | {"PYSPARK_PYTHON": str(tmp_path / "python/bin/python")},
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    if source == "wheel":  # as a user would get it today: the newest of everything
        subprocess.run(
            [os.environ.get("NEWEST_PYTHON", sys.executable), "-m", "venv", tmp_path / "python"], check=True
        )
        run("pip", "install", "--no-compile", wheel)
    else:  # with the dependencies that are here already
        python_without_dewitt(tmp_path)
        run("python", "-m", "pip", "install", "--no-deps", "--ignore-installed", f"git+{ROOT.as_uri()}")
    assert run("python", "-c", "import dewitt; print(dewitt.__file__)").startswith(str(tmp_path))
    assert run("dewitt", "--version").startswith("dewitt ")
    run("dewitt", "init", "demo")
    if source == "git":  # the same files as the wheel's, whose arithmetic takes minutes to compile afresh
        assert "0.015592" in run("dewitt", "tables", "show", "gam-1983", "--age", "65")
        return
    assert (
        run("dewitt", "run", "demo/dewitt.toml").rstrip().endswith("demo/out/report/2026-12-31/report.html")
    )
    assert sorted(path.name for path in (tmp_path / "demo/out").iterdir()) == [
        "projection",
        "report",
        "rollforward",
        "study",
        "valuation",
    ]
    assert "ties to the published" in run(
        "dewitt", "explain", "demo/dewitt.toml", "000000001", "--xlsx", "proof.xlsx"
    )
    assert "2,000 read" in run("dewitt", "load", "demo/dewitt.toml", "--date", "2026-12-31", "--to", "loaded")
    assert "worked out on Spark" in run(
        "dewitt", "value", "demo/dewitt.toml", "--date", "2026-12-31", "--overwrite", "--engine", "spark"
    )
