import pandas as pd
import pytest
from pyspark.sql import functions as F

from tests.support import BASIS, JOINT, LIFE, LIFE_RESERVE, Office, batch_of, messages, warnings_of

SETTINGS = """payment_after_death = "reduced"
deaths = "deaths.csv"
columns = { annual_payment = "Yearly", plan = "Plan Code" }
codes = { sex = { M = "F", F = "M" } }
"""


def as_their_system_has_it(record, **more):
    own = {name: cell for name, cell in record.items() if name != "payment"}
    return (
        own
        | {
            "Yearly": 12 * record["payment"],
            "sex": "F",
            "Plan Code": "007",
            "Agent's Note": "keep",
        }
        | more
    )


def test_a_loaded_extract_gives_the_same_reserves_under_the_same_config(spark, engine, office):
    records = [
        as_their_system_has_it(LIFE, block="007"),
        as_their_system_has_it(JOINT, block="Québec / [x] =1%"),
    ]
    office.write("deaths.csv", "contract_id,death_date\nC1,2026-01-01")
    office.set_up(records, inforce=SETTINGS, top='cohort = "plan"').run("value")
    direct = office.result().table()
    assert any(
        "1 record at 2026-12-31 had its payment counted as already reduced" in each
        for each in messages(office.result())
    )
    assert office.reserves()["C0"] == LIFE_RESERVE

    said = office.run("load", "--to", office.folder / "loaded").out
    assert "no valuation uses them: Agent's Note." in said
    assert (office.folder / "loaded/as_of=2026-12-31/block=007").is_dir()
    assert {row["agent_s_note"] for row in spark.read.parquet(str(office.folder / "loaded")).collect()} == {
        "keep"
    }
    office.set_up(path="loaded", inforce=SETTINGS, top='cohort = "plan"').run("value", "--overwrite")
    assert office.result().table().equals(direct)


def test_a_quarter_is_added_and_any_reject_stops_it(office):
    target = office.folder / "loaded"
    office.set_up([LIFE], dates="2026-09-30").run("load", "--to", target)
    before = {path: path.stat().st_mtime_ns for path in target.rglob("*")}
    office.run("load", "--to", target, status=2)
    office.set_up([LIFE, LIFE | {"sex": ""}], BASIS, top="max_rejects = 5").run(
        "load", "--to", target, status=1
    )
    assert set(target.rglob("*")) == set(before)
    office.set_up([LIFE]).run("load", "--to", target)
    assert sorted(path.name for path in target.iterdir()) == ["as_of=2026-09-30", "as_of=2026-12-31"]
    assert before.items() <= {path: path.stat().st_mtime_ns for path in target.rglob("*")}.items()


@pytest.mark.parametrize("rewritten_by", ["spark", "pandas", "hand"])
def test_a_check_is_restored_once_though_the_loaded_records_are_rewritten(spark, tmp_path, rewritten_by):
    office = Office(tmp_path).set_up(
        [JOINT | {"death_date": "2025-01-01"}], inforce='payment_after_death = "reduced"'
    )
    office.run("load", "--to", tmp_path / "loaded")
    loaded = spark.read.parquet(str(tmp_path / "loaded/as_of=2026-12-31"))
    if rewritten_by == "spark":
        loaded.withColumn("contract_id", F.upper("contract_id")).write.parquet(str(tmp_path / "again"))
    elif rewritten_by == "pandas":
        pd.read_parquet(tmp_path / "loaded/as_of=2026-12-31").to_parquet(office.write("again/a.parquet", b""))
    else:
        loaded.drop("dewitt_format").write.parquet(str(tmp_path / "again"))
    office.set_up(path="again", inforce='payment_after_death = "reduced"').run("value")
    assert office.result().table()["annual_income"].tolist() == [12_000]
    assert warnings_of(office.result()) == []


def test_rows_added_to_loaded_records_and_those_of_a_newer_release_are_rejected():
    rejects = batch_of([LIFE | {"dewitt_format": mark} for mark in (1, "", 2)]).rejects().sort_index()
    assert rejects["contract_id"].tolist() == ["C1", "C2"]
    assert ["load it too" in rejects["reason"][1], "upgrade dewitt" in rejects["reason"][2]] == [True, True]


def test_the_extracts_own_date_and_premium_are_kept(office):
    office.write("rates.csv", "rate_bucket,interest\nD,0.05\n")
    rest = '[basis.main]\nmortality = "gar-1994"\ninterest = { rules = "rates.csv" }\n'
    office.set_up([LIFE | {"as_of": "2026-12-31", "premium": "single"}], rest)
    office.run("load", "--to", office.folder / "loaded")
    [file] = (office.folder / "loaded").rglob("*.parquet")
    kept = pd.read_parquet(file, partitioning=None)
    assert kept[["source_as_of", "premium"]].to_numpy().tolist() == [["2026-12-31", "single"]]
    office.set_up(rest=rest, path="loaded").run("value")
    assert office.reserves() == {"C0": LIFE_RESERVE}
