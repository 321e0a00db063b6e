"""Any fractions on the states of two lives, against a sum over those states. No column gives most of these yet."""

from datetime import date

import numpy as np
import pytest

from dewitt.annuity import projection
from dewitt.annuity.contracts import in_force_and_income
from dewitt.annuity.projection_sums import as_numbers, project_records
from dewitt.annuity.reserves import reserves_of
from dewitt.annuity.schedule import schedule
from tests import oracle
from tests.support import LIFE, YEAR_END

FRACTIONS = ["both_fraction", "annuitant_fraction", "survivor_fraction", "spouse_fraction"]
DEFERRED = LIFE | {"start_date": "2031-03-01", "guaranteed_from": "start"}
DEFERRED |= {"joint_sex": "F", "joint_birth_date": "1960-02-03", "survivor_fraction": 0.5}


@pytest.mark.parametrize("fractions", [(0.9, 1.1, 0.6, 0.3), (0, 0, 1, 1), (1, 0, 0, 0)])
def test_every_path_reads_the_fractions(office, fractions):
    now, start = oracle.close(YEAR_END), oracle.number(date(2031, 3, 1))
    px = oracle.survival("gar-1994", "M", date(1956, 8, 9), now)
    py = oracle.survival("gar-1994", "F", date(1960, 2, 3), now)
    expected = 0.0
    for day in range(start, start + 360 * 60, 30):
        x, y = px(day), py(day)
        chances = [x * y, x * (1 - y), (px(start) - x) * y, (1 - px(start)) * y]
        expected += 1000 * np.dot(fractions, chances) * 1.05 ** ((now - day) / 360)

    _, live, bases = office.set_up().classified([DEFERRED])
    contracts, [rows] = live.parts.contracts, live.assumptions
    contracts[FRACTIONS] = fractions
    assert in_force_and_income(contracts)[0].all()
    assert reserves_of(live.parts, rows, bases.grid).item() == pytest.approx(expected, rel=1e-11)
    payments = schedule(contracts[0], rows[0], bases.grid, bases.curve_of(rows[0]))
    assert payments["value"].sum() == pytest.approx(expected, rel=1e-11)
    timeline = projection.Timeline(now + 360 * np.arange(70), 1, 0.0)
    twice = np.stack([rows, rows], axis=1, dtype=rows.dtype)
    figures = as_numbers(project_records(live.parts, twice, 1, bases.grid, timeline).by_date)[:, 0]
    for measure in (projection.EXPERIENCE_RESERVE, projection.RESERVES):
        held = figures[:, measure] * 1.05 ** -np.arange(len(figures))
        assert figures[:, projection.PRESENT_VALUE].cumsum() + held == pytest.approx(expected, abs=0.0051)
