"""Risk-based capital. Every figure is worked by hand, and docs/rbc.md has the working for NY."""

import shutil
from decimal import Decimal

import pandas as pd
import pytest

from dewitt.config.rbc_settings import RbcSettings
from dewitt.jobs.accounting.close.rbc import by_risk, charged
from dewitt.jobs.accounting.close.rbc_exposures import Exposure
from tests.reporting.test_statements import recalculated
from tests.support import BASIS, DATA, LIFE, Office, codes, rows_of
from tests.tested_books import book, copy_of, edit, failures

pytestmark = pytest.mark.xdist_group("report")
ASSETS = """
[assets]
path = "holdings.csv"
as_of = 2026-12-31
treasury = "treasury.csv"
spreads = "spreads.csv"
default_costs = "defaults.csv"
[strategy.main]
buy = [{ term = 10, rating = "A2", share = 1 }]
[adequacy]
experience = "main"
reserve = "main"
strategy = "main"
years = 5
"""
TREATIES = """
[treaty.credited]
kind = "coinsurance"
share = 0.5
where = { product = "group" }
[treaty.not_credited]
kind = "modco"
share = 0.25
where = { product = "group" }
"""
PREMIUMS = "premiums = { 2026-12-31 = { NY = 50000, IN = 0 } }\n"
CLOSE = f'[close]\nadjustments = "adjustments.csv"\n[close.rbc]\nunqualified_opinion = ["NY"]\n{PREMIUMS}'
CERTAIN = {
    "form": "certain",
    "issue_date": "2026-01-01",
    "start_date": "2029-01-01",
    "end_date": "2029-01-01",
    "payment": 110_250,
    "frequency": 1,
}
"""It is worth 100,000, and LIFE is worth 129,225.68."""
RECORDS = [
    LIFE | {"company": "NY", "product": "individual"},
    LIFE | {"company": "NY", "product": "settlement"},
    CERTAIN | {"company": "NY"},
    LIFE | {"company": "IN", "product": "group"},
]
BY_HAND = {
    # 40,000 x 4.537% x 2.4. Then 1.71% and 0.95% of 74,612.84: half of LIFE, and the adjustment.
    "IN": ["4355.52", "1275.88", "708.82", "0.00", "5222.59"],
    "NY": ["4882.56", "4419.52", "3725.29", "1265.00", "10941.12"],
}


def bond(company, rating, amount, issuer):
    values = {"par": amount - 500, "book_value": amount, "market_value": amount - 900}
    terms = {"kind": "bond", "coupon": 0.05, "maturity_date": "2036-06-15"}
    return {"company": company, "rating": rating, "issuer": issuer, **values, **terms}


HOLDINGS = [
    bond("NY", "A2", 100_000, "Acme, Inc."),
    bond("NY", "BBB", 50_000, "Birch"),
    bond("NY", "2.B", 30_000, "ACME INC"),
    bond("NY", "treasury", 200_000, "Treasury"),
    {"company": "NY", "kind": "cash", "book_value": 7000},
    {"company": "NY", "kind": "imr", "book_value": 1000},
    bond("IN", "Ba2", 40_000, ""),
]


def with_assets(office, records, holdings, rest, dates="2026-12-31"):
    for name in ("treasury", "spreads", "defaults"):
        shutil.copy(DATA / f"assets/{name}.csv", office.folder)
    office.write("holdings.csv", pd.DataFrame(holdings).to_csv(index_label="asset_id"))
    return office.set_up(records, BASIS + ASSETS + rest, dates, 'entity = "company"')


@pytest.fixture(scope="module")
def company(tmp_path_factory):
    office = with_assets(Office(tmp_path_factory.mktemp("rbc")), RECORDS, HOLDINGS, TREATIES + CLOSE)
    book(office, "2026-12-31,main,IN,all,10000")
    office.printed = office.run("run").out
    return office


@pytest.fixture
def copy(company, tmp_path):
    return copy_of(company, tmp_path)


def charges(office):
    rows = office.result("close").table("rbc").groupby("entity")["amount"]
    return {entity: list(map(str, amounts)) for entity, amounts in rows}


def test_two_entities_come_to_the_figures_worked_by_hand(company):
    assert rows_of(company.output / "close/2026-12-31/rbc.csv") == [
        {"entity": entity, "risk": risk, "amount": amount}
        for entity, amounts in BY_HAND.items()
        for risk, amount in zip(("C-1", "C-2", "C-3", "C-4", "total"), amounts, strict=True)
    ]
    assert "Risk-based capital: 5,222.59 for IN, 10,941.12 for NY." in company.printed
    lines = "\n".join(company.result("close").table("rbc_working")["line"])
    assert "for 2 issuers" in lines and "for 1 issuer," in lines
    assert "NO_ISSUER" in codes(company.result("close"))


def test_each_entity_is_held_against_its_own_adjustments_and_net_of_every_treaty(copy):
    book(copy, "2026-12-31,main,IN,all,1000000", "2026-12-31,main,NY,all,-300000")
    assert list(failures(copy)) == ["Adjustments on main, against the additional reserve of 2026-12-31: NY"]


@pytest.mark.skipif(not shutil.which("soffice"), reason="LibreOffice is not installed")
def test_the_statement_works_it_again_in_formulas(company, tmp_path):
    rows = recalculated(company.output / "close/2026-12-31/statement-NY.xlsx", tmp_path)["Risk-based capital"]
    assert [f"{row[4]:.2f}" for row in rows if row[2] is None] == BY_HAND["NY"]


def test_the_tiers_of_a_large_company():
    exposure = Exposure({"1.A": Decimal(600_000_000)}, 600, *map(Decimal, (1_200_000_000, 0, 0, 0)))
    found = by_risk(charged(exposure, RbcSettings(), is_unqualified=True))
    assert found["C-1"] == 948_000 * Decimal(120 + 76.5 + 340 + 82) / 600
    assert found["C-2"] == 4_275_000 + 2_700_000 + 4_750_000 + 1_780_000
    assert found["C-3"] == 7_560_000


def test_every_factor_is_the_users_and_may_change_from_a_date(copy):
    factors = """
    bonds = { 3.B = 0.1 }
    issuers = [{ over = 0, factor = 1.5 }]
    longevity = [{ over = 0, factor = 0.01 }, { over = 50000, factor = 0 }]
    interest = { low = "2%" }
    [[close.rbc.change]]
    from = 2026-12-31
    reason = "The new year's instructions"
    business = 0.03
    """
    edit(copy, PREMIUMS, PREMIUMS.replace("IN = 0", "IN = 1000") + factors)
    copy.run("close")
    assert charges(copy)["IN"] == ["6000.00", "500.00", "1492.26", "30.00", "7538.93"]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (PREMIUMS, "", "[close.rbc.premiums]\n2026-12-31 = { IN = 0, NY = 0 }"),
        (", IN = 0", "", "does not give one amount for each entity"),
        ('["NY"]', '["NYC"]', "names 'NYC', which is no entity"),
        (PREMIUMS, "business = 2.53", "write 0.63% as 0.0063"),
        (PREMIUMS, "bonds = { 2.D = 0.01 }", "2.D is no designation"),
        (PREMIUMS, "longevity = [{ over = 5, factor = 0.01 }]", "the first with over = 0"),
        (ASSETS[ASSETS.index("[adequacy]") :], "", "the config has no [adequacy]"),
    ],
)
def test_what_is_missing_or_mistaken_is_named(copy, old, new, message):
    edit(copy, old, new)
    assert message in copy.run("close", status=2).err


def test_gaap_gives_the_premiums_and_a_life_annuity_needs_a_product(office):
    old = LIFE | {"company": "NY"}
    sold = old | {"issue_date": "2026-08-10", "start_date": "2026-09-15", "premium": 150_000}
    rest = '[gaap]\nlocked = "main"\ncurrent = "main"\nopening = "none"\n[close.rbc]\n'
    with_assets(
        office, {"2025-12-31": [old], "2026-12-31": [old, sold]}, HOLDINGS[:1], rest, "2025-12-31, 2026-12-31"
    )
    assert "Give the in-force the column product" in office.run("run", status=2).err
    edit(office, "[close.rbc]", '[close.rbc]\nunknown_product = "settlement"')
    office.run("close", "--date", "2026-12-31")
    # The two lives are paid alike from now on, so C-3 is 1.9% of twice LIFE.
    assert charges(office)["NY"][2:4] == ["4910.58", "3795.00"]
