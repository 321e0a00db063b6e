from datetime import date

import numpy as np
import pytest

from tests import oracle
from tests.support import BASIS, JOINT, LIFE, YEAR_END, messages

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
    risk = (
        result.table("risk_by_business")
        .set_index("scenario")
        .loc[:, "present_value":"convexity"]
        .astype(float)
    )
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
    [warning] = messages(office.result("projection"))
    assert warning.startswith("1 record at 2026-12-31 had a life past") and warning.endswith("(main).")


def sold(office, point, on, years=1):
    """The new business of a monthly projection at no interest, in which the in-force plays no part."""
    office.write("sales.csv", [point])
    rest = BASIS.replace("0.05", '0\nage_basis = "last"') + (
        '[projection]\nexperience = "main"\nstep = "month"\n'
        f'new_business = {{ path = "sales.csv", years = {years} }}'
    )
    office.set_up([LIFE], rest, on, top='group_by = ["issue_year"]').run("project")
    return office.result("projection").table("cash_flows").query("issue_year != '2020' and benefits > 0")


@pytest.mark.parametrize(
    ("issue", "on", "period_ends"),
    [
        ("2027-03-31", "2027-03-30", ["2027-04-30", "2028-04-30"]),
        ("2027-03-30", "2027-03-30", ["2028-03-30", "2029-03-30"]),
        ("2027-03-31", "2027-03-29", ["2027-04-29", "2028-04-29"]),
        ("2027-03-31", "2027-03-31", ["2028-03-31", "2029-03-31"]),
        ("2027-05-31", "2027-03-30", ["2027-06-30", "2028-06-30"]),
        ("2024-02-29", "2028-02-28", ["2028-03-28", "2029-03-28"]),
        ("2024-02-29", "2027-02-28", ["2028-02-29", "2029-02-28"]),
        ("2024-02-29", "2026-12-31", ["2027-02-28", "2028-02-29"]),
    ],
)
def test_a_sale_and_its_first_payment_fall_in_the_period_of_its_date(office, issue, on, period_ends):
    point = CERTAIN | {"issue_date": issue, "start_date": issue, "certain_months": 12}
    flows = sold(office, point, on, years=2)
    assert flows["period_end"].astype(str).tolist() == period_ends
    assert flows["benefits"].tolist() == [1_000_000] * 2


@pytest.mark.parametrize(
    ("start", "terms", "payments"),
    [
        ("2027-01-31", {"end_date": "2031-02-28"}, 50),
        ("2024-02-29", {"end_date": "2025-03-28"}, 13),
        ("2027-01-31", {"certain_months": 24}, 24),
    ],
)
def test_a_leap_year_gives_a_sale_no_more_payments_and_no_fewer(office, start, terms, payments):
    point = {"form": "certain", "issue_date": start, "start_date": start, "payment": 1, "frequency": 12}
    flows = sold(office, point | terms, "2026-12-31", years=4)
    assert floats(flows, "benefits", "issue_year").tolist() == [payments] * 4


@pytest.mark.parametrize(
    ("issue", "birth", "terms"),
    [
        (date(2027, 3, 31), date(1962, 1, 1), {"refund": "cash", "refund_balance": 150_000}),
        (date(2028, 2, 28), date(1960, 2, 29), {}),
    ],
)
def test_a_sale_keeps_its_refund_and_its_age_at_issue(office, issue, birth, terms):
    point = LIFE | {"issue_date": issue, "start_date": issue, "birth_date": birth} | terms
    # The same sale on the 15th, where the calendars agree, to a life of that age last birthday.
    day = date(2027, issue.month, 15)
    age = 65 if terms else 67
    plain = point | {"issue_date": day, "start_date": day, "birth_date": day.replace(year=2027 - age)}
    expected = oracle.reserve(plain, "gar-1994", 0, day.replace(day=14))
    assert float(sold(office, point, "2026-12-31")["benefits"].sum()) == pytest.approx(expected, abs=0.5)


def test_a_model_point_of_a_past_year_is_checked_as_yet_to_be_sold(office):
    point = LIFE | {"start_date": "2025-09-01", "earliest_start_date": "2021-01-01", "as_of": "2019-12-31"}
    office.write("sales.csv", [point])
    rest = BASIS + '[projection]\nexperience = "main"\nnew_business = { path = "sales.csv", years = 1 }'
    office.set_up([LIFE], rest, inforce=oracle.DEFERRED)
    assert "early_reduction is empty" in office.run("project", status=1).err
    office.write("sales.csv", [point | {"early_reduction": 0.03}])
    office.run("project")


def test_a_refund_gives_a_model_point_of_a_past_year_the_bucket_of_a_new_sale(office):
    """Four years of payments to a life of 90 are bucket A. With the seven since 2020, they would be C."""
    point = LIFE | {"birth_date": "1930-01-01", "refund": "installment", "refund_balance": 48_000}
    office.write("sales.csv", [point | {"block": "new"}])
    rest = BASIS + '[projection]\nexperience = "main"\nnew_business = { path = "sales.csv", years = 1 }'
    office.set_up([LIFE], rest, top='group_by = ["rate_bucket"]').run("project")
    assert set(office.result("projection").table("reserves").query("block == 'new'")["rate_bucket"]) == {"A"}
