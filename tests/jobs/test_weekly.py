"""Pay that comes 24, 26 or 52 times a year, through every job."""

from datetime import date
from decimal import Decimal

import numpy as np
import pytest

import dewitt
from dewitt.annuity.benefits_due import benefits_by_day, fates_of
from dewitt.annuity.contracts import contracts_at, payment_counts
from dewitt.annuity.pay_days import days_through, payment_dates, payments_within
from dewitt.core.calendar import as_dates
from tests import oracle
from tests.support import BASIS, DATA, LIFE, YEAR_END, batch_of, rows_of

WEEKLY = LIFE | {"frequency": 52, "payment": 100}
"""It is paid on 1, 8, 15, 21 and 28 October, 5, 12, 19 and 26 November, and 3, 10, 17 and 24 December."""
CERTAIN = {"form": "certain", "issue_date": "2026-12-01", "start_date": "2027-01-01", "payment": 100}


def typed(record):
    def cell_of(name, cell):
        if name.endswith("_date"):
            return date.fromisoformat(cell)
        if name in ("frequency", "certain_months", "cola_month"):
            return int(cell)
        return float(cell) if name.endswith(("payment", "deaths", "floor", "cap", "fraction")) else cell

    return {name: cell_of(name, cell) for name, cell in record.items() if cell != ""}


def test_a_weekly_annuity_certain_has_its_closed_form(office):
    """Each quarter has 13 payments, on its days 0, 6, 13, ... 83. So ten years are a geometric series of quarters."""
    v = 1.05 ** (-1 / 360)
    quarter = 100 * (1 + v**6 * (1 - v**84) / (1 - v**7))
    ways = [{"certain_months": 120}, {"end_date": "2036-12-31"}, {"certain_end_date": "2036-12-24"}]
    ways += [{"certain_months_remaining": 120}, {"certain_months": 120, "frequency": 24}]
    office.set_up([CERTAIN | {"frequency": "Weekly"} | way for way in ways]).run("value")
    weekly, twice_a_month = quarter * (1 - 1.05**-10) / (1 - v**90), 100 * (1 - 1.05**-10) / (1 - v**15)
    assert list(office.reserves().values()) == [round(weekly, 2)] * 4 + [round(twice_a_month, 2)]
    assert office.result().table()["annual_income"].item() == 4 * 5200 + 2400
    assert "WEEKLY_AS_MONTHLY" not in [each.code for each in office.result().findings]


def test_the_weekly_rows_of_the_worked_book_agree_with_the_oracle(office):
    rows = [row for row in rows_of(DATA / "benefits/inforce.csv") if row["frequency"] in ("24", "26", "52")]
    office.set_up(rows, BASIS + "inflation = 0.025").run("value")
    expected = {
        row["contract_id"]: oracle.reserve(typed(row), "gar-1994", 0.05, YEAR_END, inflation=0.025)
        for row in rows
    }
    in_force = {name: reserve for name, reserve in expected.items() if reserve}
    assert len(in_force) == 6 and office.reserves() == pytest.approx(in_force, abs=0.00501)


@pytest.mark.parametrize("frequency", [1, 12, 24, 26, 52])
@pytest.mark.parametrize("start", ["2027-01-01", "2027-01-30", "2027-01-31", "2027-02-28", "2028-02-29"])
def test_the_payments_due_by_a_date_are_those_that_show_it_or_an_earlier_one(start, frequency):
    record, numbers = (
        typed({"start_date": start, "frequency": frequency}),
        np.arange(-frequency, 3 * frequency),
    )
    dates = payment_dates(record["start_date"], numbers, frequency)
    assert dates.astype("datetime64[D]").tolist() == [oracle.pay_date(record, k) for k in numbers]
    days = as_dates(np.datetime64(start) + np.arange(-30, 700))
    due = payments_within(days_through(record["start_date"], days), frequency)
    assert (due == np.searchsorted(dates, days, "right") - frequency).all()


def test_a_rise_comes_with_the_first_payment_of_its_month():
    record = CERTAIN | {"start_date": "2027-01-20", "frequency": 52, "certain_months": 13}
    record |= {"cola_rate": 0.1, "cola_month": 2}
    amounts = dewitt.payment_schedule(record, "gar-1994", 0.05, YEAR_END)["amount"]
    assert amounts.tolist() == pytest.approx([100] * 2 + [110] * 52 + [121] * 3)


@pytest.mark.parametrize(
    ("ways", "certain"),
    [
        ({"certain_months": 120}, 520),
        ({"certain_end_date": "2030-04-08"}, 520),
        ({"certain_end_date": "2030-04-07"}, 519),
        # By the end of 2026, 349 payments have been due. A month holds five more.
        ({"certain_months_remaining": 1}, 354),
        ({"certain_months_remaining": 12}, 401),
        ({"certain_months": 120, "certain_end_date": "2030-03-15", "certain_months_remaining": 39}, 520),
        ({"certain_months": 120, "certain_end_date": "2030-02-15"}, None),
        ({"certain_months": 120, "certain_months_remaining": 41}, None),
    ],
)
def test_each_way_of_giving_a_guarantee(ways, certain):
    sound = batch_of([WEEKLY | ways]).sound()
    assert payment_counts(sound)[1].tolist() == ([certain] if certain else [])


@pytest.mark.parametrize(
    ("terms", "due", "claim"),
    [
        ({}, 1300, 0),
        ({"death_date": "2026-11-05"}, 600, 0),
        ({"death_date": "2026-11-04"}, 500, 0),
        ({"death_date": "2026-10-02", "certain_end_date": "2026-12-09"}, 1000, 0),
        ({"death_date": "2026-10-15", "refund": "cash", "refund_balance": 5000}, 5000, 4700),
    ],
)
def test_a_roll_forward_owes_each_payment_up_to_the_death_and_leaves_nothing_unexplained(
    office, terms, due, claim
):
    record = WEEKLY | terms
    extracts = {"2026-09-30": [record | {"death_date": ""}], "2026-12-31": [record]}
    office.set_up(extracts, dates=", ".join(extracts)).run("rollforward")
    result = office.result("rollforward")
    assert result.table("mortality_result")[["benefits_due", "claims"]].to_numpy().tolist() == [[due, claim]]
    lines = result.table("movements").groupby("line")["amount"].sum()
    assert abs(lines.get("unexplained", 0)) <= Decimal("0.02") and "data_changes" not in lines


def test_each_benefit_falls_on_its_own_day_and_a_refund_on_the_next():
    opening = date(2026, 9, 30)
    records = batch_of([WEEKLY | {"refund": "cash", "refund_balance": 5000}], opening).sound()
    fates = fates_of(records, [as_dates(["2026-10-15"]), as_dates(["NaT"])], as_dates(YEAR_END))
    contracts, first = contracts_at(records, opening, opening), oracle.close(opening)
    [paid] = benefits_by_day(contracts, fates, np.zeros(1, np.int64), first, first + 90, 1)
    assert {day + 1: paid[day] for day in np.flatnonzero(paid)} == {1: 100, 8: 100, 15: 100, 21: 4700}


def test_a_projection_has_four_or_five_payments_in_a_month(office):
    record = CERTAIN | {"frequency": 52, "certain_months": 6}
    office.set_up([record], BASIS + '[projection]\nexperience = "main"\nstep = "month"').run("project")
    result = office.result("projection")
    assert result.table("cash_flows")["benefits"].tolist() == [500, 400, 400] * 2
    days = np.array([oracle.pay_day(typed(record), k) for k in range(26)]) - oracle.close(YEAR_END)
    duration = np.average(days / 360, weights=1.05 ** (-days / 360))
    assert result.table("risk_by_business")["macaulay_duration"].item() == pytest.approx(duration, abs=1e-6)


def test_a_schedule_shows_each_payments_date():
    record = CERTAIN | {"start_date": "2027-01-31", "frequency": 24, "end_date": "2027-03-31"}
    dates = dewitt.payment_schedule(record, "gar-1994", 0.05, YEAR_END)["date"]
    assert [f"{day:%d %b}" for day in dates] == ["31 Jan", "15 Feb", "28 Feb", "15 Mar", "31 Mar"]


def test_a_loaded_guarantee_keeps_its_last_payment(office):
    ways = [{"certain_months": 1}, {"certain_end_date": "2027-01-10"}]
    office.set_up([CERTAIN | {"frequency": 52} | way for way in ways], BASIS.replace("0.05", "0"))
    dewitt.load(office.config, office.folder / "loaded", engine="local")
    office.set_up(rest=BASIS.replace("0.05", "0"), path="loaded").run("value")
    assert office.reserves() == {"C0": 500, "C1": 200}
