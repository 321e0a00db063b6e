"""Versions, containers and locales."""

import os
import subprocess
import sys
import tomllib

import pytest

from dewitt.core.errors import ConfigError
from dewitt.engines.spark import launch, machine
from dewitt.engines.spark.versions import check_versions, javas_for
from tests.support import LIFE, LIFE_RESERVE, ROOT, Office


@pytest.mark.parametrize(
    ("spark", "python", "java", "message"),
    [
        ("3.5.1", (3, 13), "17", "Use Python 3.11, or Spark 4"),
        ("3.5.1", (3, 11), "21", "JAVA_HOME at Java 17"),
    ],
)
def test_a_pair_that_would_fail_in_a_task_is_refused(spark, python, java, message):
    with pytest.raises(ConfigError, match=message):
        check_versions(spark, python, java)
    check_versions("4.0.0", python, java)
    assert (javas_for(spark), javas_for("4.0.0")) == ("17", "17 or 21")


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
