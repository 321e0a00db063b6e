"""Lump sums, indexed benefits and deferred pensions, through every job."""

import shutil
from datetime import date
from decimal import Decimal
from math import exp, log

import pytest

import dewitt
from tests import oracle
from tests.cases import copy_benefits_as_worked
from tests.support import BASIS, DATA, JOINT, LIFE, LIFE_RESERVE, YEAR_END, batch_of, messages, rows_of
from tests.support import dewitt as run

CASE = DATA / "benefits"


def test_the_worked_book_agrees_to_the_cent(engine, tmp_path):
    [result] = dewitt.value(copy_benefits_as_worked(tmp_path / "case") / "dewitt.toml", engine=engine)
    found = result.table("reserves").set_index(["contract_id", "basis"])["reserve"]
    expected = {
        (row["contract_id"], basis): Decimal(reserve)
        for row in rows_of(CASE / "expected.csv")
        for basis, reserve in list(row.items())[1:]
        if float(reserve)
    }
    assert len(expected) > 800
    assert found.to_dict() == expected


def case_in(folder, more="", dates="2026-12-31"):
    """The worked book as an extract of the year's end, with more settings."""
    config = shutil.copytree(CASE, folder / "case") / "dewitt.toml"
    text = config.read_text().replace("[2026-12-31]", f"[{dates}]")
    config.write_text(text.replace("[inforce]", "[inforce]\nas_of = 2026-12-31") + more)
    return config


def test_the_projection_starts_from_the_valuation_and_pays_it_out(tmp_path):
    more = '[projection]\nexperience = "locked"\nreserves = ["locked", "select", "textbook", "segments"]'
    config = case_in(tmp_path, f"\n{more}\n[scenario.dear]\ninflation_shift = 0.01")
    [valuation], [projection] = dewitt.value(config, engine="local"), dewitt.project(config, engine="local")
    figures = ["records", "annual_income", "reserve"]
    held = valuation.table().groupby("basis")[figures].sum()
    reserves = projection.table("reserves").query("scenario == 'base'")
    start = reserves[reserves["valuation_date"] == YEAR_END].groupby("basis")[figures].sum()
    assert start.to_dict() == held.loc[start.index].to_dict()
    paid = projection.table("cash_flows").groupby("scenario")["present_value"].sum()
    assert abs(paid["base"] - held.at["locked", "reserve"]) < 1
    assert paid["dear"] > paid["base"] + 10_000


def test_nothing_is_unexplained_and_a_locked_in_curve_has_no_change(engine, tmp_path):
    config = case_in(tmp_path, dates="2025-12-31, 2026-12-31")
    [result] = dewitt.rollforward(config, engine=engine)
    rows = result.table("movements")
    assert rows.query("line == 'unexplained' and basis != 'textbook'")["amount"].abs().max() <= Decimal(
        "0.03"
    )
    assert set(rows.query("line == 'curve_change'")["basis"]) == {"semiannual", "par", "beyond", "segments"}
    assert rows.query("line in ('data_changes', 'exits', 'entries')").empty


def test_a_loaded_book_has_the_same_reserves(tmp_path):
    config = case_in(tmp_path)
    [before] = dewitt.value(config, engine="local")
    expected = before.table()
    dewitt.load(config, tmp_path / "case/loaded", engine="local")
    config.write_text(config.read_text().replace('"inforce.csv"', '"loaded"'))
    [after] = dewitt.value(config, overwrite=True, engine="local")
    assert (after.table().equals(expected), messages(after)) == (True, messages(before))


def test_explain_lists_the_parts_and_ties(tmp_path):
    config = case_in(tmp_path)
    explanation = dewitt.explain(config, "000060", basis="pension")
    assert explanation.reserve == Decimal(rows_of(CASE / "expected.csv")[60]["pension"])
    weights = explanation.payments.groupby("part", sort=False)["part_weight"].first()
    assert weights.index[[0, 4, 9]].tolist() == [
        "early start from 2038-04-01",
        "benefit from 2048-04-01",
        "spouse's benefit from 2048-04-01",
    ]
    left = 0.95 * 0.92 * 0.9 * 0.7
    assert weights.iloc[[0, 4, 9]].tolist() == pytest.approx([0.05, left, left * 0.5 * 0.8])
    assert "Spouse's benefit from 2048-04-01" in run("explain", config, "000060").out


LUMP_SUM = {"form": "certain", "issue_date": "2020-01-01", "start_date": "2029-01-01", "payment": 11_025}


def test_a_single_payment_is_no_income_however_it_is_written(office):
    ways = [
        {"frequency": "Lump Sum"},
        {"frequency": 1, "certain_months": 12},
        {"frequency": 12, "end_date": "2029-01-01"},
    ]
    office.set_up([LUMP_SUM | way for way in ways] + [LIFE], top='group_by = ["frequency"]')
    assert "33,075.00" in office.run("value").out
    assert office.reserves() == {"C0": 10_000, "C1": 10_000, "C2": 10_000, "C3": LIFE_RESERVE}
    summary = office.result().table().groupby("frequency")[["annual_income", "single_payments"]].sum()
    assert summary.T.to_dict("list") == {"1": [0, 11_025], "12": [12_000, 11_025], "once": [0, 11_025]}


def test_statuses_are_reported(office):
    records = [
        LIFE | {"payment_status": "SUSPENDED"},
        LIFE | {"payment_status": "on hold"},
    ]
    assert "UNKNOWN_STATUS: 1 record" in office.set_up(records).run("value", status=1).err
    office.set_up(inforce='codes = { payment_status = { "on hold" = "active" } }').run("value")
    assert set(office.reserves().values()) == {LIFE_RESERVE}
    found = {each.code: each for each in office.result().findings}
    assert found["SUSPENDED"].count == 1
    assert f"a full reserve of {LIFE_RESERVE:,} on main" in found["SUSPENDED"].message


DEFERRED = LIFE | {"birth_date": "1976-08-09", "start_date": "2041-09-01", "product": "group"}


@pytest.mark.parametrize(
    ("record", "column"),
    [
        (LIFE | {"frequency": 0}, "frequency"),
        (LIFE | {"payment_status": "deceased"}, "death_date"),
        (LIFE | {"certain_months": 120, "certain_end_date": "2030-04-15"}, "certain_end_date"),
        (LIFE | {"certain_months": 120, "certain_months_remaining": 0}, "certain_months_remaining"),
        (LIFE | {"certain_end_date": "2190-01-01"}, "certain_end_date"),
        (LIFE | {"cola_indexed": "Y", "cola_rate": 0.02}, "cola_rate"),
        (LIFE | {"cola_indexed": "Y", "cola_floor": "3%", "cola_cap": "2%"}, "cola_cap"),
        (LIFE | {"cola_indexed": "Y", "refund": "cash", "refund_balance": 1}, "refund"),
        (DEFERRED | {"frequency": "once", "refund": "cash", "refund_balance": 1001}, "refund"),
        (DEFERRED | {"earliest_start_date": "2031-09-01"}, "early_reduction"),
        (DEFERRED | {"earliest_start_date": "2031-09-01", "early_reduction": 6}, "early_reduction"),
    ],
)
def test_a_contradiction_is_rejected(record, column):
    assert batch_of([record]).rejects()["column"].tolist() == [column]


def test_guarantees_that_cover_the_same_future_payments_agree():
    """Of 120 monthly payments from April 2020, 81 have been due by the end of 2026."""
    records = [
        LIFE | {"certain_months": 120, "certain_end_date": "2030-03-31", "certain_months_remaining": 39},
        LIFE | {"certain_months_remaining": 39},
        LIFE | {"certain_months": 60, "certain_months_remaining": 0},
        LUMP_SUM | {"start_date": "2020-01-01", "frequency": 12, "certain_months_remaining": 0},
    ]
    assert batch_of(records).sound()["certain_months"].tolist() == [120, 120, 60, 84]


@pytest.mark.parametrize(
    ("record", "message"),
    [
        (LIFE | {"cola_indexed": "true"}, "C0 has cola_indexed, and the basis main has no inflation"),
        (
            DEFERRED | {"preretirement_fraction": 0.5},
            "Set married and husband_older_by in [inforce.deferred]",
        ),
    ],
)
def test_a_missing_assumption_stops_the_run(office, record, message):
    assert message in office.set_up([record]).run("value", status=2).err


@pytest.mark.parametrize(
    ("record", "code"),
    [
        (DEFERRED | {"earliest_start_date": "2031-09-01", "early_reduction": 0}, "TERM_IN_DOUBT"),
        (LIFE | {"cola_cap": 0.05}, "TERM_IN_DOUBT"),
        (LIFE | {"cola_cap": 0.05, "cola_indexed": "false"}, "TERM_NOT_USED"),
        (JOINT | DEFERRED | {"product": "individual"}, "SURVIVOR_BY_DEFAULT"),
        (
            LIFE | {"start_date": "2026-01-01", "death_date": "2024-01-01", "preretirement_fraction": 1},
            "SPOUSE_NEEDS_RECORD",
        ),
    ],
)
def test_what_may_be_missed_is_a_finding(record, code):
    assert [each.code for each in batch_of([record]).audit().findings] == [code]


def test_a_widows_reduced_check_is_divided_by_her_fraction(office):
    widowed = JOINT | {"start_date": "2026-01-01", "death_date": "2024-01-01", "preretirement_fraction": 0.4}
    office.set_up(inforce='payment_after_death = "reduced"')
    her_own = LIFE | {"start_date": "2026-01-01", "sex": "F", "birth_date": JOINT["joint_birth_date"]}
    reserves = office.kernel([widowed, her_own])["main"]
    assert reserves["C0"] == pytest.approx(reserves["C1"])


def test_a_passing_age_and_a_real_rise_are_changes_of_data(office):
    early = DEFERRED | {"birth_date": "1971-08-09", "start_date": "2036-09-01"}
    early |= {"earliest_start_date": "2026-01-01", "early_reduction": 0.03}
    indexed = LIFE | {"cola_indexed": "true"}
    extracts = {"2025-12-31": [early, indexed], "2026-12-31": [early, indexed | {"payment": 1050}]}
    office.set_up(extracts, BASIS + "inflation = 0.02", "2025-12-31, 2026-12-31", inforce=oracle.DEFERRED)
    office.run("rollforward")
    rows = (
        office.result("rollforward")
        .table("movements")
        .set_index(["line", "contract_id"])["amount"]
        .astype(float)
    )
    for name, record, payment in (("C0", early, 1000), ("C1", indexed, 1050)):
        typed = {
            key: date.fromisoformat(cell) if key.endswith("_date") else cell for key, cell in record.items()
        }
        expected, now = (
            oracle.reserve(typed | {"payment": amount}, "gar-1994", 0.05, YEAR_END, as_of, inflation=0.02)
            for amount, as_of in ((1000, date(2025, 12, 31)), (payment, YEAR_END))
        )
        assert rows["data_changes", name] == pytest.approx(now - expected, abs=0.011)


def test_a_study_expects_deaths_on_each_lifes_own_table(office):
    for name, rate in (("table", 0.1), ("before", 0.01), ("joint", 0.05)):
        rows = (f"{age},{rate if age < 110 else 1}" for age in range(20, 111))
        office.write(f"{name}.csv", "\n".join(["age,rate", *rows]))
    own = '[mortality.own]\ntable = "table.csv"\nbefore_start = "before.csv"\njoint = "joint.csv"\n'
    study = "[study]\nfrom = 2026-01-01\nto = 2026-12-31"
    born = {"birth_date": "1966-01-01", "joint_birth_date": "1968-01-01", "cola_indexed": "true"}
    records = [JOINT | DEFERRED | born, LIFE | {"birth_date": "1956-01-01", "frequency": 52, "payment": 100}]
    office.set_up(records, BASIS.replace("gar-1994", "own") + own + study).run("study")
    summary = office.result("study").table().set_index("age")
    expected = {age: -log(1 - rate) for age, rate in ((58, 0.05), (60, 0.01), (70, 0.1))}
    assert summary["expected_deaths"].to_dict() == pytest.approx(expected, abs=1e-6)
    assert float(summary.at[70, "income_exposure"]) == 5200


def test_new_business_is_made_into_parts_too(office):
    point = DEFERRED | {"issue_date": "2027-01-01", "form": "life", "preretirement_fraction": 0.5}
    point |= {"earliest_start_date": "2031-09-01", "early_reduction": 0.03}
    office.write("sales.csv", [point | {"count": 2}])
    more = '[projection]\nexperience = "main"\n[projection.new_business]\npath = "sales.csv"\nyears = 1'
    office.set_up([LIFE], BASIS + more, inforce=oracle.DEFERRED).run("project")
    typed = {key: date.fromisoformat(cell) if key.endswith("_date") else cell for key, cell in point.items()}
    expected = LIFE_RESERVE + 2 * oracle.reserve(typed, "gar-1994", 0.05, YEAR_END)
    assert float(
        office.result("projection").table("risk_by_business")["present_value"].sum()
    ) == pytest.approx(expected, abs=0.02)


@pytest.mark.parametrize(
    ("interest", "message"),
    [
        ("{ segments = [0.05, 0.06] }", "segments = [0.05, 0.06]: List should have at least 3 items"),
        (
            '{ curve = "spot.csv", kind = "par", compounding = "annual" }',
            "par yields are taken as semiannual",
        ),
        ('{ rules = "dated.csv" }', "dated.csv, line 2: curve_date is given, and interest names no file"),
        ('{ rules = "lost.csv" }', "lost.csv, line 2: There is no curve at"),
    ],
)
def test_a_wrong_curve_is_named(office, interest, message):
    office.write("spot.csv", "term,spot\n1,0.04")
    office.write("dated.csv", "interest,curve_date\n0.05,2020-12-31")
    office.write("lost.csv", "interest,curve_date\nmissing.csv,2020-12-31")
    assert message in office.set_up([LIFE], BASIS.replace("0.05", interest)).run("value", status=2).err


@pytest.mark.parametrize(
    ("interest", "rules", "discount"),
    [
        ('{ curve = "spot.csv", compounding = "continuous" }', "", exp(-0.04 - 0.06)),
        ('{ rules = "rules.csv" }', "spot.csv,", 1.05**-2),
        ('{ rules = "rules.csv" }', "spot.csv,2027-12-31", 1.04**-2),
        ('{ rules = "rules.csv" }', "spot.csv,2025-12-31", (1.04 / 1.05**2) ** 2),
    ],
)
def test_a_lump_sum_in_two_years_on_each_kind_of_curve(office, interest, rules, discount):
    office.write("spot.csv", "term,spot\n1,0.04\n2,0.05")
    office.write("rules.csv", f"interest,curve_date\n{rules}")
    reserve = office.set_up(rest=BASIS.replace("0.05", interest)).kernel([LUMP_SUM | {"frequency": "once"}])
    assert reserve["main"].item() == pytest.approx(11_025 * discount)


def test_a_changed_select_table_or_locked_in_curve_makes_a_result_stale(tmp_path):
    config = case_in(tmp_path)
    dewitt.value(config, engine="local")
    for name, old, new in (("select.csv", "0.001257", "0.001258"), ("locked_in.csv", "csv,2019", "csv,2018")):
        (config.parent / name).write_text((CASE / name).read_text().replace(old, new))
    with pytest.raises(dewitt.DataError, match="the mortality of select, the interest of locked changed"):
        dewitt.run(config, engine="local")
