from datetime import date, timedelta
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dewitt.annuity import projection
from dewitt.annuity.calendar import period_ends
from tests import oracle
from tests.cases import CURVE
from tests.support import LIFE, YEAR_END, Office

BASES = """
[basis.experience]
mortality = "iar-2012"
interest = 0.05
[basis.shorter_table]
mortality = "gam-1983"
interest = 0.035
[basis.woolhouse]
extends = "shorter_table"
fractional = "woolhouse"
[basis.curve]
extends = "experience"
interest = { curve = "curve.csv" }
"""


@pytest.fixture(scope="module")
def bases_office(tmp_path_factory):
    office = Office(tmp_path_factory.mktemp("projection")).set_up(rest=BASES)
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
        own, scale = slice(place, place + 1), np.full(1, 2.0**20)
        by_date, _ = projection.project_group(
            live.contracts[own], rows[own], 1, bases.grid, days, 12 // months, lapse, False, scale
        )
        figures[row] = projection.as_numbers(by_date)[:, 0] / scale
    return figures, bases


@given(
    st.lists(oracle.records(), min_size=5, max_size=5), st.sampled_from([1, 3, 12]), st.sampled_from([0, 3])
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


def over_every_way_of_dying(record, on, worth):
    """Weight `worth` by the experience's chance of each state that a valuation at `on` could find."""
    now, then, ways = oracle.close(YEAR_END), oracle.close(on), []
    for prefix in ("", "joint_"):
        name = f"{prefix}death_date"
        if f"{prefix}sex" not in record or record.get(name, date.max) <= YEAR_END:
            ways.append([(1.0, {})])
            continue
        alive = oracle.survival(
            "iar-2012",
            record[f"{prefix}sex"],
            record[f"{prefix}birth_date"],
            now,
            0 if prefix else record.get("extra_deaths", 0),
        )
        start = min(max(oracle.number(record["start_date"]), now), then)
        ways.append(
            [
                (alive(then), {name: None}),
                (1 - alive(start), {name: YEAR_END - timedelta(1)}),
                (alive(start) - alive(then), {name: on}),
            ]
        )
    return sum(
        one * two * worth(record | first | second)
        for (one, first), (two, second) in product(*ways)
        if one * two
    )


@settings(max_examples=40)
@given(oracle.records(), st.sampled_from([1, 12]), st.integers(1, 400))
def test_reserves_on_other_bases_equal_a_brute_force_sum(bases_office, record, months, month):
    period = month // months + 1
    figures, _ = projected(bases_office, [record], months, period + 2)
    on = period_ends(YEAR_END, months, period)[-1]
    for place, woolhouse in ((1, False), (2, True)):
        expected = over_every_way_of_dying(
            record,
            on,
            lambda state, woolhouse=woolhouse: oracle.reserve(
                state, "gam-1983", 0.035, on, YEAR_END, woolhouse
            ),
        )
        assert figures[0, period, projection.RESERVES + place] == pytest.approx(expected, rel=1e-9, abs=1e-7)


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
