import os
import shutil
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


@pytest.mark.slow
def test_a_quarter_is_shown_on_one_screen(checkout, tmp_path):
    shutil.copytree(checkout, tmp_path, dirs_exist_ok=True)
    printed = dewitt(
        "run", tmp_path / "conf/quarter_end.toml", "--engine", "local", "--date", "2026-09-30", "--overwrite"
    )
    lines = (printed.err + printed.out).splitlines()
    assert len(lines) <= 60 and lines[-1].endswith("report.html")
    assert all(
        words in printed.out for words in ("Reserves by block at 2026-09-30", "Balances at", "[SHORTFALL]")
    )
    assert "Movement from" not in printed.out


def test_the_samples_whole_year_fits_too(checkout):
    printed = (checkout / "printed.txt").read_text()
    assert len(printed.splitlines()) <= 60
    assert all(words in printed for words in ("Under VM-22", "Additional reserve", "Risk-based capital: "))


def test_verbose_shows_each_jobs_tables(office):
    office.set_up({"2026-09-30": [LIFE], "2026-12-31": [LIFE]}, dates="2026-09-30, 2026-12-31")
    assert "Movement from 2026-09-30 to 2026-12-31" in office.run("run", "--verbose").out


def test_a_quarter_that_stops_says_what_it_published_and_found(office):
    office.set_up({"2026-09-30": [LIFE], "2026-12-31": [LIFE | {"sex": "?"}]}, dates="2026-09-30, 2026-12-31")
    printed = office.run("run", status=1)
    assert (
        "1 valuation. 1 result cannot be signed yet." in printed.out and "[NO_CONTROL_TOTALS]" in printed.out
    )
    assert "1 record rejected at 2026-12-31" in printed.err
