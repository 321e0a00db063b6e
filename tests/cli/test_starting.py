"""`dewitt init` and `dewitt check`."""

import io
import re
import tomllib
from datetime import date
from decimal import Decimal

import pandas as pd
import pytest

import dewitt
from dewitt.records.inforce.likely import likely_codes, likely_columns
from tests import oracle, support
from tests.support import BASIS, LIFE, LIFE_RESERVE, YEAR_END, rows_of

EXPORT = """Annuities in payment
POLNO;Co Code;Annuity Type;ISS_DT;Commencement;Annual Pension;Member Sex;Date of Birth;Sex 2;\
DOB2;Continuation %;Guarantee Years;Escalation;"Say ""when"" # CONFIRM"
007;A;SLA;17.03.2020;15.04.2020;12.000,00;1;09.08.56;;;;;;
008;B;J&S 60;17.03.2020;15.04.2020;6.000,00;2;09.08.56;1;23.11.59;60;10;2,5;
"""
JOINT = {"form": "joint", "issue_date": date(2020, 3, 17), "start_date": date(2020, 4, 15), "payment": 500}
JOINT |= {
    "frequency": 12,
    "sex": "F",
    "birth_date": date(1956, 8, 9),
    "joint_sex": "M",
    "certain_months": 120,
}
JOINT |= {"joint_birth_date": date(1959, 11, 23), "survivor_fraction": 0.6, "cola_rate": 0.025}


def as_table(kind):
    table, content = pd.read_csv(io.StringIO(EXPORT), sep=";", skiprows=1, dtype=str), io.BytesIO()
    table = table.astype({"Member Sex": int, "Guarantee Years": float, "Continuation %": float})
    table.to_excel(content, index=False, startrow=2) if kind == "xlsx" else table.to_parquet(content)
    return content.getvalue()


def test_the_starter_config_fits_its_own_sample(tmp_path):
    assert support.dewitt("init", tmp_path).status == 0
    done = support.dewitt("run", tmp_path / "dewitt.toml")
    assert done.status == 0, done.err
    assert "2,000 read" in done.out and (tmp_path / "out/report/2026-12-31/report.html").exists()


@pytest.mark.parametrize("kind", ["csv", "xlsx", "parquet"])
def test_a_proposed_config_values_a_strangers_export(office, kind):
    export = office.write(f"our data/export 20261231.{kind}", EXPORT if kind == "csv" else as_table(kind))
    assert support.dewitt("init", office.folder, "--from", export).status == 0
    assert tomllib.loads(office.config.read_text())["inforce"]["path"] == f"our data/{export.name}"
    assert "NOT_CONFIRMED" in office.run("check").out and not office.output.exists()
    office.write("dewitt.toml", office.config.read_text().replace("iar-2012", "gar-1994"))
    assert "NOT_CONFIRMED" in office.run("value").out
    expected = {"007": LIFE_RESERVE, "008": round(oracle.reserve(JOINT, "gar-1994", 0.05, YEAR_END), 2)}
    assert office.reserves(basis="statutory") == expected
    office.write("dewitt.toml", re.sub("# CONFIRM", "#", office.config.read_text()))
    assert "NOT_CONFIRMED" not in office.run("check").out
    assert "already has dewitt.toml" in support.dewitt("init", office.folder, "--from", export).err


def test_what_cannot_be_guessed_is_asked_for(office):
    export = office.write(
        "in/as_of=2026-09-30/a.csv", "Policy,Gender,Gross Amount,Amount,When\n1,X,5,4,2020-01-01"
    )
    text = support.dewitt("init", office.folder, "--from", export.parent.parent).out
    assert "valuation_dates = [2026-09-30]\n" in text and "or is it Amount?" in text
    assert all(
        re.search(f"(?m)^# {name} .*NEEDED", text) for name in ("start_date", "birth_date", "sex also has X.")
    )
    assert "no column for start_date, birth_date" in office.run("check", status=1).err
    assert "inside the extract" in support.dewitt("init", export.parent / "x", "--from", export.parent).err
    assert (
        "no header row"
        in support.dewitt("init", office.folder / "x", "--from", office.write("b.csv", "a,b\n1,2")).err
    )


def test_no_guess_is_made_where_a_column_has_its_own_name_or_mixes_two_scales():
    assert likely_columns(["Amount", "Payment", "DOB", "birthDate"]) == {
        "payment": ["Payment"],
        "birth_date": ["birthDate"],
    }
    assert likely_codes("survivor_fraction", "Share", ["0.5", "1", "75%"]) == ({}, [], "")
    assert likely_codes("survivor_fraction", "Share", ["0", "0.5", "50"])[:2] == ({"50": "50%"}, ["0.5"])


def test_a_check_lists_everything_at_once_and_publishes_nothing(office, engine):
    records = [
        LIFE,
        LIFE | {"sex": "X"},
        LIFE | {"payment": -1, "Died": "x"},
        LIFE | {"sex": "F", "payment": 2.5},
    ]
    office.write("controls.csv", "as_of,records\n2026-12-31,5")
    office.set_up(records, BASIS, top="strict = true", inforce='control_totals = "controls.csv"')
    [check] = dewitt.check(office.config, engine=engine)
    assert check.rejects[["contract_id", "line", "column"]].to_numpy().tolist() == [
        ["C1", 3, "sex"],
        ["C2", 4, "payment"],
    ]
    assert {each.code for each in check.findings} == {"REJECTS", "SUSPECT_COLUMN"}
    assert (check.passed, len(check.obstacles), check.counts["valued"]) == (False, 4, 2)
    profile = check.profile.set_index("column")[["filled", "holds"]]
    assert profile.loc[["sex", "payment"]].to_numpy().tolist() == [[3, "M (2), F (1)"], [3, "2.5 to 1,000"]]
    assert sum(check.summary["annual_income"]) == Decimal(12_030) and "<table" in check._repr_html_()
    if engine == "local":
        outcome = office.run("check", "--to", office.folder / "rejects.csv", status=1)
        assert "payment is negative" in outcome.out and "has 5, and the extract 4" in outcome.err
        assert [row["contract_id"] for row in rows_of(office.folder / "rejects.csv")] == ["C1", "C2"]
        assert (
            "never written over" in office.run("check", "--to", office.folder / "inforce.csv", status=2).err
        )
    assert not office.output.exists()


def test_a_check_gives_every_missing_setting_and_every_fault_of_a_record_in_one_pass(office):
    deferred = LIFE | {"start_date": "2030-01-01", "preretirement_fraction": 0.5}
    records = [
        support.JOINT | {"death_date": "2025-02-02"},
        deferred,
        LIFE | {"cola_indexed": "true"},
        LIFE | {"sex": "X", "payment": -1},
        LIFE | {"payment_status": "TERMD"},
    ]
    outcome = office.set_up(records, inforce="").run("check", status=1)
    for cause in ("payment_after_death", "husband_older_by", "inflation = 0.025", "TERMD"):
        assert cause in outcome.err
    assert "payment is negative" in outcome.out and "sex is not one of" in outcome.out


def test_a_trailer_becomes_the_control_and_several_dates_need_their_folders(office):
    content = support.csv_of([LIFE]) + "Total: 1 records,,,1000,,,\n"
    for day in ("20260930", "20261231"):
        export = office.write(f"in/listing_{day}.csv", content)
    assert "as_of=2026-12-31" in support.dewitt("init", office.folder, "--from", export.parent).err
    assert 'control_totals = "trailer"' in support.dewitt("init", office.folder, "--from", export).out
    assert "1 read, 1 valued" in office.run("check").out


def test_a_flood_of_one_reject_does_not_hide_another(office):
    out = office.set_up([LIFE | {"sex": "X"}] * 300 + [LIFE | {"payment": -1}]).run("check", status=1).out
    assert "C300" in out and out.count("is not one of M, F") == 11 and "For all 301 faults" in out
