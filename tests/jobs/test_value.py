import json
import random
from datetime import date
from decimal import Decimal

import numpy as np
import pytest
from chispa import assert_df_equality

from dewitt.jobs.valuation.job import ValuationJob
from dewitt.records import raw
from dewitt.sources.sample import sample_extract
from tests.cases import BASIS_COLUMNS, CASES, CURVE, MORTALITIES, basis_of, record_of
from tests.support import BASIS, LIFE, LIFE_RESERVE, YEAR_END, Office, csv_files, csv_of, messages, rows_of

DATES = sorted({(case["valuation_date"], case["extract_date"] or case["valuation_date"]) for case in CASES})


@pytest.mark.parametrize(("on", "as_of"), DATES)
def test_worked_cases_to_the_cent(office, on, as_of):
    cases = [case for case in CASES if (case["valuation_date"], case["extract_date"] or on) == (on, as_of)]
    names = {
        case["contract_id"]: "_".join(case[name] for name in BASIS_COLUMNS).replace(".", "") for case in cases
    }
    bases = {names[case["contract_id"]]: basis_of(case, names[case["contract_id"]]) for case in cases}
    office.write("curve.csv", CURVE)
    office.set_up(
        list(map(record_of, cases)),
        "".join(bases.values()) + MORTALITIES,
        on,
        inforce=f'payment_after_death = "full"\nas_of = {as_of}',
    )
    outcome = office.run("value")
    reserves = office.result().table("reserves").set_index(["contract_id", "basis"])["reserve"]
    assert {name: reserves.get((name, basis), 0) for name, basis in names.items()} == {
        case["contract_id"]: Decimal(case["reserve"]) for case in cases
    }
    assert ("of another date" in outcome.out) == (on != as_of)


def test_what_is_published(spark, engine, office):
    records = [
        LIFE | {"block": "=SUM(A1)", "entity": "NY"},
        LIFE | {"death_date": "2026-12-31"},
        LIFE | {"issue_date": "2027-01-01", "start_date": "2027-02-01"},
        LIFE | {"sex": "?"},
    ]
    office.write("spot.csv", "term,spot\n1,0.05")
    office.set_up(
        records,
        BASIS + '[basis.curve]\nextends = "main"\ninterest = { curve = "spot.csv" }',
        top='max_rejects = 1\ngroup_by = ["Entity"]',
    ).run("value")
    folder, reserve = office.output / "valuation" / "2026-12-31", Decimal(str(LIFE_RESERVE))
    schema = (
        "valuation_date date, contract_id string, benefit_id string, block string, cohort string, entity "
        "string, basis string, "
    )
    schema += "mortality string, interest_rate double, annual_income decimal(18,2), reserve decimal(18,2)"
    rows = [
        (YEAR_END, "C0", None, "=SUM(A1)", "2020", "NY", basis, "gar-1994", rate, Decimal(12000), reserve)
        for basis, rate in (("main", 0.05), ("curve", None))
    ]
    assert_df_equality(
        spark.read.parquet(str(folder / "reserves")),
        spark.createDataFrame(rows, schema),
        ignore_row_order=True,
    )
    assert (folder / "summary.csv").read_text().splitlines()[:2] == [
        "valuation_date,basis,block,cohort,entity,records,annual_income,reserve,single_payments",
        f"2026-12-31,main,'=SUM(A1),2020,NY,1,12000.00,{reserve},0.00",
    ]
    manifest = json.loads((folder / "manifest.json").read_text())
    assert manifest["counts"] == {"read": 4, "valued": 1, "ended": 1, "not_yet_issued": 1, "rejected": 1}
    assert "yearly income of 12,000.00" in manifest["findings"][0]["message"]
    assert sorted(path.name for path in (folder / "inputs").iterdir()) == ["dewitt.toml", "spot.csv"]
    assert [(row["contract_id"], row["value"]) for row in rows_of(folder / "rejects.csv")] == [("C3", "?")]


def test_a_new_quarter_leaves_the_last_alone(office):
    office.set_up({"2026-09-30": [LIFE], "2026-12-31": [LIFE]}, dates="2026-09-30, 2026-12-31").run(
        "value", "--date", "2026-09-30"
    )
    first = office.result().manifest
    assert "Kept" in office.run("value").out
    assert office.result("valuation", "2026-09-30").manifest == first
    assert [row["valuation_date"] for row in rows_of(office.output / "valuation" / "summary.csv")] == [
        "2026-09-30",
        "2026-12-31",
    ]
    assert "--overwrite" in office.run("value", status=2).err

    office.write("inforce/as_of=2026-12-31/extract.csv", [LIFE | {"payment": ""}])
    office.run("value", "--overwrite", "--date", "2026-12-31", status=1)
    assert office.reserves() == {"C0": LIFE_RESERVE}
    office.write("inforce/as_of=2026-12-31/extract.csv", [LIFE | {"death_date": "2026-10-01"}])
    office.run("value", "--overwrite", "--date", "2026-12-31")
    assert office.reserves() == {}
    assert sorted(path.name for path in (office.output / "valuation").iterdir()) == [
        "2026-09-30",
        "2026-12-31",
        "summary.csv",
    ]


def test_totals_do_not_depend_on_the_split_or_the_order(tmp_path, monkeypatch):
    header, *lines = (
        sample_extract(np.arange(3000), 2, YEAR_END).to_csv(index=False).splitlines(keepends=True)
    )
    rest = BASIS + '[projection]\nexperience = "main"\nyears = 5\n[study]\nfrom = 2022-01-01\nto = 2026-12-31'
    outputs = []
    for files, batch in ((1, 100_000), (7, 211)):
        office = Office(tmp_path / str(files)).set_up(rest=rest, path="inforce")
        random.Random(files).shuffle(lines)
        for number in range(files):
            office.write(f"inforce/{number}.csv", header + "".join(lines[number::files]))
        monkeypatch.setattr(raw, "BATCH_ROWS", batch)
        monkeypatch.setattr("dewitt.sources.source.BATCH_ROWS", batch)
        for job in ("value", "project", "study"):
            office.run(job)
        outputs.append(csv_files(office.output))
    assert len(outputs[0]) > 10
    assert outputs[0] == outputs[1]


def test_lives_outside_the_table_are_counted_in_warnings(office):
    records = [
        LIFE | {"birth_date": "1910-01-01"},
        LIFE | {"birth_date": "2023-01-01", "issue_date": "2024-01-01", "start_date": "2024-02-01"},
    ]
    office.set_up(records, '[basis.main]\nmortality = "gam-1983"\ninterest = 0.05\nage_basis = "last"').run(
        "value"
    )
    warnings = " ".join(messages(office.result()))
    assert [
        text in warnings
        for text in ("1 record at 2026-12-31 had a life below", "had a life past", "age nearest birthday")
    ] == [True] * 3


@pytest.mark.parametrize("name", ["inforce/a.csv", "inforce/b.csv", "dewitt.toml"])
def test_an_input_that_changes_during_the_run_is_named(office, monkeypatch, name):
    office.set_up(path="inforce").write("inforce/a.csv", [LIFE])
    finish = ValuationJob.finish
    monkeypatch.setattr(
        ValuationJob,
        "finish",
        lambda *arguments: (office.write(name, csv_of([LIFE, LIFE])), finish(*arguments))[1],
    )
    assert f"{name} changed during the run" in office.run("value", status=1).err
    assert list((office.output / "valuation").iterdir()) == []


def test_an_error_on_a_worker_reaches_the_user_as_a_sentence(engine, office):
    widow = LIFE | {
        "joint_sex": "F",
        "joint_birth_date": "1960-01-01",
        "survivor_fraction": 0.5,
        "death_date": date(2025, 1, 1),
    }
    error = office.set_up([widow], inforce="").run("value", status=2).err
    assert error.splitlines()[-1].startswith("Error: Contract C0 has a death that changes its amount")


def test_workers_with_another_version_say_so(spark, office, monkeypatch):
    monkeypatch.setattr("dewitt.engines.spark.workers.__version__", "0.0.1")
    assert (
        "The driver has dewitt 0.0.1 and the workers have" in office.set_up([LIFE]).run("value", status=2).err
    )


def test_cells_padded_with_nuls_are_still_told_apart(office):
    women = LIFE | {"sex": "F"}
    padded = {"form": "life\0\0", "block": "A\0\0"}
    office.set_up([women, LIFE | padded, women | padded]).run("value")
    reserves = office.reserves()
    assert (reserves["C1"], reserves["C2"]) == (LIFE_RESERVE, reserves["C0"])
    assert set(office.result().table()["block"]) == {"A", "all"}


def test_rows_that_differ_from_the_totals_are_never_published(office, monkeypatch):
    process = ValuationJob.process
    monkeypatch.setattr(ValuationJob, "process", lambda *arguments: process(*arguments)[1:])
    assert (
        "2 rows (258451.36) were worked out, and 1 rows"
        in office.set_up([LIFE, LIFE]).run("value", status=1).err
    )
    assert list((office.output / "valuation").iterdir()) == []
