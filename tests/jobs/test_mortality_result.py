"""What the roll-forward says of corrections, changes of basis, and deaths."""

from datetime import date
from decimal import Decimal

import pytest

from dewitt.reporting.statement import analysis_of_increase, rate_label
from tests import oracle
from tests.support import BASIS, JOINT, LIFE, LIFE_RESERVE

OPENING, CLOSING = DAYS = ["2026-09-30", "2026-12-31"]


def rolled(office, old, new, rest=BASIS):
    office.set_up({OPENING: old, CLOSING: new}, rest, ", ".join(DAYS)).run("rollforward")
    return office.result("rollforward")


def by_hand(record, table, rate):
    dated = {
        name: date.fromisoformat(cell) if name.endswith("_date") else cell for name, cell in record.items()
    }
    return oracle.reserve(dated, table, rate, date.fromisoformat(OPENING))


@pytest.mark.parametrize(
    ("record", "death", "due", "claim"),
    [
        (LIFE, {}, 3000, 0),
        (LIFE, {"death_date": "2026-11-15"}, 2000, 0),
        (LIFE, {"death_date": "2026-11-14"}, 1000, 0),
        (LIFE | {"certain_months": 240}, {"death_date": "2026-10-01"}, 3000, 0),
        (JOINT, {"death_date": "2026-10-20"}, 2000, 0),
        (LIFE | {"refund": "cash", "refund_balance": 50_000}, {"death_date": "2026-10-20"}, 50_000, 49_000),
        (
            LIFE | {"start_date": "2030-01-15", "refund": "before_start", "refund_balance": 7000},
            {"death_date": "2026-08-01"},
            7000,
            7000,
        ),
    ],
)
def test_benefits_due(office, record, death, due, claim):
    result = rolled(office, [record], [record | death])
    [row] = result.table("mortality_result").to_dict("records")
    assert row["benefits_due"] == due
    claims = result.table("claims")[["death_date", "amount"]].astype(str).to_numpy().tolist()
    assert claims == ([[death["death_date"], f"{claim}.00"]] if claim else [])
    lines = dict(analysis_of_increase(result).rows)
    assert (lines["Annuity payments"], lines["Tabular less actual reserve released"]) == (-due, -row["gain"])
    assert lines.pop("Reserve at the close") == sum(lines.values())


def test_a_correction_comes_first_and_then_each_assumption(office, engine):
    office.set_up({day: [LIFE] for day in DAYS}, dates=", ".join(DAYS)).run("value", "--date", OPENING)
    right = LIFE | {"payment": 1100}
    result = rolled(office, [right], [right], '[basis.main]\nmortality = "iar-2012"\ninterest = 0.04\n')
    path = [
        by_hand(*each)
        for each in (
            (LIFE, "gar-1994", 0.05),
            (right, "gar-1994", 0.05),
            (right, "iar-2012", 0.05),
            (right, "iar-2012", 0.04),
        )
    ]
    lines, steps = (
        result.table().set_index("line")["amount"],
        result.table("basis_steps").set_index("step")["amount"],
    )
    assert list(lines.index[:3]) == ["opening", "opening_correction", "basis_change"]
    found = [lines["opening"], lines["opening_correction"], *steps[["mortality", "interest", "other"]]]
    expected = [path[0], path[1] - path[0], path[2] - path[1], path[3] - path[2], 0]
    assert list(map(float, found)) == pytest.approx(expected, abs=0.0101)
    assert steps.sum() == lines["basis_change"]


def test_a_record_changes_entity_as_it_changes_block(office):
    old, new = [LIFE | {"company": "IN"}], [LIFE | {"company": "NY"}]
    office.set_up({OPENING: old, CLOSING: new}, dates=", ".join(DAYS), top='entity = "company"').run("run")
    result = office.result("rollforward")
    moved = result.table().query("line == 'data_changes'")[["entity", "records", "amount"]]
    assert moved.to_numpy().tolist() == [["IN", -1, Decimal("-129225.68")], ["NY", 1, Decimal("129225.68")]]
    assert result.table("by_cohort")["amount"].sum() == result.table()["amount"].sum()


def test_a_change_of_curve_is_not_a_change_of_basis(office):
    office.write("curve.csv", f"date,term,spot\n{OPENING},1,0.04\n{CLOSING},1,0.05\n")
    result = rolled(office, [LIFE], [LIFE], BASIS.replace("0.05", '{ curve = "curve.csv" }'))
    lines = dict(analysis_of_increase(result).rows)
    assert lines["Increase from change in valuation basis"] == 0
    assert lines["Other increases (net)"] < -5000


def test_an_exhibit_shows_a_rate_in_full():
    assert [rate_label(rate, "") for rate in (0.04375, 0.05, 0.045, 0.041234)] == [
        "4.375%",
        "5.00%",
        "4.50%",
        "4.1234%",
    ]


def test_a_closing_valuation_with_nothing_in_force_must_tie_too(office):
    dead = LIFE | {"death_date": "2026-11-15"}
    office.set_up({OPENING: [LIFE], CLOSING: [dead]}, dates=", ".join(DAYS)).run("value")
    findings = rolled(office, [LIFE], [LIFE]).findings
    [message] = (each.message for each in findings if each.code == "BROKEN_TIE")
    assert f"is {LIFE_RESERVE:,.2f}, and the valuation published for {CLOSING} has 0.00" in message
