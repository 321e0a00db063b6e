"""Profit, capital and the risk figures, against the manual's formulae worked with the oracle's reserves."""

from datetime import date

import numpy as np
import pytest

from tests import oracle
from tests.support import BASIS, JOINT, LIFE, YEAR_END, Office, messages

SALE = LIFE | {"issue_date": "2027-04-01", "start_date": "2027-05-01", "count": 10, "premium": 135_000}
OFFICE = f"""{BASIS}
[basis.held]
extends = "main"
interest = 0.04
[basis.shocked]
extends = "main"
mortality_multiplier = 0.8
[scenario.up]
interest_shift = 0.01
[scenario.curve]
interest = {{ curve = "curve.csv" }}
[projection]
experience = "main"
reserves = ["main", "held", "shocked"]
new_business = {{ path = "sales.csv", years = 1 }}
capital = {{ base = "main", shocked = "shocked", cost = 0.06, interest = 0.03 }}
[projection.profit]
reserve = "held"
earned = 0.055
discount = 0.09
expenses = {{ per_record = 50, inflation = 0.025, of_benefits = 0.001, of_premium = 0.03 }}
"""


def with_dates(record):
    return {name: date.fromisoformat(cell) if "date" in name else cell for name, cell in record.items()}


def set_up(office, rest=OFFICE, sale=SALE):
    office.write("sales.csv", [sale])
    office.write("curve.csv", "term,spot\n1,0.03\n30,0.03")
    return office.set_up([LIFE], rest)


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    office = set_up(Office(tmp_path_factory.mktemp("office")))
    assert "Scenarios of the in-force" in (out := office.run("project").out) and "with new sales" in out
    return office.result("projection")


def rows(result, table, business, scenario="base"):
    own = result.table(table)
    return own[(own["business"] == business) & (own["scenario"] == scenario)]


def worked_profits(record, count, premium, j):
    """Each year's premiums, income, benefits, expenses, change in reserve and profit."""
    record, opening = with_dates(record), oracle.close(YEAR_END)
    now = max(opening, oracle.number(record["issue_date"]))
    alive = oracle.survival("gar-1994", "M", record["birth_date"], now)

    def held(year):
        lives = count * alive(opening + 360 * year) if year or not premium else 0
        return lives, lives and lives * oracle.reserve(record, "gar-1994", 0.04, date(2026 + year, 12, 31))

    days = [day for k in range(800) if (day := oracle.number(record["start_date"]) + 30 * k) >= now]
    for year in range(52):
        (lives, reserve), (lives_after, reserve_after) = held(year), held(year + 1)
        benefits = count * 1000 * sum(alive(day) for day in days if (day - opening) // 360 == year)
        premiums = count * premium * (year == 0)
        others = 50 * 1.025 ** (year + 0.5) * (lives + lives_after) / 2 + 0.001 * benefits
        income = (
            reserve * j + 0.97 * premiums * ((1 + j) ** 0.75 - 1) - (benefits + others) * ((1 + j) ** 0.5 - 1)
        )
        expenses, change = others + 0.03 * premiums, reserve_after - reserve
        yield premiums, income, benefits, expenses, change, premiums + income - benefits - expenses - change


def test_profit_follows_its_formula(result):
    for business, scenario, worked in (
        ("in_force", "base", worked_profits(LIFE, 1, 0, 0.055)),
        ("new", "up", worked_profits(SALE, 10, 135_000, 0.065)),
    ):
        found, expected = rows(result, "profit", business, scenario).iloc[:, 4:10], np.array(list(worked))
        assert (found["premiums"] + found["income"] - found.iloc[:, 2:].sum(axis=1) == 0).all()
        assert found.to_numpy(float) == pytest.approx(expected[: len(found)], abs=0.03)
        assert np.abs(expected[len(found) :]).sum() < 0.01
        profits, [summary] = (
            expected[:, -1],
            rows(result, "profit_summary", business, scenario).to_dict("records"),
        )
        years = np.arange(1, len(profits) + 1)
        assert float(summary["present_value"]) == pytest.approx(profits @ 1.09**-years, abs=0.1)
        assert summary["stops_at"] is None and (summary["strain"] is None) == (business == "in_force")
    assert summary["margin"] == pytest.approx(profits @ 1.09**-years / (1_350_000 * 1.09**-0.25), abs=1e-7)
    assert float(summary["strain"]) == pytest.approx(-profits[0], abs=0.03)
    assert profits @ (1 + summary["return"]) ** -years == pytest.approx(0, abs=0.1)


def test_capital_and_its_margin(result):
    def lighter(sex, born):
        *rates, last = oracle.rates("gar-1994", sex, born)
        return [*(0.8 * rate for rate in rates), last]

    record, now = with_dates(LIFE), oracle.close(YEAR_END)
    alive, needed = oracle.survival("gar-1994", "M", record["birth_date"], now), []
    for year in range(51):
        shocked, base = (
            oracle.reserve(record, each, 0.05, date(2026 + year, 12, 31)) for each in (lighter, "gar-1994")
        )
        needed.append(alive(now + 360 * year) * (shocked - base))
    assert rows(result, "capital", "in_force")["capital"].to_numpy(float)[:51] == pytest.approx(
        needed, abs=0.011
    )
    [margin] = rows(result, "risk_margin", "in_force")["risk_margin"]
    assert float(margin) == pytest.approx(0.06 * np.array(needed) @ 1.03 ** -np.arange(1, 52), abs=0.01)
    assert (
        rows(result, "capital", "new")["capital"].iloc[0]
        == 0
        < rows(result, "risk_margin", "new")["risk_margin"].item()
    )


def test_sales_are_kept_apart_and_a_scenario_has_its_own_curve(result):
    for scenario, rate in (("base", 0.05), ("up", 0.06), ("curve", 0.03)):
        [value] = rows(result, "risk_by_business", "in_force", scenario)["present_value"]
        assert float(value) == pytest.approx(
            oracle.reserve(with_dates(LIFE), "gar-1994", rate, YEAR_END), abs=0.005
        )
    for table, column in (("cash_flows", "benefits"), ("reserves", "reserve")):
        whole, apart = (result.table(name)[column] for name in (table, f"{table}_by_business"))
        assert float(apart.sum()) == pytest.approx(float(whole.sum()), abs=0.01 * len(whole))
    [modified] = rows(result, "risk_by_business", "in_force")["modified_duration"]
    assert result.table("key_rates")["duration"].sum() == pytest.approx(modified, abs=1e-7)
    [note] = messages(result)
    assert note.startswith("The interest of scenario curve discounts the benefits")


def test_key_rates_share_each_payment_between_its_terms(office):
    once = {"form": "certain", "issue_date": "2020-01-01", "payment": 1e6, "frequency": "once"}
    days = {"2027-07-01": 0.5, "2034-01-01": 7, "2047-01-01": 20, "2062-01-01": 35}
    records = [once | {"start_date": day, "block": day} for day in days]
    office.set_up(records, BASIS + '[projection]\nexperience = "main"').run("project")
    found = (
        office.result("projection").table("key_rates").pivot(index="block", columns="term", values="duration")
    )
    shares = [[1, 0, 0, 0, 0, 0], [0, 0, 0.6, 0.4, 0, 0], [0, 0, 0, 0, 1, 0], [0, 0, 0, 0, 0, 1]]
    assert list(found) == [1, 2, 5, 10, 20, 30]
    assert found.to_numpy() == pytest.approx(shares * np.array([*days.values()])[:, None] / 1.05, abs=1e-8)


def test_on_the_experience_basis_only_timing_makes_a_profit(office):
    """A payment on the 16th falls in the very middle of its month, and so leaves nothing at all."""
    rest = BASIS + '[projection]\nexperience = "main"\nstep = "month"\n'
    rest += 'profit = { reserve = "main", earned = 0.05, discount = 0.05 }'
    records = [
        JOINT | {"start_date": "2020-04-16", "block": "middle"},
        LIFE | {"start_date": "2020-04-01", "block": "first"},
    ]
    office.set_up(records, rest).run("project")
    table = office.result("projection").table("profit").astype({"profit": float, "benefits": float})
    assert table.query("block == 'middle'")["profit"].abs().max() <= 0.02
    early = table.query("block == 'first'")
    assert early["profit"].to_numpy() == pytest.approx(
        early["benefits"] * (1.05 ** (1 / 12) - 1.05 ** (1 / 24)), abs=0.021
    )


def test_a_short_projection_says_what_lies_beyond(office):
    set_up(office, OFFICE.replace('experience = "main"', 'experience = "main"\nyears = 10')).run("project")
    result, record, then = office.result("projection"), with_dates(LIFE), date(2036, 12, 31)
    alive = oracle.survival("gar-1994", "M", record["birth_date"], oracle.close(YEAR_END))(oracle.close(then))
    beyond = alive * oracle.reserve(record, "gar-1994", 0.05, then) / 1.05**10
    [warning] = [each.message for each in result.findings if each.code == "CUT_SHORT"]
    assert f"{beyond:,.2f} of the in-force" in warning and "of the new business" in warning
    assert {*result.table("profit_summary")["stops_at"], *result.table("risk_margin")["stops_at"]} == {then}
    office.write("curve.csv", "term,spot\n1,0.03\n30,0.04")
    assert "the curve of main under curve changed" in office.run("report").out


def test_a_premium_that_buys_nothing_is_all_profit(office):
    set_up(office, OFFICE.replace("years = 1 ", "years = 60 "), SALE | {"count": 0}).run("project")
    assert office.result("projection").table("profit")["period_end"].max() == date(2086, 12, 31)


@pytest.mark.parametrize(
    ("change", "sale", "message"),
    [
        (('reserve = "held"', 'reserve = "other"'), SALE, "profit.reserve names 'other'"),
        (('shocked = "shocked"', 'shocked = "main"'), SALE, "the same basis"),
        (("of_premium = 0.03", "of_premium = 3"), SALE, "write 5% as 0.05"),
        (('"curve.csv"', '"curve.csv", compound = 1'), SALE, "scenario.curve.interest: unknown key"),
        (("", ""), LIFE, "sales.csv has no column premium"),
        (("", ""), SALE | {"premium": ""}, "premium is empty"),
        (("", ""), SALE | {"premium": "lots"}, "premium is not a number"),
    ],
)
def test_mistakes(office, change, sale, message):
    assert (
        message
        in set_up(office, OFFICE.replace(*change), sale)
        .run("project", status=1 if "premium is" in message else 2)
        .err
    )
