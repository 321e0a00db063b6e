"""Tax, capital, reinsurance and the file of sales, against the manual's formulae worked with the oracle."""

from datetime import date

import numpy as np
import pytest

from tests import oracle
from tests.jobs.test_profit import OFFICE, SALE, rows, set_up, with_dates, worked_profits
from tests.support import LIFE, YEAR_END, Office, batch_of, messages

OWNED = f"""{OFFICE}tax = 0.21
tax_reserve_share = 0.9281
capital = 0.04
[treaty.all]
kind = "coinsurance"
share = 0.25
[treaty.sales]
kind = "modco"
share = 0.15
where = {{ issue_date_from = 2027-01-01 }}
"""


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    office = set_up(Office(tmp_path_factory.mktemp("owner")), OWNED)
    office.run("project")
    return office.result("projection")


@pytest.mark.parametrize(
    ("business", "scenario", "terms", "kept"),
    [("in_force", "base", (LIFE, 1, 0, 0.055), 0.75), ("new", "up", (SALE, 10, 135_000, 0.065), 0.6)],
)
def test_the_owners_earnings_gross_and_retained(result, business, scenario, terms, kept):
    j, gross = terms[-1], np.array(list(worked_profits(*terms)))
    premiums, _, benefits, expenses, change, profit = gross.T
    years, reserves = np.arange(1, len(gross) + 1), np.append(-change[::-1].cumsum()[::-1], 0)
    # The cost of keeping a record is not ceded.
    upkeep = (expenses - 0.03 * premiums - 0.001 * benefits) * (1 + j) ** 0.5
    for table, share in (("profit", 1), ("retained_profit", kept)):
        own, capital = share * profit - (1 - share) * upkeep, 0.04 * share * reserves
        tax = 0.21 * (own + 0.0719 * share * change)
        paid = own - tax + capital[:-1] * j * 0.79 - np.diff(capital)
        found = rows(result, table, business, scenario).loc[:, "profit":].to_numpy(float)
        assert found == pytest.approx(np.c_[own, tax, capital[1:], paid][: len(found)], abs=0.05)
        [summary] = rows(result, f"{table}_summary", business, scenario).to_dict("records")
        assert float(summary["distributable_value"]) == pytest.approx(paid @ 1.09**-years, abs=0.2)
        if business == "new":
            assert paid @ (1 + summary["distributable_return"]) ** -years == pytest.approx(0, abs=0.2)


def test_a_scenario_reaches_the_capital_of_the_experience(result):
    def lighter(sex, born):
        *rates, last = oracle.rates("gar-1994", sex, born)
        return [*(0.8 * rate for rate in rates), last]

    record, now = with_dates(LIFE), oracle.close(YEAR_END)
    alive = oracle.survival("gar-1994", "M", record["birth_date"], now)
    for scenario, rate, discount in (("up", 0.06, 1.04), ("curve", 0.03, 1.03)):
        found = rows(result, "capital", "in_force", scenario)["capital"].to_numpy(float)
        for year in (0, 10):
            on = date(2026 + year, 12, 31)
            shocked, base = (oracle.reserve(record, each, rate, on) for each in (lighter, "gar-1994"))
            assert found[year] == pytest.approx(alive(now + 360 * year) * (shocked - base), abs=0.011)
        [margin] = rows(result, "risk_margin", "in_force", scenario)["risk_margin"]
        assert float(margin) == pytest.approx(
            0.06 * found @ discount ** -np.arange(1, len(found) + 1), abs=0.02
        )
    assert result.about.capital["follows_scenarios"]


def test_with_no_treaty_tax_or_capital_nothing_is_added(office):
    rest = OFFICE.replace('base = "main"', 'base = "held"').replace('"shocked", cost', '"main", cost')
    set_up(office, rest, SALE | {"premium": 500_000}).run("project")
    result = office.result("projection")
    profit, summary = result.table("profit"), result.table("profit_summary")
    assert profit.equals(result.table("retained_profit")) and not profit[["tax", "capital"]].any(axis=None)
    assert profit["distributable"].equals(profit["profit"])
    assert summary["distributable_value"].equals(summary["present_value"])
    assert summary.equals(result.table("retained_profit_summary"))
    assert summary.query("business == 'new'")["why_no_return"].notna().all()
    assert not result.about.capital["follows_scenarios"]


def test_the_setting_that_an_error_in_the_sales_names_serves(office):
    set_up(office, OWNED, SALE | {"sex": "1"})
    assert "add it to projection.new_business.codes" in office.run("project", status=1).err
    rest = OWNED.replace("years = 1 ", 'years = 1, codes = { sex = { 1 = "M" } }, columns = { count = "N" } ')
    sale = {name.replace("count", "N"): cell for name, cell in SALE.items()} | {"sex": "1"}
    set_up(office, rest.replace("issue_date_from = 2027-01-01", 'product = "group"'), sale).run("project")
    result = office.result("projection")
    assert rows(result, "retained_profit", "new")["premiums"].sum() == 0.75 * 1_350_000
    assert any("no column product, which treaty.sales goes by" in each for each in messages(result))
    set_up(office, OWNED.replace("0.15", "0.8"))
    assert "more than wholly ceded" in office.run("project", "--overwrite", status=1).err


def test_a_sale_earns_the_same_however_near_the_start_it_is(office):
    rest = OFFICE.replace("inflation = 0.025", "inflation = 0").replace(
        "years = 1 }", 'years = 1 }\nstep = "quarter"'
    )
    set_up(office, rest)
    months = {"first": 1, "later": 10}
    dates = {"issue_date": 2027, "start_date": 2028, "birth_date": 1957}
    office.write(
        "sales.csv",
        [
            SALE | {"block": block} | {key: date(year, month, 1) for key, year in dates.items()}
            for block, month in months.items()
        ],
    )
    office.run("project")
    first, later = (
        rows(office.result("projection"), "profit", "new")
        .query(f"block == '{block}'")["profit"]
        .to_numpy(float)
        for block in months
    )
    assert first[0] and later[3:] == pytest.approx(first[:-3], abs=0.03)


def test_certain_years_are_twelve_months_each():
    terms = [{"certain_years": 10}, {"certain_years": 10.08}, {"certain_years": 2.5, "certain_months": 30}]
    terms += [{"certain_months": 60}, {}]
    batch = batch_of([LIFE | each for each in terms], defaults={"certain_years": "15"})
    assert batch.sound()["certain_months"].tolist() == [120, 121, 30, 60, 180]
    faults = [{"certain_months": 0}, {"certain_months": 10}, {"certain_end_date": "2040-01-01"}]
    faults += [{"certain_years": 120}, {"certain_years": 10.3}]
    assert batch_of([LIFE | {"certain_years": 10} | each for each in faults]).rejected.all()
