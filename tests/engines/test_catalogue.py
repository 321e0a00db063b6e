"""Catalogue tables in and out, on the session's catalogue. The slow tests do the same on Hive."""

from datetime import date
from decimal import Decimal
from uuid import uuid4

import pytest
from chispa import assert_df_equality
from pyspark.errors import AnalysisException

import dewitt
from dewitt.core.errors import DewittError
from dewitt.engines import publisher
from dewitt.engines.spark import tables_out
from tests.support import LIFE, LIFE_RESERVE
from tests.tested_books import copy_of, edit

RESERVE = Decimal(str(LIFE_RESERVE))


@pytest.fixture
def schema(spark):
    name = f"s{uuid4().hex}"
    spark.sql(f"CREATE SCHEMA {name}")
    return name


def config_for(office, dates=("2026-12-31",), **more):
    basis = {"main": {"mortality": "gar-1994", "interest": 0.05}}
    return {"valuation_dates": dates, "output": office.output, "basis": basis, **more}


def lives(spark, *rows):
    """Each row is an id, and the SQL for its as_of."""
    life = ", ".join(f"{value!r} AS {name}" for name, value in LIFE.items())
    return spark.sql(
        " UNION ALL ".join(f"SELECT '{id}' AS contract_id, {life}, {day} AS as_of" for id, day in rows)
    )


def test_as_of_picks_each_dates_rows_and_a_change_shows(spark, schema, office, monkeypatch):
    table, third, fourth = f"spark_catalog.{schema}.book", "DATE '2026-09-30'", "DATE '2026-12-31'"
    lives(spark, ("A", third), ("A", fourth), ("B", fourth)).write.partitionBy("as_of").saveAsTable(table)
    spark.sql(f"ALTER TABLE {table} SET TBLPROPERTIES ('current-snapshot-id' = '42')")
    config = config_for(office, inforce={"table": table})
    [result] = dewitt.value(config)
    assert office.reserves() == {"A": LIFE_RESERVE, "B": LIFE_RESERVE}
    [extract] = result.manifest["extracts"]
    assert (extract["table"], extract["rows"], extract["snapshot"]) == (table, 2, "42")
    assert result.manifest["account"][-1]["unused"][0]["name"] == "1 row of 2026-09-30"
    with pytest.raises(
        dewitt.ConfigError, match=r"no rows whose as_of is 2027-03-31\. It has 2026-09-30, 2026-12-31"
    ):
        dewitt.value(config | {"valuation_dates": ["2027-03-31"]})

    def change_and_write(*arguments, write=publisher.write_result):
        lives(spark, ("A", fourth), ("C", fourth)).write.options(partitionOverwriteMode="static").insertInto(
            table, overwrite=True
        )
        write(*arguments)

    monkeypatch.setattr(publisher, "write_result", change_and_write)
    with pytest.raises(dewitt.DataError, match="book changed during the run"):
        dewitt.value(config, overwrite=True)
    assert office.result() == result
    with pytest.raises(dewitt.DataError, match=f"is stale: the extract {table}"):
        dewitt.run(config)


@pytest.mark.parametrize("day", ["'31/12/2026'", "20261231", "TIMESTAMP '2026-12-31 00:00:00Z'"])
def test_as_of_may_be_text_a_number_or_an_instant(spark, office, day):
    lives(spark, ("A", day), ("B", day.replace("12", "10"))).createOrReplaceTempView("`odd-name`")
    assert dewitt.explain(config_for(office, inforce={"table": "odd-name"}), "A").reserve == RESERVE
    with pytest.raises(dewitt.DataError, match="has no contract B"):
        dewitt.explain(config_for(office, inforce={"table": "odd-name"}), "B")


@pytest.mark.parametrize(
    ("inforce", "options", "message"),
    [
        ({"table": "no.such"}, {}, "inforce.table is no.such, which Spark's catalogue does not have"),
        ({"table": "undated"}, {}, "In 1 row of undated, as_of is empty"),
        ({"table": "undated"}, {"engine": "local"}, "only Spark reads"),
        ({"table": "undated; DROP TABLE x"}, {}, "write it as catalog.schema.name"),
        ({"table": "undated", "path": "x.csv"}, {}, "path and table are both given"),
        ({}, {}, "Give inforce.path, or inforce.table"),
    ],
)
def test_a_wrong_table_is_named(spark, office, inforce, options, message):
    lives(spark, ("A", "'2026-12-31'"), ("B", "NULL")).createOrReplaceTempView("undated")
    with pytest.raises(DewittError, match=message):
        dewitt.value(config_for(office, inforce=inforce), **options)


def test_a_rerun_replaces_one_date_and_mends_a_failed_copy(spark, schema, office, monkeypatch):
    def held(*columns):
        return spark.table(f"{schema}.valuation_reserves").select("result_date", "contract_id", *columns)

    office.write("inforce.csv", [LIFE | {"plan": "x"}] * 2)
    inforce = {"path": office.folder / "inforce.csv", "as_of": "2026-12-31"}
    config = config_for(office, ["2026-09-30", "2026-12-31"], inforce=inforce, publish={"schema": schema})
    dewitt.value(config, engine="local")

    def failing(rows, table, partition, overwrite=tables_out._overwrite):
        if table.endswith("reserves"):
            raise DewittError("The catalogue is down.")
        overwrite(rows, table, partition)

    office.write("inforce.csv", [LIFE | {"plan": "=y"}])
    config["group_by"] = ["plan"]
    with monkeypatch.context() as patch, pytest.raises(DewittError, match="Running the same command again"):
        patch.setattr(tables_out, "_overwrite", failing)
        dewitt.value(config, date="2026-12-31", overwrite=True, engine="local")
    assert [row["result_date"] for row in spark.table(f"{schema}.results").collect()] == [date(2026, 9, 30)]

    assert dewitt.value(config) == []
    rows = [
        (date(2026, 9, 30), "C0", None),
        (date(2026, 9, 30), "C1", None),
        (date(2026, 12, 31), "C0", "=y"),
    ]
    expected = spark.createDataFrame(rows, "result_date date, contract_id string, plan string")
    assert_df_equality(held("plan"), expected, ignore_row_order=True)
    summary = spark.table(f"{schema}.valuation_summary").where("result_date = '2026-12-31'")
    expected = spark.createDataFrame([("=y", 1, RESERVE)], "plan string, records long, reserve decimal(18,2)")
    assert_df_equality(summary.select(*expected.columns), expected)
    with pytest.raises(dewitt.AlreadyPublished):
        dewitt.value(config)
    with pytest.raises(dewitt.ConfigError, match="Use --overwrite to replace those rows"):
        dewitt.value(config, output=office.folder / "trial")


def test_a_cash_flow_test_is_copied_with_every_table(spark, schema, tested_case, tmp_path):
    case = copy_of(tested_case, tmp_path)
    edit(case, "[close]", f'[publish]\nschema = "{schema}"\n[close]')
    assert dewitt.adequacy(case.config) == []
    result = case.result("adequacy")
    copied = {each["tableName"] for each in spark.sql(f"SHOW TABLES IN {schema}").collect()}
    assert copied >= {f"adequacy_{name}" for name in result.tables}
    [opinion] = spark.table(f"{schema}.adequacy_opinion").collect()
    # On scenario 7 the case needs 2,921,553.15 + 4,968,302.20, and has 2,889,554.06 + 4,776,925.17.
    assert (opinion["result_date"], round(opinion["additional_reserve"])) == (date(2026, 12, 31), 223_376)


def test_a_session_that_will_not_tell_its_format_is_left_to_choose(spark, monkeypatch):
    def refuse(*_):
        raise AnalysisException(
            "[CONFIG_NOT_AVAILABLE] Configuration spark.sql.sources.default is not available."
        )

    monkeypatch.setattr(type(spark.conf), "get", refuse)
    assert tables_out._format_of(spark) == ""
    monkeypatch.undo()
    assert tables_out._format_of(spark) == "USING `parquet`"


def test_a_missing_schema_or_anothers_table_is_refused_before_any_work(spark, schema, office):
    spark.sql(f"CREATE TABLE {schema}.results (mine int) USING parquet")
    inforce = {"path": office.write("inforce.csv", [LIFE])}
    for name, message in (("nowhere", "publish.schema is nowhere"), (schema, "dewitt did not make")):
        with pytest.raises(dewitt.ConfigError, match=message):
            dewitt.value(config_for(office, inforce=inforce, publish={"schema": name}))
    assert not office.output.exists()
