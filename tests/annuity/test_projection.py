from datetime import date, timedelta
from functools import partial
from itertools import count, product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dewitt.annuity import projection
from dewitt.annuity.projection_sums import as_numbers, project_records
from dewitt.core.calendar import period_ends
from tests import oracle
from tests.cases import CURVE
from tests.support import LIFE, YEAR_END, Office

BASES = """
[basis.experience]
mortality = "iar-2012"
interest = 0.05
inflation = 0.028
[basis.shorter_table]
mortality = "gam-1983"
interest = 0.035
inflation = 0.01
[basis.woolhouse]
extends = "shorter_table"
fractional = "woolhouse"
[basis.curve]
extends = "experience"
interest = { curve = "curve.csv" }
"""


@pytest.fixture(scope="module")
def bases_office(tmp_path_factory):
    office = Office(tmp_path_factory.mktemp("projection")).set_up(rest=BASES, inforce=oracle.DEFERRED)
    office.write("curve.csv", CURVE)
    return office


def projected(office, records, months, periods, experience=0, lapse=0.0):
    """Measures by record and date, scaled up inside so that the sums' fixed precision plays no part."""
    _, live, bases = office.classified(records)
    figures = np.zeros((len(records), periods + 1, projection.RESERVES + len(bases.each)))
    rows = np.stack(
        [live.assumptions[experience], *live.assumptions], axis=1, dtype=live.assumptions[0].dtype
    )
    days = oracle.close(YEAR_END) + 30 * months * np.arange(periods + 1)
    for place, row in enumerate(live.records.index):
        parts, scale = live.parts.take(np.array([place])), 2.0**20
        for contracts in (parts.contracts, *([] if parts.is_plain else [parts.records])):
            for field in ("stated", "amount", "part", "balance"):
                contracts[field] *= scale
        timeline = projection.Timeline(days, 12 // months, -np.log1p(-lapse) / 360)
        by_date = project_records(parts, rows[[place]], 1, bases.grid, timeline).by_date
        figures[row, : len(by_date)] = as_numbers(by_date)[:, 0] / scale
    figures[..., projection.RECORDS] *= scale if len(live.records) else 1
    return figures, bases


@given(
    st.lists(oracle.records() | oracle.real_records(), min_size=5, max_size=5),
    st.sampled_from([1, 3, 12]),
    st.sampled_from([0, 3]),
)
def test_present_values_so_far_and_the_discounted_reserve_make_the_starting_reserve(
    bases_office, records, months, experience
):
    periods = 1200 // months
    figures, bases = projected(bases_office, records, months, periods, experience)
    days = 30 * months * np.arange(periods + 1)
    discount = bases.grid.discount[0, days] if experience else 1.05 ** (-days / 360)
    start = bases_office.kernel(records).iloc[:, experience]
    for number, own in enumerate(figures):
        whole = (
            own[:, projection.PRESENT_VALUE].cumsum() + discount * own[:, projection.RESERVES + experience]
        )
        assert whole == pytest.approx(start.get(f"C{number}", 0.0), rel=1e-9, abs=1e-8)


def over_every_way_of_dying(part, on, worth):
    """Weight `worth` by the experience's chance of each state that a valuation at `on` could find."""
    now, then, ways = oracle.close(YEAR_END), oracle.close(on), []
    for prefix in ("", "joint_"):
        name = f"{prefix}death_date"
        if f"{prefix}sex" not in part or part.get(name, date.max) <= YEAR_END:
            ways.append([(1.0, {})])
            continue
        extra = 0 if prefix else part.get("extra_deaths", 0)
        alive = oracle.survival("iar-2012", part[f"{prefix}sex"], part[f"{prefix}birth_date"], now, extra)
        start = min(max(oracle.number(part["start_date"]), now), then)
        ways.append(
            [
                (alive(then), {name: None}),
                (1 - alive(start), {name: YEAR_END - timedelta(1)}),
                (alive(start) - alive(then), {name: on}),
            ]
        )
    return sum(
        one * two * worth(part | first | second)
        for (one, first), (two, second) in product(*ways)
        if one * two
    )


def with_rises_to(on, part, experience):
    """Up to `on`, an indexed part has the experience's rises. They are counted off the calendar."""

    def rises(day):
        last_paid = next(k for k in count() if oracle.pay_day(part, k + 1) >= oracle.close(day))
        first, last = (oracle.pay_day(part, k) // 30 for k in (0, last_paid))
        return sum(month % 12 + 1 == part["cola_month"] for month in range(first + 1, last + 1))

    ratio = (1 + experience.get("cola_rate", 0)) / (1 + part.get("cola_rate", 0))
    return part | {"payment": part["payment"] * ratio ** (rises(on) - rises(YEAR_END))}


@settings(max_examples=50)
@given(oracle.records() | oracle.real_records(), st.sampled_from([1, 12]), st.integers(1, 400))
def test_reserves_on_other_bases_equal_a_brute_force_sum(bases_office, record, months, month):
    period = month // months + 1
    figures, _ = projected(bases_office, [record], months, period + 2)
    on = period_ends(YEAR_END, months, period)[-1]
    on_both = list(
        zip(oracle.parts(record, YEAR_END, 0.01), oracle.parts(record, YEAR_END, 0.028), strict=True)
    )
    for place, woolhouse in ((1, False), (2, True)):
        worth = partial(
            oracle.reserve_of_part,
            table="gam-1983",
            rate=0.035,
            on=on,
            extract_date=YEAR_END,
            woolhouse=woolhouse,
            age_basis="exact",
        )
        expected = sum(
            weight * over_every_way_of_dying(with_rises_to(on, part, experience), on, worth)
            for (weight, part), (_, experience) in on_both
        )
        assert figures[0, period, projection.RESERVES + place] == pytest.approx(expected, rel=1e-9, abs=1e-7)


def test_a_deferred_pension_counts_once_and_lives_on_in_its_spouse(bases_office):
    deferred = LIFE | {"birth_date": "1976-08-09", "start_date": "2041-09-01", "preretirement_fraction": 0.5}
    deferred |= {"earliest_start_date": "2031-09-01", "early_reduction": 0.05}
    now = oracle.close(YEAR_END)
    px, py = (
        oracle.survival("iar-2012", sex, born, now)(now + 3600)
        for sex, born in (("M", date(1976, 8, 9)), ("F", date(1979, 8, 9)))
    )
    figures = projected(bases_office, [deferred], 12, 10)[0][0]
    assert figures[[0, 10], projection.RECORDS] == pytest.approx([1, px + (1 - px) * py])
    assert figures[[0, 10], projection.INCOME] == pytest.approx([12_000, 12_000 * px])


def test_records_and_income_are_expected_values(bases_office):
    joint = LIFE | {"joint_sex": "F", "joint_birth_date": "1950-01-01", "survivor_fraction": 0.5}
    now = oracle.close(YEAR_END)
    px, py = (
        oracle.survival("iar-2012", sex, born, now)(now + 3600)
        for sex, born in (("M", date(1956, 8, 9)), ("F", date(1950, 1, 1)))
    )
    after_ten_years = projected(bases_office, [joint], 12, 10)[0][0, 10]
    assert after_ten_years[projection.RECORDS] == pytest.approx(px + py - px * py)
    assert after_ten_years[projection.INCOME] == pytest.approx(12_000 * (px + 0.5 * (1 - px) * py))


def test_lapses_thin_deferred_records_until_they_start(bases_office):
    deferred = LIFE | {"start_date": "2032-01-01"}
    kept, lapsed = (projected(bases_office, [deferred, LIFE], 12, 10, lapse=lapse)[0] for lapse in (0.0, 0.1))
    assert lapsed[0, :11, projection.RESERVES] == pytest.approx(
        kept[0, :11, projection.RESERVES] * 0.9 ** np.minimum(np.arange(11), 5)
    )
    assert lapsed[0, :, projection.BENEFITS] == pytest.approx(kept[0, :, projection.BENEFITS] * 0.9**5)
    assert lapsed[1] == pytest.approx(kept[1])
