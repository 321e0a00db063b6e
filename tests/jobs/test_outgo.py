"""A segment's outgo and reserves, against the sum of tests/oracle.py."""

from datetime import date

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dewitt.annuity.monthly_sums import monthly_sums
from dewitt.annuity.projection import RECORDS, Timeline
from dewitt.annuity.projection_sums import as_numbers, project_records
from dewitt.config.office_settings import ExpenseSettings
from dewitt.config.settings import ALL
from dewitt.jobs.common.outgo import ExpectedOf, add_expected, liability_of
from dewitt.jobs.common.totals import Totals
from dewitt.records import raw
from dewitt.sources import source
from tests import oracle
from tests.jobs.test_adequacy import BUY, CASH, TABLES, TEST, set_up
from tests.records.test_buckets import RATES, by_bucket, lump_sum, numbered
from tests.support import JOINT, LIFE, YEAR_END, Office

BASES = f"""
[basis.experience]
mortality = "iar-2012"
interest = 0.09
inflation = {oracle.INFLATION}
[basis.reserve]
mortality = "gam-1983"
interest = 0.04
inflation = 0.01
"""
WEIGHTS = np.random.default_rng(1).uniform(size=3000)


def weight(days):
    """Random at each month, and straight between them. So an amount on any wrong month changes a weighted sum."""
    month, rest = divmod(days, 30)
    return WEIGHTS[month] * (1 - rest / 30) + WEIGHTS[month + 1] * rest / 30


def weighted(amounts):
    return np.asarray(amounts, float) @ WEIGHTS[: len(amounts)]


@pytest.fixture(scope="module")
def two_bases(tmp_path_factory):
    return Office(tmp_path_factory.mktemp("outgo")).set_up(rest=BASES, inforce=oracle.DEFERRED)


def liability_for(office, records, on=YEAR_END, as_of=None, **costs):
    batch, valued, bases = office.classified(records, on, as_of)
    assert batch.rejects().empty
    add_expected(valued, bases, (None, None), totals := Totals())
    return liability_of(totals[ExpectedOf(ALL, ALL)], ExpenseSettings(**costs))


@given(
    st.tuples(oracle.records(oldest=1903), oracle.records(), oracle.real_records(), oracle.real_records()),
    st.dates(date(2026, 1, 1), date(2027, 6, 30)),
    st.dates(date(2026, 1, 1), date(2027, 6, 30)),
)
@settings(max_examples=25)
def test_every_kind_of_benefit_falls_in_the_right_months(two_bases, records, on, as_of):
    found = liability_for(two_bases, list(records), on, as_of)
    benefits = sum(oracle.reserve(each, "iar-2012", weight, on, as_of) for each in records)
    reserve = sum(oracle.reserve(each, "gam-1983", 0.04, on, as_of, inflation=0.01) for each in records)
    assert weighted(found.benefits) == pytest.approx(benefits, rel=1e-10, abs=1e-5)
    assert found.reserves[0] == pytest.approx(reserve, abs=0.005 * len(records))


@given(
    st.tuples(oracle.records(oldest=1903), oracle.records(), oracle.real_records(), oracle.real_records()),
    st.dates(date(2026, 1, 1), date(2027, 6, 30)),
    st.dates(date(2026, 1, 1), date(2027, 6, 30)),
)
@settings(max_examples=15)
def test_the_records_in_force_by_month_are_those_of_a_projection(two_bases, records, on, as_of):
    _, valued, bases = two_bases.classified(list(records), on, as_of)
    experience, grid = valued.assumptions[0], bases.grid
    monthly = Timeline(grid.origin + 30 * np.arange(len(WEIGHTS)), 12, 0.0)
    projected = project_records(valued.parts, experience.reshape(-1, 1), 1, grid, monthly).by_date[
        :, 0, RECORDS
    ]
    found = monthly_sums(valued.parts, experience, grid).records
    assert weighted(as_numbers(found)) == pytest.approx(weighted(as_numbers(projected)), abs=1e-6)


def dated(record):
    return {name: date.fromisoformat(cell) if "date" in name else cell for name, cell in record.items()}


def test_expenses_follow_the_survivors_and_the_benefits(two_bases):
    found = liability_for(two_bases, [LIFE], per_record=60, inflation=0.03, of_benefits=0.002)
    now = oracle.close(YEAR_END)
    alive, expected = oracle.survival("iar-2012", "M", date(1956, 8, 9), now), 0.0
    for days in range(0, 360 * 60, 30):
        records = (alive(now + days) + alive(now + days + 30)) / 2
        expected += 5 * 1.03 ** ((days + 15) / 360) * records * weight(days + 15)
    expected += 0.002 * oracle.reserve(dated(LIFE), "iar-2012", weight, YEAR_END)
    assert weighted(found.expenses) == pytest.approx(expected, abs=1e-3)


def test_what_is_paid_early_is_the_grids_share_of_the_next_30_days(two_bases):
    days = ["2027-12-30", "2028-01-01", "2028-01-11", "2028-02-01", "2029-01-16"]
    records = [lump_sum(2028) | {"contract_id": day, "start_date": day} for day in days]
    paid_early = liability_for(two_bases, records).paid_early
    assert paid_early[:4] == pytest.approx([0, 1000 + 1000 * 20 / 30, 500, 0], abs=1e-6)


TREATIES = """
[treaty.quota]
kind = "coinsurance"
share = 0.4
where = { source = "pensions" }
[treaty.withheld]
kind = "modco"
share = { column = "ceded" }
[treaty.recaptured]
kind = "coinsurance"
share = 0.2
to = 2026-06-30
"""
SOURCES = """
[inforce.source.retail]
path = "retail"
[inforce.source.pensions]
path = "pensions.csv"
columns = { payment = "Pension" }
id_prefix = "P-"
"""


def test_sources_treaties_and_buckets_reach_the_outgo_and_adjustments_do_not(office, monkeypatch):
    """The two rows of contract K are in different batches. Together they are in bucket C, and alone in B and C."""
    for module in (raw, source):
        monkeypatch.setattr(module, "BATCH_ROWS", 1)
    settlement = [row | {"ceded": 0.1} for row in numbered([lump_sum(2028), lump_sum(2033)])]
    pensions = [LIFE | {"ceded": 0.25}, JOINT | {"ceded": ""}]
    for number, row in enumerate(settlement):
        office.write(f"retail/part-{number}.csv", [row])
    path = office.write("pensions.csv", [row | {"product": "group"} for row in pensions])
    path.write_text(path.read_text().replace("payment", "Pension"))
    office.write(
        "adjustments.csv",
        "valuation_date,basis,entity,block,amount,reason,prepared_by,approved_by\n"
        "2026-12-31,main,all,all,5000,Asset adequacy,A,B\n",
    )
    set_up(office, None, [CASH | {"book_value": 500_000}])
    tables = TABLES.replace("0.05", '{ rules = "rates.csv" }')
    rest = f'{TREATIES}[close]\nadjustments = "adjustments.csv"\n{tables}{BUY}{TEST}'
    by_bucket(office, None, rest + "years = 1\nexpenses = { of_benefits = 0.01 }", inforce=SOURCES)
    office.config.write_text(office.config.read_text().replace('path = "inforce.csv"\n', ""))
    office.run("adequacy")

    records = [dated(row) for row in (*settlement, *pensions)]
    retained, buckets = np.array([0.9, 0.9, 0.35, 0.6]), "CCDD"
    benefits = np.array([oracle.reserve(each, "gar-1994", weight, YEAR_END) for each in records])
    reserves = [
        oracle.reserve(each, "gar-1994", RATES[bucket], YEAR_END)
        for each, bucket in zip(records, buckets, strict=True)
    ]
    result = office.result("adequacy")
    assert weighted(result.table("outgo")["benefits"]) == pytest.approx(retained @ benefits, abs=1e-4)
    assert weighted(result.table("outgo")["expenses"]) == pytest.approx(0.01 * benefits.sum(), abs=1e-4)
    assert float(result.table("opinion")["reserve"].item()) == pytest.approx(retained @ reserves, abs=0.02)
