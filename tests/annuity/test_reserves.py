from datetime import date
from math import exp, log

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dewitt.annuity.assumptions import with_inflation
from dewitt.annuity.reserves import reserves_of
from dewitt.annuity.schedule import schedule
from dewitt.core.errors import DataError
from dewitt.core.money import to_cents
from tests import oracle
from tests.cases import CASES, CURVE, MORTALITIES, basis_of, record_of
from tests.support import JOINT, LIFE, YEAR_END, Office

TABLES = ["gar-1994", "iar-2012", "gam-1983", "ga-1951", "annuity-2000"]
AGE_RULES = ["exact", "nearest", "last"]
PATHS = {
    "udd": "interest = 0.047",
    "woolhouse": 'interest = 0.047\nfractional = "woolhouse"',
    "free": "interest = 0",
    "curve": 'interest = { curve = "curve.csv" }',
    "curve_woolhouse": 'interest = { curve = "curve.csv" }\nfractional = "woolhouse"',
}


def on_the_curve(days):
    points = [
        (0, 0.0),
        *((term, -term * log(1 + spot)) for term, spot in ((1, 0.04), (5, 0.045), (10, 0.05), (30, 0.0525))),
    ]
    place = min(sum(term <= days / 360 for term, _ in points), 4)
    (left, low), (right, high) = points[place - 1 : place + 1]
    return exp(low + (high - low) * (days / 360 - left) / (right - left))


@pytest.fixture(scope="module")
def every_path(tmp_path_factory):
    office = Office(tmp_path_factory.mktemp("paths"))
    office.write("curve.csv", CURVE)
    return office


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["contract_id"])
def test_worked_case(office, case):
    office.set_up(rest=basis_of(case) + MORTALITIES).write("curve.csv", CURVE)
    on, as_of = (
        date.fromisoformat(case[name] or case["valuation_date"])
        for name in ("valuation_date", "extract_date")
    )
    assert office.kernel([record_of(case)], on, as_of)["main"].sum() == pytest.approx(
        float(case["reserve"]), abs=0.00501
    )


@given(
    st.tuples(
        oracle.records(oldest=1903), oracle.records(oldest=1903), oracle.real_records(), oracle.real_records()
    ),
    st.dates(date(2026, 1, 1), date(2027, 6, 30)),
    st.dates(date(2026, 1, 1), date(2027, 6, 30)),
    st.sampled_from(TABLES),
)
@settings(max_examples=25)
@pytest.mark.parametrize("age_rule", AGE_RULES)
def test_kernel_schedule_and_an_independent_sum_agree(every_path, age_rule, records, on, as_of, table):
    shared = f'mortality = "{table}"\nage_basis = "{age_rule}"\ninflation = {oracle.INFLATION}'
    every_basis = "".join(f"[basis.{name}]\n{shared}\n{own}\n" for name, own in PATHS.items())
    every_path.set_up(rest=every_basis, inforce=oracle.DEFERRED)
    batch, live, bases = every_path.classified(list(records), on, as_of)
    assert batch.rejects().empty
    for name, rows in zip(bases.names, live.assumptions, strict=True):
        rate = on_the_curve if "curve" in name else 0.0 if name == "free" else 0.047
        expected = np.array(
            [
                oracle.reserve(record, table, rate, on, as_of, "woolhouse" in name, age_rule)
                for record in records
            ]
        )
        kernel, listed = np.zeros(len(records)), np.zeros(len(records))
        kernel[live.records.index] = reserves_of(live.parts, rows, bases.grid)
        rows = live.parts.spread(rows)
        pairs = zip(with_inflation(live.parts.contracts, rows), rows, strict=True)
        values = [
            schedule(contract, row, bases.grid, bases.curve_of(row))["value"].sum() for contract, row in pairs
        ]
        listed[live.records.index] = live.parts.summed(np.array(values))
        assert kernel == pytest.approx(listed, rel=1e-11, abs=1e-7), name
        assert kernel == pytest.approx(expected, rel=1e-11, abs=1e-7), name


def test_rated_age_gives_the_extra_deaths_that_match_its_life_expectancy(office):
    office.set_up(rest='[basis.main]\nmortality = "iam-1983"\ninterest = 0.05')
    record = LIFE | {
        "birth_date": "1996-01-01",
        "issue_date": "2026-01-01",
        "start_date": "2027-01-01",
        "frequency": 1,
        "rated_age": 55,
    }
    assert office.classified([record], date(2026, 1, 1))[1].assumptions[0]["extra_deaths"][
        0
    ] == pytest.approx(0.0263525, abs=5e-8)


def test_a_refund_before_the_start_is_reserved_where_no_payment_would_be(office):
    record = {
        **{
            name: date.fromisoformat(cell) if name.endswith("_date") else cell for name, cell in JOINT.items()
        },
        "start_date": date(2030, 1, 1),
        "joint_death_date": date(2026, 1, 1),
        "annuitant_fraction": 0,
        "refund": "before_start",
        "refund_balance": 50_000,
    }
    expected = oracle.reserve(record, "gar-1994", 0.05, YEAR_END)
    assert expected > 1000
    assert office.set_up().kernel([record])["main"].item() == pytest.approx(expected)


def test_cents_round_half_up():
    assert to_cents(np.array([0.005, 50.005, 1.004999, 2.675])).tolist() == [1, 5001, 100, 268]


@pytest.mark.parametrize("amount", [np.nan, np.inf, 1e15])
def test_an_amount_that_is_no_reserve_stops_the_run(amount):
    with pytest.raises(DataError, match="Contract B"):
        to_cents(np.array([1.0, amount]), ["A", "B"])
