"""Findings: what raises each, how they rank, and what `accept` and `strict` do."""

from decimal import Decimal

import pytest

import dewitt
from tests.support import BASIS, DATA, JOINT, LIFE, LIFE_RESERVE

STUDY = BASIS + "[study]\nfrom = 2025-01-01\nto = 2026-12-31\n"


def codes(result):
    return [each.code for each in result.findings]


def test_a_clean_book_raises_none(office):
    office.set_up([LIFE, JOINT], STUDY, top="strict = true").run("run")
    assert office.result("report").findings == office.result("study").findings == []


def test_the_sample_raises_only_what_is_true_of_it(checkout):
    found = {
        code for path in checkout.rglob("manifest.json") for code in codes(dewitt.read_result(path.parent))
    }
    assert found == {"CUT_SHORT", "MADE_UP_RATES", "SHORTFALL", "SUSPENDED", "WEEKLY_AS_MONTHLY"}


def test_each_has_a_count_and_the_income_at_stake_and_they_are_ranked(office, engine):
    records = [LIFE | {"Agent": "x", "Policy Status": "A"}] * 20 + [LIFE | {"payment": 100_000}]
    records += [LIFE | {"death_date": "#N/A"}] * 2 + [LIFE | {"sex": "?", "payment": 5000}]
    office.set_up(records, top="max_rejects = 1").run("value")
    result, book = office.result(), Decimal(22 * 12_000 + 1_200_000)
    assert [(each.code, each.severity, each.count, each.at_stake) for each in result.findings] == [
        ("SUSPECT_COLUMN", "high", 1, book),
        ("LARGE_RECORD", "high", 1, 1_200_000),
        ("REJECTS", "high", 1, 60_000),
        ("FAILED_LOOKUP", "high", 2, 24_000),
        ("UNUSED_COLUMNS", "low", 1, book),
    ]
    assert result.warnings == [each.message for each in result.findings]
    assert (
        "C20" in result.warnings[1]
        and "death_date" in result.warnings[3]
        and "C21, C22" in result.warnings[3]
    )


def test_strict_stops_at_what_is_not_accepted(office):
    records = [LIFE | {"Agent": "x", "Status": "A"}]
    office.set_up(records, top='strict = true\naccept = ["UNUSED_COLUMNS"]')
    error = office.run("value", status=1).err
    assert "SUSPECT_COLUMN" in error and "Agent" not in error
    assert not (office.output / "valuation/2026-12-31").exists()
    office.set_up(records, top='strict = true\naccept = ["UNUSED_COLUMNS", "SUSPECT_COLUMN"]').run("run")
    assert [each.accepted for each in office.result().findings] == [True, True]
    assert office.result().warnings == office.result("report").warnings == []
    assert (
        "UNUSED_COLUMNS"
        in office.set_up(records, top='accept = ["UNUSED_COLUMN"]').run("value", status=2).err
    )


def test_the_manifest_accounts_for_every_input(office):
    office.write("rates.csv", "Our rates\ninterest,note\n0.05,all\n")
    office.write("book/_SUCCESS", "")
    office.write("book/a.csv", [LIFE | {"Agent": "x"}])
    office.set_up(rest=BASIS.replace("0.05", '{ rules = "rates.csv" }'), path="book").run("value")
    account = office.result().manifest["account"]
    unused = {(each["kind"], each["name"].rpartition("/")[2]) for one in account for each in one["unused"]}
    assert unused == {("file", "_SUCCESS"), ("column", "Agent"), ("rows", "line 1")}
    assert any("payment" in one["columns"] and one["inputs"][0].endswith("a.csv") for one in account)


def test_ids_that_nearly_match_are_reported_and_both_valued(office, engine):
    office.set_up([LIFE | {"contract_id": name} for name in ("007", "7", "ab1", "AB1", "8")]).run("value")
    [found] = office.result().findings
    assert (found.code, found.count, len(office.reserves())) == ("NEAR_IDS", 4, 5)


def test_a_death_under_one_benefit_is_that_persons_on_every_row(office, engine):
    wife = LIFE | {"sex": "F", "birth_date": "1959-11-23"}
    rows = [LIFE | {"benefit_id": 1}, wife | {"benefit_id": 2}, wife | {"benefit_id": 3}]
    office.write("deaths.csv", "contract_id,benefit_id,death_date\nP,2,2026-05-05\n")
    office.set_up([row | {"contract_id": "P"} for row in rows], inforce='deaths = "deaths.csv"').run("value")
    assert office.result().table("reserves")["reserve"].astype(float).tolist() == [LIFE_RESERVE]
    office.write("deaths.csv", "contract_id,death_date\nP,2026-05-05\n")
    assert "2 different people" in office.run("value", "--overwrite", status=1).err


def test_a_study_reports_deaths_with_no_exposure(office, engine):
    same_day = LIFE | dict.fromkeys(["issue_date", "start_date", "death_date"], "2026-03-02")
    office.write("deaths.csv", "contract_id,death_date\nC0,2026-06-01\nGONE,2026-02-02\nOLD,2019-01-01\n")
    office.set_up([LIFE, same_day], STUDY, inforce='deaths = "deaths.csv"').run("study")
    result = office.result("study")
    assert result.table()["deaths"].sum() == 1
    assert [(each.code, each.count) for each in result.findings] == [
        ("DROPPED_DEAD", 1),
        ("DEATH_WITHOUT_EXPOSURE", 1),
        ("DEATH_WITHOUT_EXPOSURE", 1),
    ]


@pytest.mark.parametrize(("opens", "warns"), [("2025-01-01", True), ("2026-10-01", False)])
def test_a_study_that_opens_before_the_extracts_of_a_system_that_drops_the_dead(office, opens, warns):
    office.write("deaths.csv", "contract_id,death_date\nC1,2026-11-02\n")
    extracts = {"2026-09-30": [LIFE, LIFE], "2026-12-31": [LIFE]}
    office.set_up(extracts, STUDY.replace("2025-01-01", opens), inforce='deaths = "deaths.csv"').run("study")
    assert codes(office.result("study")) == ["DROPPED_DEAD"] * warns


def test_a_warning_of_release_1_is_a_finding():
    result = dewitt.Result("valuation", None, str(DATA), {"warnings": ["Look."]})
    assert result.findings == [dewitt.Finding("WARNING", "medium", "Look.", 1, None)]


def test_a_frame_takes_its_date_from_its_folder_or_its_column(office, spark):
    rising = LIFE | {"cola_rate": 0.1, "cola_month": 11}
    office.set_up([rising], inforce="as_of = 2026-09-30").run("value")
    expected = office.result().table()["reserve"].tolist()
    office.set_up()
    folder = office.write("as_of=2026-09-30/a.csv", [rising]).parent
    column = office.write("dated.csv", [rising | {"as_of": "2026-09-30"}])
    for path in (folder, column):
        valued = dewitt.value_frame(spark.read.csv(str(path), header=True), office.config)
        assert (valued.summary["reserve"].tolist(), codes(valued)) == (expected, ["OTHER_DATE"])
