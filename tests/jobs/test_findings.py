"""Findings: what raises each, how they rank, and what `accept` and `strict` do."""

import re
from datetime import date
from decimal import Decimal

import pytest

import dewitt
from tests.support import BASIS, DATA, JOINT, LIFE, LIFE_RESERVE, codes, findings_of, messages

STUDY = BASIS + "[study]\nfrom = 2025-01-01\nto = 2026-12-31\n"
GUARANTEED = LIFE | {"certain_months": 120}


def accept_block(error):
    return re.search(r"(?s)accept = \[.*?\n\]", error)[0]


def test_a_clean_book_raises_none(office):
    office.write("controls.csv", "as_of,records\n2026-12-31,2\n")
    office.set_up([LIFE, JOINT], STUDY, top="strict = true", inforce='control_totals = "controls.csv"')
    assert "as a draft" not in office.run("run").out
    assert office.result("report").findings == office.result("study").findings == []


def test_the_sample_raises_only_what_is_true_of_it(checkout):
    results = [dewitt.read_result(path.parent) for path in checkout.rglob("manifest.json")]
    found = {(each.code, each.accepted) for result in results for each in result.findings}
    accepted = {(code, True) for code in ("MADE_UP_RATES", "SUSPENDED", "NOT_PRESCRIBED")}
    assert found == {("CUT_SHORT", False), ("SHORTFALL", False), *accepted}


def test_each_has_a_count_and_the_income_at_stake_and_they_are_ranked(office, engine):
    records = [LIFE | {"Agent": "x"}] * 20 + [LIFE | {"payment": 100_000}]
    records += [LIFE | {"payment_status": "suspended"}] * 2 + [LIFE | {"sex": "?", "payment": 5000}]
    assert "as a draft" in office.set_up(records, top="max_rejects = 1").run("value").out
    result, book = office.result(), Decimal(22 * 12_000 + 1_200_000)
    assert [(each.code, each.kind, each.count, each.at_stake) for each in result.findings] == [
        ("LARGE_RECORD", "review", 1, 1_200_000),
        ("NO_CONTROL_TOTALS", "review", 1, book),
        ("REJECTS", "review", 1, 60_000),
        ("SUSPENDED", "review", 2, 24_000),
        ("UNUSED_COLUMNS", "note", 1, book),
    ]
    assert not any(each.accepted for each in result.findings)
    assert "C20" in messages(result)[0] and {each.date for each in result.findings} == {date(2026, 12, 31)}


STOPS = [
    ("PLACEHOLDER_DEATH", GUARANTEED | {"death_date": "01/01/1970"}, GUARANTEED),
    ("PLACEHOLDER_DEATH", GUARANTEED | {"death_date": "2000-01-01"}, GUARANTEED),
    ("PLACEHOLDER_DEATH", JOINT | {"joint_death_date": "1969-12-31"}, JOINT),
    ("FAILED_LOOKUP", LIFE | {"cola_rate": "#N/A"}, LIFE),
    ("PERCENT_IN_DOUBT", LIFE | {"COLA rate (%)": 0.2}, LIFE | {"cola_rate": 0.002}),
    ("SUSPECT_COLUMN", LIFE | {"Bonus Amount": 5}, LIFE),
    ("TERM_IN_DOUBT", LIFE | {"cola_cap": 0.05}, LIFE),
    ("DATE_IN_DOUBT", LIFE | {"as_of": "2026-09-30"}, LIFE),
]


@pytest.mark.parametrize(("code", "record", "meant"), STOPS)
def test_a_stop_publishes_nothing_and_the_lines_that_it_gives_settle_it(office, code, record, meant):
    expected = office.set_up(inforce="").kernel([meant])["main"].round(2).tolist()
    error = office.set_up([record], inforce="").run("value", status=1).err
    assert code in error and not list(office.output.rglob("*.*"))
    assert code in office.run("check", status=1).err

    remedy = "\n".join(line.strip() for line in error.splitlines() if line.startswith("    "))
    office.set_up([record], inforce=remedy.removeprefix("[inforce]")).run("value")
    assert list(office.reserves().values()) == expected and code not in codes(office.result())

    office.set_up([record], top=accept_block(error), inforce='payment_after_death = "full"')
    office.run("value", "--overwrite")
    assert [each.reason for each in office.result().findings if each.code == code] == ["..."]


@pytest.mark.parametrize("job", ["value", "rollforward", "project", "simulate", "study", "load"])
def test_a_stop_stops_every_job(office, job):
    rest = STUDY + '[projection]\nexperience = "main"\n[simulation]\nbasis = "main"\npaths = 2\n'
    extracts = {day: [LIFE | {"payment_status": "TERMD"}] for day in ("2026-09-30", "2026-12-31")}
    office.set_up(extracts, rest, ", ".join(extracts))
    error = office.run(job, *["--to", office.folder / "loaded"] * (job == "load"), status=1).err
    assert '"TERMD" = ' in error and not list(office.folder.rglob("*manifest.json"))


@pytest.mark.parametrize(
    ("entry", "status"),
    [
        ('{ code = "FAILED_LOOKUP", date = 2026-12-31, count = 2, reason = "None has a rise" }', 0),
        ('{ code = "FAILED_LOOKUP", date = 2026-12-31, count = 1, reason = "None has a rise" }', 1),
        ('{ code = "FAILED_LOOKUP", date = 2026-09-30, count = 2, reason = "None has a rise" }', 1),
        ('"FAILED_LOOKUP"', 1),
        ('{ code = "FAILED_LOOKUP", date = 2026-12-31, count = 2, reason = " " }', 2),
        ('{ code = "FAILED_LOOKUP", date = 2026-12-31, reason = "None has a rise" }', 2),
        ('{ code = "CONTROL_FAILED", date = 2026-12-31, count = 2, reason = "In a hurry" }', 2),
    ],
)
def test_an_acceptance_covers_no_other_date_and_no_more_records(office, entry, status):
    records = [LIFE | {"cola_rate": "#N/A"}, LIFE | {"certain_months": "#N/A"}]
    office.set_up(records, top=f"accept = [{entry}]").run("value", status=status)


def test_what_was_accepted_at_each_date_serves_the_rollforward_between_them(office):
    record, days = LIFE | {"cola_rate": "#N/A", "Status": "A"}, ["2026-09-30", "2026-12-31"]
    office.set_up({days[0]: [record] * 3, days[1]: [record] * 2}, dates=", ".join(days))
    error = office.run("check", status=1).err
    office.set_up(None, dates=", ".join(days), top=accept_block(error), path="inforce").run("run")
    found = {(each.code, str(each.date), each.count) for each in office.result("rollforward").findings}
    assert {("FAILED_LOOKUP", days[0], 3), ("FAILED_LOOKUP", days[1], 2)} < found


def test_strict_stops_at_what_is_not_accepted(office):
    office.write("controls.csv", "as_of,records\n2026-12-31,1\n")
    records, controls = [LIFE | {"Agent": "x"}], 'control_totals = "controls.csv"'
    error = office.set_up(records, top="strict = true", inforce=controls).run("value", status=1).err
    assert "UNUSED_COLUMNS" in error and not (office.output / "valuation/2026-12-31").exists()
    office.set_up(records, top=f"strict = true\n{accept_block(error)}", inforce=controls).run("run")
    assert [each.accepted for each in office.result().findings] == [True]
    assert messages(office.result()) == messages(office.result("report")) == []
    assert (
        "did you mean UNUSED_COLUMNS"
        in office.set_up(top='accept = ["UNUSED_COLUMN"]').run("value", status=2).err
    )


@pytest.mark.parametrize(
    ("header", "stops"),
    [
        *((name, True) for name in ("DT_OF_DEATH", "Spouse DOB", "Expiry Date", "Bonus Amount", "Esc Pct")),
        *((name, False) for name in ("Marital Status", "Smoker Status", "Tax Amount", "Premium Amount")),
        *(
            (name, False)
            for name in ("Cause of Death", "Payment Method", "Next Payment Date", "Pension Plan")
        ),
        *((name, False) for name in ("Issue State", "Joint Name", "Reserve Amount", "Certificate No")),
    ],
)
def test_an_unused_column_stops_only_if_it_could_change_a_reserve(office, header, stops):
    [check] = dewitt.check(office.set_up([LIFE | {header: "x"}]).config, engine="local")
    assert codes(check) == ["SUSPECT_COLUMN" if stops else "UNUSED_COLUMNS"]


def test_a_column_of_ones_own_that_has_a_standard_name_can_be_ignored(office):
    records = [LIFE | {"Payment Status": "Cleared", "As Of": "2026-11-02"}]
    settings = 'as_of = 2026-12-31\nignore_columns = ["payment status", "as_of"]'
    office.set_up(records, inforce=settings).run("value")
    assert (office.reserves(), codes(office.result())) == ({"C0": LIFE_RESERVE}, [])


@pytest.mark.parametrize(("cell", "setting"), [("12%", ""), ("12", "true"), ("0.12", "false")])
def test_a_rate_in_percent_is_no_stop_once_it_is_plain(office, cell, setting):
    expected = office.set_up().kernel([LIFE | {"cola_rate": 0.12}])["main"].round(2).tolist()
    inforce = setting and f"percent = {{ cola_rate = {setting} }}"
    office.set_up([LIFE | {"COLA rate (%)": cell}], inforce=inforce).run("value")
    assert list(office.reserves().values()) == expected


@pytest.mark.parametrize("filed", ["4711.0", "47-11", "004711"])
def test_a_death_whose_id_is_written_another_way_stops(office, filed):
    office.write("deaths.csv", f"contract_id,death_date\n{filed},2026-05-05\n")
    office.set_up([LIFE | {"contract_id": "4711"}], inforce='deaths = "deaths.csv"')
    assert "DEATH_NOT_APPLIED" in office.run("value", status=1).err


@pytest.mark.parametrize(("setting", "found"), [("", ["DEATHS_UNMATCHED"]), ("drops_dead = true", [])])
def test_deaths_that_match_nothing_are_usual_where_the_system_drops_the_dead(office, setting, found):
    office.write("deaths.csv", "contract_id,death_date\nGONE,2026-05-05\n")
    office.set_up([LIFE], inforce=f'deaths = "deaths.csv"\n{setting}').run("value")
    assert codes(office.result()) == found


def test_the_manifest_accounts_for_every_input(office):
    office.write("rates.csv", "Our rates\ninterest,note\n0.05,all\n")
    office.write("book/_SUCCESS", "")
    office.write("book/a.csv", [LIFE | {"Agent": "x"}])
    office.set_up(rest=BASIS.replace("0.05", '{ rules = "rates.csv" }'), path="book").run("value")
    audit = office.result().manifest["account"]
    unused = {(each["kind"], each["name"].rpartition("/")[2]) for one in audit for each in one["unused"]}
    assert unused == {("file", "_SUCCESS"), ("column", "Agent"), ("rows", "line 1")}
    assert any("payment" in one["columns"] and one["inputs"][0].endswith("a.csv") for one in audit)


def test_ids_that_nearly_match_are_reported_and_both_valued(office, engine):
    office.set_up([LIFE | {"contract_id": name} for name in ("007", "7", "ab1", "AB1", "8")]).run("value")
    [found] = findings_of(office.result())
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
    assert sorted(codes(result)) == ["DEATH_WITHOUT_EXPOSURE", "DEATH_WITHOUT_EXPOSURE", "DROPPED_DEAD"]
    assert {each.count for each in result.findings} == {1}


@pytest.mark.parametrize(("opens", "warns"), [("2025-01-01", True), ("2026-10-01", False)])
def test_a_study_that_opens_before_the_extracts_of_a_system_that_drops_the_dead(office, opens, warns):
    office.write("deaths.csv", "contract_id,death_date\nC1,2026-11-02\n")
    extracts = {"2026-09-30": [LIFE, LIFE], "2026-12-31": [LIFE]}
    office.set_up(extracts, STUDY.replace("2025-01-01", opens), inforce='deaths = "deaths.csv"').run("study")
    assert codes(office.result("study")) == ["DROPPED_DEAD"] * warns


def test_a_warning_of_release_1_is_a_finding():
    result = dewitt.Result("valuation", None, str(DATA), {"warnings": ["Look."]})
    assert result.findings == [dewitt.Finding("WARNING", "review", "Look.", 1, None)]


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


def test_a_column_of_the_model_points_is_ignored_by_the_same_setting(office):
    office.write("sales.csv", [LIFE | {"count": 1, "Bonus Amount": 5}])
    rest = BASIS + '[projection]\nexperience = "main"\nnew_business = { path = "sales.csv", years = 1 }'
    assert 'ignore_columns = ["Bonus Amount"]' in office.set_up([LIFE], rest).run("project", status=1).err
    office.set_up([LIFE], rest, inforce='ignore_columns = ["Bonus Amount"]').run("project")
    assert codes(office.result("projection")) == []
