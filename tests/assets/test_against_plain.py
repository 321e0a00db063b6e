"""The asset model against the plain program, on random companies and at the edges."""

from dataclasses import replace
from datetime import date
from math import inf
from typing import NamedTuple

import numpy as np
import pytest

from dewitt.assets.model import Projection
from dewitt.assets.run_off import NOT_CALLED
from dewitt.core.errors import DataError
from tests import companies
from tests import plain_assets as plain
from tests.support import YEAR_END

A_HUNDREDTH_OF_A_CENT = {"abs": 1e-4, "rel": 1e-11}
BOND = {
    "par": 1000.0,
    "book_value": 1000.0,
    "market_value": 990.0,
    "coupon": 0.05,
    "maturity_date": date(2046, 5, 20),
    "rating": "Baa2",
}


class Draw(NamedTuple):
    trial: plain.Trial
    projection: Projection
    start: float
    outcome: plain.Outcome
    needed: float


def drawn(company, scenario, part=0.9):
    """It starts with a `part` of what is held."""
    trial = plain.Trial(company, scenario)
    start = part * abs(trial.held)
    return Draw(trial, companies.projection_of(company, scenario), start, trial.run(start), trial.needed())


@pytest.fixture(scope="module")
def draws():
    seeds = [*range(22), 59, 111]  # few draws are bound by a year before the last, as those two are
    return [drawn(*companies.company(seed), part=(0.9, 1.2, 0.4)[seed % 3]) for seed in seeds]


def by_month(outcome, name):
    return np.array([getattr(month, name) for month in outcome.months])


def assert_agrees(draw):
    trial, projection, start, outcome, needed = draw
    ledger = projection.ledger(start)
    for ours, theirs in (
        (ledger.book_value, by_month(outcome, "book")),
        (ledger.borrowed, by_month(outcome, "loan")),
        (ledger.market_value[::12], by_month(outcome, "market")[::12]),
        (projection.ending_surplus(ledger), outcome.ending_surplus),
        (1e6 * projection.discounts[-1], trial.present_value(1e6)),
    ):
        assert ours == pytest.approx(theirs, **A_HUNDREDTH_OF_A_CENT)
    assert projection.needed() == pytest.approx(needed, abs=1e-3)


def test_random_companies_agree_month_by_month(draws):
    for draw in draws:
        assert_agrees(draw)


def test_each_holding_has_the_same_yield_spread_life_and_duration(draws):
    for draw in draws:
        ours = [each for each in companies.holdings_of(draw.trial.company) if each.lot.par]
        for holding, expected in zip(ours, draw.trial.holdings, strict=True):
            at_a_rate = () if expected.kind == "floating" else ("book_yield", "spread", "duration")
            for name in ("accrued", "average_life", "term", *at_a_rate):
                assert getattr(holding, name) == pytest.approx(getattr(expected, name), abs=1e-9), name


def test_the_draws_reach_every_rule(draws):
    def reached(rule):
        return sum(bool(rule(each)) for each in draws) >= 2

    def is_bound_by_net_assets(each):
        outcome = each.trial.run(each.needed)
        return abs(outcome.least_net_assets) < 0.01 and outcome.ending_surplus > 100

    def is_bound_by_an_early_year(each):
        return is_bound_by_net_assets(each) and each.trial.run(each.needed).months[-1].net_assets > 100

    def sells_out(each):
        return each.trial.company.shortfall == "sell" and by_month(each.outcome, "loan").any()

    assert reached(is_bound_by_net_assets) and reached(is_bound_by_an_early_year)
    assert reached(lambda each: each.trial.run(each.needed).least_net_assets > 100)
    assert reached(lambda each: by_month(each.outcome, "is_loan_at_floor")[:-1].any())
    assert reached(sells_out)
    assert reached(lambda each: each.needed > each.trial.held) and reached(
        lambda each: each.needed < each.trial.held
    )
    assert reached(lambda each: (each.projection.holdings.called_at > 12).any())
    assert reached(lambda each: (each.projection.holdings.called_at == NOT_CALLED).any())
    assert reached(lambda each: min(min(curve.values()) for curve in each.trial.scenario) < 0)
    assert reached(lambda each: any(life[-1].book for life in each.trial.lives))
    assert reached(lambda each: each.trial.later_outgo) and reached(lambda each: not each.trial.later_outgo)


def test_net_assets_move_only_by_income_gains_costs_and_outgo(draws):
    """The plain program's income is yields times balances, and never what is left over."""
    for _, projection, start, outcome, _ in draws:
        ledger, opening = projection.ledger(start), projection.start_with(start)
        income, gains, costs, outgo = (
            by_month(outcome, name) for name in ("income", "gains", "costs", "outgo")
        )
        for ours, theirs in (
            (ledger.income - ledger.loan_interest, income),
            (ledger.gains, gains),
            (ledger.default_costs + ledger.investment_expenses, costs),
            (
                np.diff(ledger.book_value - ledger.borrowed, prepend=opening.book_value + opening.cash),
                income + gains - costs - outgo,
            ),
        ):
            assert ours == pytest.approx(theirs, **A_HUNDREDTH_OF_A_CENT)


def test_the_amount_needed_is_enough_and_no_less_would_be(draws):
    for each in draws:
        needed = each.projection.needed()
        assert each.trial.run(needed + 0.005).margin > 0 > each.trial.run(needed - 0.005).margin
        assert all(each.projection.margin(less) < 0 for less in np.linspace(0, needed - 0.005, 25))


def company_with(holdings, outgo=(0.0, *[10.0] * 60), rating="Baa2", **changes):
    tables = companies.TREASURY_CURVE, companies.SPREADS, companies.DEFAULTS
    buy = [{"term": 30, "rating": rating, "share": 1.0}]
    return replace(plain.Company(YEAR_END, holdings, list(outgo), *tables, buy, years=3), **changes)


def flat(rate):
    return dict.fromkeys(companies.TREASURY_CURVE, rate)


EDGES = {
    "no holdings": company_with([]),
    "cash alone": company_with([{"kind": "cash", "book_value": 700.0}]),
    "an IMR alone": company_with([{"kind": "imr", "book_value": 50.0}]),
    "an IMR that would pay the outgo": company_with([{"kind": "imr", "book_value": 5000.0}]),
    "a negative IMR alone": company_with([{"kind": "imr", "book_value": -50.0}]),
    "no outgo": company_with([BOND], outgo=[0.0]),
    "outgo only at month 0": company_with([BOND], outgo=[500.0]),
    "outgo only after the last year": company_with([BOND], outgo=[0.0] * 100 + [500.0]),
    "a bond that matures on the first day": company_with(
        [BOND | {"maturity_date": date(2027, 1, 1), "book_value": 999.0}]
    ),
    "a note that matures on the first day": company_with(
        [BOND | {"kind": "floating", "margin": 0.01, "maturity_date": date(2027, 1, 1), "book_value": 999.0}]
    ),
    "a call in the month of maturity": company_with(
        [BOND | {"maturity_date": date(2028, 1, 1), "call_date": date(2028, 1, 1), "market_value": 1030.0}]
    ),
    "a payment below the interest": company_with([BOND | {"kind": "amortizing", "payment": 1.0}]),
}


@pytest.mark.parametrize("name", EDGES)
def test_edges_agree(name):
    assert_agrees(drawn(EDGES[name], [companies.TREASURY_CURVE]))


def test_bonds_are_priced_at_a_yield_of_just_0():
    company = company_with([{"kind": "cash", "book_value": 700.0}], rating="treasury")
    assert_agrees(drawn(company, [flat(0.03), flat(0.0)]))


def test_bonds_that_are_worth_less_than_nothing_are_not_sold():
    """They were bought at a negative yield, and then interest soared."""
    company = company_with([{"kind": "cash", "book_value": 700.0}], rating="treasury")
    trial = plain.Trial(company, [flat(-0.02), flat(0.2)])
    ledger = companies.projection_of(company, trial.scenario).ledger(700)
    assert ledger.market_value[12] < 0 and not ledger.sold.any()
    assert ledger.borrowed == pytest.approx(by_month(trial.run(700), "loan"))


def test_the_search_ends_where_no_amount_is_enough():
    """Each bond costs more than its coupon, and the loan for that outgrows it."""
    company = company_with([], rating="treasury", shortfall="borrow", expense=0.02, years=29)
    scenario = [flat(0.001), flat(0.15)]
    assert all(plain.Trial(company, scenario).run(start).margin < -start for start in (1e3, 1e12))
    assert companies.projection_of(company, scenario).needed() == inf


def test_holdings_that_are_enough_are_found_where_more_cash_would_do_harm():
    bond = BOND | {
        "coupon": 0.0,
        "book_value": 960.0,
        "market_value": 960.0,
        "maturity_date": date(2027, 12, 1),
    }
    company = company_with([bond], rating="treasury", shortfall="borrow", expense=0.02, years=29)
    draw = plain.Trial(company, scenario := [flat(0.001), flat(0.15)])
    needed = companies.projection_of(company, scenario).needed()
    assert draw.run(1e6).margin < 0 < draw.run(needed + 0.005).margin and draw.run(needed - 0.005).margin < 0


def test_a_high_and_steep_curve_makes_the_last_payments_worth_nothing():
    """About one of a thousand of the Academy's paths has such a curve within a century."""
    steep = {1: 0.11, 10: 0.16, 20: 0.172, 30: 0.176}
    assert plain.discounting(steep)(360) < 1e-20 < plain.discounting(steep)(240)
    company = company_with([BOND | {"maturity_date": date(2066, 1, 1)}], outgo=[3.0] * 600)
    assert_agrees(drawn(company, [dict.fromkeys(steep, 0.04), steep]))


def test_a_curve_with_a_slipped_point_is_refused():
    scenario = [companies.TREASURY_CURVE] * 2 + [companies.TREASURY_CURVE | {30: 0.49}]
    with pytest.raises(DataError, match="At month 2, scenario drawn has par yields that no bonds could have"):
        companies.projection_of(company_with([BOND]), scenario)
