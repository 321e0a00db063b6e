import os
import subprocess
import sys

import pytest

from dewitt import __version__
from tests.support import LIFE, ROOT, dewitt


def in_a_new_process(*arguments, **environment):
    return subprocess.run(
        [sys.executable, *arguments], capture_output=True, text=True, env=os.environ | environment
    )


def test_version():
    assert dewitt("--version").out == f"dewitt {__version__}\n"


@pytest.mark.parametrize(
    "arguments",
    [
        ("valu",),
        ("value",),
        ("value", "missing.toml"),
        ("sample", "--to", "x", "--contracts", 0),
        ("value", ROOT / "conf/quarter_end.toml", "--date", "soon"),
    ],
)
def test_a_wrong_command_exits_with_2(arguments):
    outcome = dewitt(*arguments)
    assert (outcome.status, "Traceback" in outcome.err) == (2, False)


def test_the_shell_is_offered_completions():
    done = in_a_new_process(
        "-m", "dewitt", _DEWITT_COMPLETE="complete_bash", COMP_WORDS="dewitt rol", COMP_CWORD="1"
    )
    assert done.stdout.split() == ["rollforward"]


def test_a_missing_java_gets_a_sentence(office):
    environment = {
        name: value for name, value in os.environ.items() if not name.startswith("PYSPARK_GATEWAY")
    }
    done = subprocess.run(
        [sys.executable, ROOT / "jobs/value.py", office.set_up([LIFE]).config, "--engine", "spark"],
        capture_output=True,
        text=True,
        env=environment | {"JAVA_HOME": str(office.folder)},
    )
    assert done.returncode == 2
    assert done.stderr.splitlines()[-1].startswith("Error: Spark needs Java 17")


def test_a_terminal_that_lacks_a_letter_does_not_crash_it():
    done = in_a_new_process("-m", "dewitt", "value", "é.toml", PYTHONIOENCODING="ascii")
    assert (done.returncode, "Traceback" in done.stderr) == (2, False)
