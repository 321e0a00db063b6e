from datetime import date

import numpy as np
import pytest

from tests import oracle
from tests.support import BASIS, JOINT, LIFE, YEAR_END

CERTAIN = {
    "form": "certain",
    "issue_date": "2026-01-01",
    "start_date": "2028-01-01",
    "payment": 1_000_000,
    "frequency": 1,
    "certain_months": 24,
}


def floats(table, column, by):
    return table.groupby(by, sort=False)[column].sum().astype(float)


def test_cash_flows_scenarios_and_risk_of_two_known_payments(office):
    rest = (
        BASIS + '[projection]\nexperience = "main"\nstep = "month"\n[scenario.down]\ninterest_shift = -0.01'
    )
    office.set_up([CERTAIN], rest).run("project")
    result = office.result("projection")
    flows = result.table("cash_flows").query("scenario == 'base'")
    assert len(flows) == 25
    assert flows[flows["benefits"] > 0][["period_end", "benefits"]].to_numpy().tolist() == [
        [date(2028, 1, 31), 10**6],
        [date(2029, 1, 31), 10**6],
    ]

    times = np.array([1, 2])
    value, down = 1e6 * 1.05**-times, 1e6 * 1.04**-times
    risk = result.table("risk").set_index("scenario").drop(columns="block").astype(float)
    duration = (times * value).sum() / value.sum()
    convexity = (times * (times + 1) * value).sum() / value.sum() / 1.05**2
    assert risk.loc["base"].tolist() == pytest.approx(
        [value.sum(), 0, duration, duration / 1.05, convexity], rel=1e-8
    )
    assert risk.at["down", "change"] == pytest.approx(down.sum() - value.sum(), abs=0.01)


def test_the_start_ties_to_the_valuation_and_a_static_table_falls_behind(office):
    rest = (
        BASIS + '[basis.static]\nmortality = "gam-1994-static"\ninterest = 0.035\n[projection]\n'
        'experience = "main"\nreserves = ["main", "static"]\nyears = 20'
    )
    office.set_up([LIFE | {"birth_date": "1962-01-01"}, JOINT | {"block": "B"}], rest)
    office.run("value")
    assert "First falls short" in office.run("project").out
    result = office.result("projection")
    opening = result.table("reserves").query("valuation_date == @YEAR_END").drop(columns="scenario")
    assert opening.to_numpy().tolist() == office.result().table()[opening.columns].to_numpy().tolist()

    totals = floats(result.table("reserves"), "reserve", ["basis", "valuation_date"])
    weights = np.array([1, *[4, 2] * 9, 4, 1])
    adequacy = result.table("adequacy").set_index("basis")
    assert adequacy.at["static", "summed_ratio"] == pytest.approx(
        weights @ totals["static"] / (weights @ totals["main"])
    )
    assert YEAR_END < adequacy.at["static", "first_shortfall"] == (totals["static"] < totals["main"]).idxmax()
    assert adequacy.at["main", "first_shortfall"] is None


def test_an_open_office_sells_its_model_points_again_with_growth(office):
    point = LIFE | {
        "issue_date": "2020-07-01",
        "start_date": "2020-08-01",
        "birth_date": "1955-03-01",
        "count": 10,
        "block": "new",
    }
    office.write("sales.csv", [point])
    rest = (
        BASIS + '[projection]\nexperience = "main"\nyears = 4\n'
        'new_business = { path = "sales.csv", years = 2, growth = 0.5 }'
    )
    office.set_up([LIFE], rest).run("project")
    reserves = floats(
        office.result("projection").table("reserves").query("block == 'new'"),
        "reserve",
        ["cohort", "valuation_date"],
    )
    assert sorted(set(reserves.index.get_level_values(0))) == ["2027", "2028"]
    for year, sold in ((2027, 10), (2028, 15)):
        record = LIFE | {
            "issue_date": date(year, 7, 1),
            "start_date": date(year, 8, 1),
            "birth_date": date(year - 65, 3, 1),
        }
        alive = oracle.survival("gar-1994", "M", record["birth_date"], oracle.number(record["issue_date"]))(
            oracle.close(date(2029, 12, 31))
        )
        assert reserves[str(year), date(year - 1, 12, 31)] == 0
        assert reserves[str(year), date(2029, 12, 31)] == pytest.approx(
            sold * alive * oracle.reserve(record, "gar-1994", 0.05, date(2029, 12, 31)), abs=0.01
        )


def test_a_basis_that_plays_both_parts_warns_once(office):
    rest = '[basis.main]\nmortality = "ga-1951"\ninterest = 0.05\n[projection]\nexperience = "main"'
    office.set_up([LIFE | {"birth_date": "1903-01-01"}], rest).run("project")
    [warning] = office.result("projection").warnings
    assert warning.startswith("1 record at 2026-12-31 had a life past") and warning.endswith("(main).")
