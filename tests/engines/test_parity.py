"""Spark gives what the loop in this process gives: when its tasks read and write, and when it does so for them."""

import gzip
import os
import shutil

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from chispa import assert_df_equality

from dewitt.api.starter import write_sample
from dewitt.engines import runner
from dewitt.records import raw
from dewitt.sources import parquet, reader
from tests.engines.faults import step_with_a_trap
from tests.support import BASIS, LIFE, LIFE_RESERVE, Office, csv_files, csv_of, dewitt

DATES = "2026-09-30, 2026-12-31"
JOB_NAMES = ("value", "rollforward", "project", "study")
JOBS = BASIS + '[projection]\nexperience = "main"\nyears = 3\n[study]\nfrom = 2026-01-01\nto = 2026-12-31'


@pytest.fixture(params=["file", pytest.param("viewfs", marks=pytest.mark.slow)])
def on_spark(request, spark, tmp_path):
    """Runs a command on Spark, with the folder's files reached directly or through Hadoop alone."""
    mount = f"mount{abs(hash(tmp_path))}"
    spark.sparkContext._jsc.hadoopConfiguration().set(
        f"fs.viewfs.mounttable.{mount}.link./in", tmp_path.as_uri()
    )
    root = f"viewfs://{mount}/in" if request.param == "viewfs" else tmp_path

    def run(command, *arguments):
        outcome = dewitt(
            command, f"{root}/dewitt.toml", "--output", f"{root}/spark", "--engine", "spark", *arguments
        )
        assert outcome.status == 0, outcome.err

    return run


def test_every_job_writes_the_same_rows_however_the_book_is_split(spark, on_spark, tmp_path, monkeypatch):
    write_sample(900, 3, tmp_path / "inforce", engine="local")
    shutil.rmtree(tmp_path / "inforce/as_of=2026-06-30")
    office = Office(tmp_path).set_up(rest=JOBS, dates=DATES, path="inforce")
    for job in JOB_NAMES:
        office.run(job)
    monkeypatch.setattr(raw, "BATCH_ROWS", 700)
    monkeypatch.setattr(parquet, "BATCH_ROWS", 100)
    for job in JOB_NAMES:
        on_spark(job)
    assert len(csv_files(office.output)) > 20
    assert csv_files(tmp_path / "spark") == csv_files(office.output)
    for name in ("valuation/2026-12-31/reserves", "rollforward/2026-12-31/movements"):
        frames = (spark.read.parquet(str(folder / name)) for folder in (office.output, tmp_path / "spark"))
        assert_df_equality(*frames, ignore_row_order=True)
    stored = pq.read_schema(next((tmp_path / "spark/valuation/2026-12-31/reserves").glob("*.parquet")))
    assert {str(kind) for kind in stored.types} == {"date32[day]", "string", "double", "decimal128(18, 2)"}


def test_awkward_files_give_the_same_rejects_and_lines(spark, on_spark, tmp_path, monkeypatch):
    """Among them are text that Spark cuts into blocks, a quoted cell that such a cut splits, and repeated ids."""
    office = Office(tmp_path).set_up(path="in force", top="max_rejects = 99")

    def records(name, **more):
        return [
            LIFE | {"contract_id": f"{name}{n}", "sex": "?" if n % 50 == 7 else "M"} | more
            for n in range(150)
        ]

    office.write("in force/block=é/plain.csv", "A title\n\n" + csv_of(records("A")).replace("\n", "\r\n"))
    office.write("in force/notes.csv", records("B", note="one\ntwo\n" + "x" * 60 + "\nthree"))
    office.write("in force/wide.txt", csv_of(records("C")).encode("utf-16"))
    office.write("in force/packed.csv.gz", gzip.compress(csv_of(records("D")).encode()))
    dates = {
        "birth_date": pd.Timestamp(LIFE["birth_date"], tz="Asia/Tokyo"),
        "end_date": pd.Timestamp("2199-01-01"),
    }
    pq.write_table(pa.Table.from_pylist(records("E", **dates)), tmp_path / "in force/zoned.parquet")
    pq.write_table(pa.Table.from_pylist(records("A")[:1]), tmp_path / "in force/repeat.parquet")
    office.run("value")

    monkeypatch.setattr(reader, "SMALL_TEXT_LIMIT", 0)
    monkeypatch.setattr(runner, "MOST_RECORDS_HERE", 0)
    monkeypatch.setattr("dewitt.sources.text.RANGE_BYTES", 4000)
    spark.conf.set("spark.sql.files.maxPartitionBytes", "4000")
    try:
        on_spark("value")
    finally:
        spark.conf.unset("spark.sql.files.maxPartitionBytes")
    here, there = (
        pd.read_csv(tmp_path / each / "valuation/2026-12-31/rejects.csv") for each in ("out", "spark")
    )
    assert here.set_index("contract_id")["line"][["A57", "B57", "C57", "D57"]].tolist() == [61, 230, 59, 59]
    assert here["contract_id"].tolist().count("A0") == 2
    pd.testing.assert_frame_equal(here.drop(columns="file"), there.drop(columns="file"))
    assert set(office.reserves().values()) == {LIFE_RESERVE}
    assert len({(tmp_path / each / "valuation/summary.csv").read_bytes() for each in ("out", "spark")}) == 1


def test_a_task_that_fails_after_writing_is_counted_once(spark, on_spark, tmp_path, monkeypatch):
    write_sample(300, 3, tmp_path / "inforce", date="2026-12-31", engine="local")
    office = Office(tmp_path).set_up(path="inforce")
    office.run("value")
    monkeypatch.setattr(parquet, "BATCH_ROWS", 100)
    monkeypatch.setattr(runner, "step_of", step_with_a_trap("fail", tmp_path / "marks"))
    on_spark("value")
    assert sorted(os.listdir(tmp_path / "marks")) == ["attempt-0", "attempt-1"]
    assert csv_files(tmp_path / "spark") == csv_files(office.output)
    result = tmp_path / "spark/valuation/2026-12-31"
    assert not (result / ".attempts").exists()
    assert spark.read.parquet(str(result / "reserves")).count() == office.result().counts["valued"]
