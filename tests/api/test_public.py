import shutil
import subprocess
import sys
from datetime import date, datetime
from decimal import Decimal

import pytest
from chispa import assert_df_equality

import dewitt
from tests.support import LIFE, LIFE_RESERVE, ROOT, YEAR_END


def test_importing_and_asking_for_help_load_neither_spark_nor_numba():
    code = (
        "import sys, dewitt; from dewitt.cli.main import run; run(['--help']); run(['value', '--help']); "
        "dewitt.annuity_value('iam-1983', 'M', 65, 0.05)"
    )
    subprocess.run(
        [sys.executable, "-c", code + "; assert not {'pyspark', 'numba'} & set(sys.modules)"],
        check=True,
        capture_output=True,
    )


def test_the_public_names_load_from_a_zip_as_spark_ships_it(tmp_path):
    for name in ("__init__.py", "__init__.pyi", "version.py", "core/__init__.py", "core/errors.py"):
        (tmp_path / "lib/dewitt" / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / "lib/dewitt" / name, tmp_path / "lib/dewitt" / name)
    archive = shutil.make_archive(tmp_path / "dewitt", "zip", tmp_path / "lib")
    code = "import dewitt; print(dewitt.__file__, dewitt.DataError.__name__, *dewitt.__all__)"
    done = subprocess.run(
        [sys.executable, "-c", code], env={"PYTHONPATH": archive}, capture_output=True, text=True
    )
    assert done.stdout.split() == [f"{archive}/dewitt/__init__.py", "DataError", *dewitt.__all__], done.stderr


def test_a_schedule_sums_to_the_reserve():
    payments = dewitt.payment_schedule(
        LIFE | {"birth_date": date(1956, 8, 9)}, "gar-1994", 0.05, "2026-12-31"
    )
    assert payments["value"].sum() == pytest.approx(LIFE_RESERVE, abs=0.005)
    assert payments["date"][0] == date(2027, 1, 15)
    with pytest.raises(dewitt.DataError, match="payment is negative"):
        dewitt.payment_schedule(LIFE | {"payment": -1}, "gar-1994", 0.05, YEAR_END)
    with pytest.raises(dewitt.ConfigError, match="Did you mean 'certain_months'"):
        dewitt.payment_schedule(LIFE | {"certain_month": 1}, "gar-1994", 0.05, YEAR_END)


def test_a_dataframe_gives_reserves_and_rejects(spark, office):
    schema = (
        "`Contract Id` long, issue_date date, start_date string, payment decimal(9,2), frequency tinyint, "
        "sex string, birth_date timestamp_ntz"
    )
    good = (date(2020, 3, 17), "15 April 2020", Decimal(1000), 12, "M", datetime(1956, 8, 9, 23, 59))
    spark.createDataFrame([(1, *good), (2, *good[:4], "X", good[5])], schema).createOrReplaceTempView(
        "annuities"
    )
    with pytest.raises(dewitt.DataError, match="1 record rejected"):
        dewitt.value_frame(spark.table("annuities"), office.set_up().config)
    valued = dewitt.value_frame(spark.table("annuities"), office.set_up(top="max_rejects = 1").config)
    expected = spark.createDataFrame(
        [("1", "main", Decimal(str(LIFE_RESERVE)))], "contract_id string, basis string, reserve decimal(18,2)"
    )
    assert_df_equality(valued.reserves.select(*expected.columns), expected, ignore_nullable=True)
    expected = spark.createDataFrame([("2", "sex", "X")], "contract_id string, column string, value string")
    assert_df_equality(valued.rejects.select(*expected.columns), expected)
    assert (valued.counts["read"], valued.summary["records"].sum()) == (2, 1)


def test_a_job_runs_on_the_callers_session_and_leaves_it_as_it_was(spark, office):
    before = {row[0]: row[1] for row in spark.sql("SET").collect()}
    [result] = dewitt.value(office.set_up([LIFE]).config, output=office.folder / "elsewhere")
    assert result == dewitt.read_result(office.folder / "elsewhere" / "valuation")
    assert result.table()["reserve"].tolist() == [Decimal(str(LIFE_RESERVE))]
    assert {row[0]: row[1] for row in spark.sql("SET").collect()} == before
    with pytest.raises(dewitt.ConfigError, match="already running on local"):
        dewitt.value(office.config, master="local[1]")
