"""A Spark Connect server with a Hive catalogue, on this machine."""

import os
import shutil
import subprocess
import sys
from decimal import Decimal
from unittest.mock import patch

import pytest
from chispa import assert_df_equality
from pyspark.sql import SparkSession

import dewitt as library
from benchmarks.connect import connect_server, free_port
from dewitt.core.findings import messages_of
from dewitt.engines.spark import connect
from tests.support import (
    BASIS,
    LIFE,
    LIFE_RESERVE,
    ROOT,
    dewitt,
    figures_in,
    python_without_dewitt,
    sample_config,
)

pytestmark = [pytest.mark.slow, pytest.mark.own_spark]
HERE = "/proc/self/cwd"
"""Each process finds its own working folder at this path, so the server cannot reach what the client has there."""


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    settings = {
        "spark.driver.extraJavaOptions": "-XX:TieredStopAtLevel=1 -XX:+UseParallelGC",
        "spark.driver.memory": "3g",
        "spark.sql.shuffle.partitions": 2,
    }
    with connect_server(tmp_path_factory.mktemp("server"), settings) as url:
        yield url


@pytest.fixture
def session(server):
    """As a notebook has it. It sets a variable that would put every later process in Connect's mode."""
    with patch.dict(os.environ):
        spark = SparkSession.builder.remote(server).getOrCreate()
        yield spark
        spark.stop()


def test_the_samples_quarter_from_a_disk_that_the_server_lacks(server, checkout, tmp_path):
    def run(*arguments):
        command = [sys.executable, "-m", "dewitt", *arguments, "--master", f"{server}/;user_agent=secret"]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, env=os.environ | no_java)
        assert done.returncode == 0, done.stderr
        return done.stdout + done.stderr

    no_java, config = {"JAVA_HOME": str(tmp_path)}, f"{HERE}/conf/quarter_end.toml"
    for name in ("conf", "sample_inforce"):
        shutil.copytree(ROOT / name, tmp_path / name)
    said = run("run", config)
    assert f"on Spark ({server})" in said and "secret" not in said
    assert figures_in(tmp_path / "out") == figures_in(checkout / "out")
    assert "ties to the published" in run("explain", config, "000000001")


def test_the_samples_quarter_from_a_hive_table_to_hive_tables(session, checkout, tmp_path, monkeypatch):
    session.sql("CREATE SCHEMA reserving")
    sample = session.read.parquet(str(ROOT / "sample_inforce"))
    sample.write.partitionBy("as_of").saveAsTable("reserving.inforce")
    monkeypatch.chdir(checkout / "conf")
    config = sample_config(output=tmp_path)
    config["inforce"] |= {"path": None, "table": "spark_catalog.reserving.inforce"}
    report = library.run(config)[-1]
    assert figures_in(tmp_path) == figures_in(checkout / "out")
    assert messages_of(report.findings) == messages_of(library.read_result(checkout / "out/report").findings)

    config["publish"] = {"schema": "spark_catalog.reserving"}
    for job in (library.value, library.project, library.close):
        job(config, date="2026-12-31")
    assert session.table("reserving.results").count() == 3
    [(net,)] = session.sql("SELECT sum(net) FROM reserving.close_balances").collect()
    assert net == sum(library.read_result(checkout / "out/close").table("balances")["net"])
    reserves = session.read.parquet(str(checkout / "out/valuation/2026-12-31/reserves"))
    copied = session.table("reserving.valuation_reserves").drop("result_date")
    assert_df_equality(copied, reserves, ignore_row_order=True)
    [(benefits,)] = session.sql("SELECT sum(benefits) FROM reserving.projection_cash_flows").collect()
    assert benefits == sum(library.read_result(checkout / "out/projection").table("cash_flows")["benefits"])

    [loaded] = library.load(config, tmp_path / "loaded", date="2026-12-31")
    assert loaded.counts["read"] == sample.where("as_of = '2026-12-31'").count()


def test_a_dataframe_and_s3(session, bucket, office):
    frame = session.createDataFrame([LIFE | {"contract_id": "A"}, LIFE | {"contract_id": "B", "sex": "?"}])
    config = {"valuation_dates": "2026-12-31", "basis": {"main": {"mortality": "gar-1994", "interest": 0.05}}}
    valued = library.value_frame(frame, config | {"max_rejects": 1})
    expected = session.createDataFrame(
        [("A", Decimal(str(LIFE_RESERVE)))], "contract_id string, reserve decimal(18,2)"
    )
    assert_df_equality(valued.reserves.select(*expected.columns), expected)
    assert [row["contract_id"] for row in valued.rejects.collect()] == ["B"]

    library.load(office.set_up([LIFE]).config, f"{bucket}/loaded")
    [result] = library.value(config | {"inforce": {"path": f"{bucket}/loaded"}, "output": f"{bucket}/out"})
    assert float(result.table("reserves")["reserve"][0]) == LIFE_RESERVE
    with pytest.raises(library.ConfigError, match="only a classic Spark session reaches"):
        library.value(config | {"inforce": {"path": "viewfs://office/mount"}, "output": office.output})

    widow = LIFE | {
        "contract_id": "W",
        "joint_sex": "F",
        "joint_birth_date": "1960-01-01",
        "survivor_fraction": 0.5,
    }
    with pytest.raises(library.ConfigError, match=r"^Contract W has a death that changes its amount"):
        library.value_frame(session.createDataFrame([widow | {"death_date": "2025-01-01"}]), config)


def test_workers_that_lack_dewitt_are_sent_it(session, office, tmp_path):
    session.conf.set("spark.sql.execution.pyspark.python", python_without_dewitt(tmp_path))
    [result] = library.load(office.set_up([LIFE]).config, tmp_path / "loaded")
    assert (result.manifest["engine"], result.counts["read"]) == ("spark", 1)


def test_a_server_that_is_not_there_is_named_at_once(office, monkeypatch):
    monkeypatch.setattr(connect, "SECONDS_TO_ANSWER", 1)
    outcome = dewitt(
        "value", office.set_up([LIFE], BASIS).config, "--master", f"sc://127.0.0.1:{free_port()}"
    )
    assert (outcome.status, "No Spark Connect server answers at sc://127.0.0.1:" in outcome.err) == (2, True)
