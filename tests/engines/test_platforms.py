"""Versions, containers and locales."""

import os
import subprocess
import sys
import tomllib
from contextlib import nullcontext
from types import SimpleNamespace
from unittest.mock import MagicMock

import pytest

from dewitt.core.errors import ConfigError
from dewitt.engines.spark import engine, launch, machine
from dewitt.engines.spark.versions import java_of, javas_for
from tests.support import LIFE, LIFE_RESERVE, ROOT, Office


@pytest.mark.parametrize(
    ("spark", "has_distutils", "java", "message"),
    [
        ("3.5.1", False, "17", "Spark 3.5.1 needs distutils, which this Python lacks. Install setuptools"),
        ("3.5.0", False, None, "or use Python 3.11 or Spark 4"),
        ("3.5.1", True, "21", "on Java 21. Point JAVA_HOME at Java 17"),
        ("3.5.2", True, "17", None),
        ("3.5.2", True, "1.8", None),
        ("3.5.1", True, None, None),
        ("4.0.0", False, "21", None),
        ("4.1.0.dev1", False, "17", None),
    ],
)
def test_an_engine_refuses_the_pairs_that_would_fail_in_a_task_and_no_others(
    monkeypatch, spark, has_distutils, java, message
):
    """The session is a stand-in that reports a version of Java. One that reports none is of Spark Connect."""
    session = MagicMock()
    session._jvm.java.lang.System.getProperty = {"java.specification.version": java}.get
    monkeypatch.setattr(engine, "is_connect", lambda _: java is None)
    monkeypatch.setattr(engine, "ship_dewitt", lambda _: None)
    monkeypatch.setattr(engine, "pyspark", SimpleNamespace(__version__=spark))
    missing = None if has_distutils else ModuleNotFoundError(name="distutils")
    monkeypatch.setattr(
        "pyspark.sql.pandas.utils.require_minimum_pandas_version", MagicMock(side_effect=missing)
    )
    with (
        pytest.raises(ConfigError, match=message) if message else nullcontext(),
        engine.spark_engine(session) as started,
    ):
        assert (message, started.spark) == (None, session)
    assert javas_for(spark) == ("8, 11 or 17" if spark < "4" else "17 or 21")


def test_the_real_session_reports_its_java(spark):
    assert java_of(spark) in ("17", "21")


def test_the_lowest_versions_that_are_tested_are_those_declared():
    lines = (ROOT / "constraints-lowest.txt").read_text().split()
    pinned = dict(line.lower().replace("_", "-").split("==") for line in lines)
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    for requirement in (*project["dependencies"], *project["optional-dependencies"]["delta"]):
        if "python_version >=" not in requirement:
            name, lowest = requirement.partition(",")[0].split(">=")
            assert f"{lowest}.0.0".split(".")[:3] == f"{pinned[name]}.0".split(".")[:3]


@pytest.mark.parametrize(
    ("groups", "files", "heap"),
    [
        ("0::/", {"memory.max": 3 << 30, "cpu.max": "max 100000"}, "1024m"),
        ("0::/pod/own", {"pod/memory.max": 1 << 30, "pod/own/memory.max": "max"}, "512m"),
        ("0::/", {"memory.max": "max", "cpu.max": "50000 100000"}, "2048m"),
        ("4:memory:/docker/1\n3:cpu,cpuacct:/docker/1", {"memory/memory.limit_in_bytes": 3 << 30}, "1024m"),
        (
            "3:cpu,cpuacct:/",
            {"cpu,cpuacct/cpu.cfs_quota_us": 1000, "cpu,cpuacct/cpu.cfs_period_us": 1000},
            "2048m",
        ),
    ],
)
def test_the_jvm_is_sized_by_the_containers_limits(office, monkeypatch, groups, files, heap):
    for name, content in files.items():
        office.write(name, f"{content}\n")
    monkeypatch.setattr(machine, "GROUPS", office.folder)
    monkeypatch.setattr(machine, "PROCESS_GROUPS", office.write("groups", groups))
    monkeypatch.setattr(os, "sysconf", lambda name: 1 << 18)
    for name in ("PYSPARK_SUBMIT_ARGS", "SPARK_DRIVER_MEMORY"):
        monkeypatch.delenv(name, raising=False)
    assert dict(launch._jvm_sizes(False))["spark.driver.memory"] == heap


@pytest.mark.parametrize("engine_name", ["local", pytest.param("spark", marks=pytest.mark.slow)])
def test_a_path_with_a_colon_and_accents_works_in_the_c_locale(tmp_path, engine_name):
    office = Office(tmp_path / "clôture 12:30").set_up([LIFE | {"block": "réservé:1"}], path="q4:final/é.csv")

    def run(*arguments):
        command = [sys.executable, "-m", "dewitt", *arguments]
        done = subprocess.run(
            command, cwd=office.folder, env=os.environ | {"LC_ALL": "C"}, capture_output=True
        )
        assert done.returncode == 0, done.stderr.decode()

    office.run("load", "--to", office.folder / "chargé:1")
    office.set_up(path="chargé:1")
    run("value", "dewitt.toml", "--engine", engine_name)
    assert (office.reserves(), office.result().table()["block"][0]) == ({"C0": LIFE_RESERVE}, "réservé:1")
