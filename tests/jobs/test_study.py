from datetime import date
from math import log

import pytest

from dewitt.api.starter import write_sample
from tests import oracle
from tests.support import BASIS, JOINT, LIFE, messages

STUDY = '[study]\nfrom = 2025-01-01\nto = 2026-12-31\ngroup_by = ["duration"]\n'


def test_who_is_observed_and_for_how_long(engine, office):
    cases = {
        "alive": (LIFE, 720, 0),
        "died": (LIFE | {"death_date": "2026-03-10"}, 430, 1),
        "died on the first day": (LIFE | {"death_date": "2025-01-01"}, 1, 1),
        "died after": (LIFE | {"death_date": "2027-01-01"}, 720, 0),
        "ended": (LIFE | {"end_date": "2025-06-30", "death_date": "2025-07-01"}, 180, 0),
        "sold": (LIFE | {"issue_date": "2026-06-30"}, 180, 0),
        "joint": (JOINT | {"joint_death_date": "2025-12-31"}, 720 + 360, 1),
        "two rows": (LIFE | {"benefit_id": "1", "death_date": "2025-12-31"}, 360, 1),
    }
    last = [record | {"contract_id": name, "block": name} for name, (record, _, _) in cases.items()]
    last += [
        last[-1] | {"benefit_id": "2"},
        LIFE | {"form": "certain", "certain_months": 240},
        LIFE | {"birth_date": "1905-01-01", "block": "past"},
    ]
    earlier = [LIFE | {"contract_id": name, "block": name} for name in ("died", "vanished", "dropped")]
    office.write("deaths.csv", "contract_id,death_date\ndropped,2026-10-30")
    office.set_up(
        {"2026-06-30": earlier, "2026-12-31": last}, BASIS + STUDY, inforce='deaths = "deaths.csv"'
    ).run("study")

    result = office.result("study")
    summary = result.table()
    totals = summary.groupby("block").sum(numeric_only=True)
    expected = {name: (days, deaths) for name, (_, days, deaths) in cases.items()} | {
        "vanished": (540, 0),
        "dropped": (660, 1),
    }
    assert {row.Index: (round(360 * row.exposure, 4), row.deaths) for row in totals.itertuples()} == expected
    assert totals.loc["two rows", ["income_exposure", "income_deaths"]].tolist() == pytest.approx(
        [24_000, 24_000]
    )
    alive = oracle.survival("gar-1994", "M", date(1956, 8, 9), oracle.number(date(2025, 1, 1)))
    assert totals.at["alive", "expected_deaths"] == pytest.approx(
        -log(alive(oracle.number(date(2027, 1, 1)))), abs=1e-7
    )
    cells = summary.query("block == 'alive' and year == 2025")
    assert [(row.age, row.duration, round(360 * row.exposure)) for row in cells.itertuples()] == [
        (68, 5, 76),
        (68, 6, 142),
        (69, 6, 142),
    ]
    assert [each.code for each in result.findings] == ["DROPPED_DEAD", "VANISHED", "CERTAIN_DEATH"]
    assert messages(result)[1].startswith("1 record vanished")
    assert "rate is 1 are left out: 2.00 years" in messages(result)[2]

    # Garwood's 95% interval for one Poisson event is 0.0253 to 5.5716.
    died = result.table("ratios").query("value == 'died'").iloc[0]
    assert [died["low"] * died["expected_deaths"], died["high"] * died["expected_deaths"]] == pytest.approx(
        [0.0253, 5.5716], abs=1e-4
    )


def test_the_basis_that_drew_the_deaths_lies_inside_the_interval(office):
    write_sample(60_000, 1, office.folder / "inforce", engine="local")
    bases = (
        '[basis.drew]\nmortality = "own"\ninterest = 0\n[basis.other]\nmortality = "iar-2012"\ninterest = 0\n'
    )
    bases += '[mortality.own]\ntable = "iam-2012-basic"\nimprovement = "scale-g2"\nbase_year = 2012\n'
    office.set_up(rest=bases + "[study]\nfrom = 2022-01-01\nto = 2026-12-31", path="inforce").run("study")
    totals = office.result("study").table("ratios").query("by == 'total'").set_index("basis")
    assert totals.at["drew", "low"] < 1 < totals.at["drew", "high"] < totals.at["other", "low"]
    assert totals.at["drew", "income_low"] < 1 < totals.at["drew", "income_high"]


def test_a_study_cannot_run_past_the_last_extract(office):
    assert (
        "later deaths cannot be known"
        in office.set_up([LIFE], BASIS + STUDY, "2026-09-30").run("study", status=2).err
    )
