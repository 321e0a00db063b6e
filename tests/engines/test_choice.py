import os
import subprocess
import sys

import pytest

from dewitt.engines import choice
from dewitt.engines.spark import session
from tests.support import LIFE, LIFE_RESERVE, Office, dewitt


def without_java(office, *arguments):
    """Run a command in a new process, where starting Java would fail."""
    environment = {
        name: value for name, value in os.environ.items() if not name.startswith("PYSPARK_GATEWAY")
    }
    code = "import sys; from dewitt.cli.main import run; s = run(sys.argv[1:]); sys.exit(s or 'pyspark' in sys.modules)"
    return subprocess.run(
        [sys.executable, "-c", code, arguments[0], office.config, *arguments[1:]],
        capture_output=True,
        text=True,
        env=environment | {"JAVA_HOME": str(office.folder)},
    )


def test_a_small_book_is_closed_and_explained_with_no_java(office):
    done = without_java(office.set_up([LIFE]), "run")
    assert done.returncode == 0, done.stderr
    assert "Valuing 2026-12-31, in this process" in done.stderr
    assert (office.reserves(), office.result().manifest["engine"]) == ({"C0": LIFE_RESERVE}, "local")
    done = without_java(office, "explain", "C0")
    assert (done.returncode, "ties to the published" in done.stdout) == (0, True)
    assert "Spark needs Java" in without_java(office, "value", "--overwrite", "--master", "local[1]").stderr


@pytest.fixture
def no_session(monkeypatch):
    """Spark cannot start, and none is running."""

    def refuse(**_):
        raise choice.ConfigError("Spark was chosen")

    monkeypatch.setattr(session, "running_session", lambda: None)
    monkeypatch.setattr(choice, "current_session", refuse)
    monkeypatch.delenv("PYSPARK_GATEWAY_PORT", raising=False)


@pytest.mark.usefixtures("no_session")
def test_a_large_book_goes_to_spark_unless_the_user_says_otherwise(tmp_path, monkeypatch):
    office = Office(tmp_path, engine=None).set_up([LIFE] * 20)
    monkeypatch.setattr(choice, "MOST_RECORDS_HERE", 19)
    assert "Spark was chosen" in office.run("value", status=2).err
    office.run("explain", "C0")
    office.run("value", "--engine", "local")
    monkeypatch.setattr(choice, "MOST_RECORDS_HERE", 20)
    office.run("value", "--overwrite")


@pytest.mark.usefixtures("no_session")
@pytest.mark.parametrize(
    ("name", "value"),
    [("PYSPARK_GATEWAY_PORT", "1"), ("PYSPARK_SUBMIT_ARGS", "--master local[1] pyspark-shell")],
)
def test_spark_submit_and_a_configured_master_choose_spark(office, monkeypatch, name, value):
    monkeypatch.setenv(name, value)
    assert "Spark was chosen" in dewitt("value", office.set_up([LIFE]).config).err


def test_a_running_session_is_used(spark, office):
    assert "Valuing 2026-12-31, on Spark (local" in dewitt("value", office.set_up([LIFE]).config).err
    assert office.result().manifest["engine"] == "spark"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--engine", "sprak"], "Did you mean 'spark'?"),
        (["--engine", "local", "--master", "yarn"], "has no master"),
    ],
)
def test_a_wrong_choice_is_refused(office, options, message):
    outcome = dewitt("value", office.set_up([LIFE]).config, *options)
    assert (outcome.status, message in outcome.err) == (2, True)
