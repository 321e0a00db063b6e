"""Accrued interest, yields, spreads and durations against QuantLib, on 30/360 with no holidays."""

from datetime import date

import numpy as np
import pytest
import QuantLib as ql

from dewitt.assets.holding import Lot, holding_of, payments_of
from dewitt.assets.treasury import treasury_curve
from tests.companies import TREASURY_CURVE, path_of
from tests.oracle import number

CLOSE, THIRTY_360, NO_HOLIDAYS = ql.Date(1, 1, 2027), ql.Thirty360(ql.Thirty360.European), ql.NullCalendar()
"""A valuation at 31 December is made at the start of the next day."""
TREASURY = treasury_curve(path_of([TREASURY_CURVE]))
BONDS = [
    (0.05, 2, 2037, 3),
    (0.0725, 1, 2028, 11),
    (0.031, 4, 2066, 5),
    (0.06, 12, 2030, 8),
    (0.0, 2, 2045, 7),
]


@pytest.fixture(autouse=True)
def _today():
    ql.Settings.instance().evaluationDate = CLOSE


def schedule_to(maturity, frequency, start=CLOSE - ql.Period(2, ql.Years)):  # noqa: B008
    period, as_it_falls = ql.Period(12 // frequency, ql.Months), ql.Unadjusted
    return ql.Schedule(
        start, maturity, period, NO_HOLIDAYS, as_it_falls, as_it_falls, ql.DateGeneration.Backward, False
    )


def both(coupon, frequency, maturity, kind="bond"):
    """Our holding of 100 of par, and QuantLib's bond."""
    day = number(maturity) - number(date(2027, 1, 1))
    lot = Lot("A", "all", "all", kind, 97.5, 100.0, 93.25, 6, coupon, frequency, day)
    schedule = schedule_to(ql.Date.from_date(maturity), frequency)
    return holding_of(lot, TREASURY, {}), ql.FixedRateBond(0, 100.0, schedule, [coupon], THIRTY_360)


def clean(price):
    return ql.BondPrice(price, ql.BondPrice.Clean)


def yield_of(bond, price):
    return ql.BondFunctions.bondYield(bond, clean(price), THIRTY_360, ql.Continuous, ql.Annual, CLOSE, 1e-13)


@pytest.fixture(scope="module")
def curve():
    """QuantLib's own bootstrap, from a par bond at each half year."""
    ql.Settings.instance().evaluationDate = CLOSE
    helpers = [
        ql.FixedRateBondHelper(
            ql.QuoteHandle(ql.SimpleQuote(100.0)),
            0,
            100.0,
            schedule_to(CLOSE + ql.Period(6 * half, ql.Months), 2, CLOSE),
            [float(np.interp(half / 2, list(TREASURY_CURVE), list(TREASURY_CURVE.values())))],
            THIRTY_360,
        )
        for half in range(1, 61)
    ]
    made = ql.PiecewiseLogLinearDiscount(CLOSE, helpers, THIRTY_360)
    made.enableExtrapolation()
    return made


def test_the_treasury_curve_is_the_same_between_its_terms_and_past_them(curve):
    years = np.arange(600) / 12
    assert TREASURY.discount(years) == pytest.approx(
        [curve.discount(float(each)) for each in years], abs=1e-9
    )


@pytest.mark.parametrize("day", [2, 15, 28])
@pytest.mark.parametrize(("coupon", "frequency", "year", "month"), BONDS)
def test_accrued_interest_is_the_same_and_the_grid_hardly_moves_a_yield(coupon, frequency, year, month, day):
    holding, bond = both(coupon, frequency, date(year, month, day))
    assert holding.accrued == pytest.approx(bond.accruedAmount(CLOSE), abs=1e-12)
    # Sharing a flow between two months adds at most (yield / 12)^2 / 8 to its value.
    most = (holding.book_yield / 12) ** 2 / 8 / holding.duration
    assert 0 < holding.book_yield - yield_of(bond, 97.5) < 1.01 * most


@pytest.mark.parametrize(("coupon", "frequency", "year", "month"), [each for each in BONDS if each[1] < 12])
def test_on_the_grid_the_yield_spread_and_duration_are_the_same(curve, coupon, frequency, year, month):
    holding, bond = both(coupon, frequency, date(year, month, 1))
    assert holding.book_yield == pytest.approx(yield_of(bond, 97.5), abs=1e-10)
    spread = ql.BondFunctions.zSpread(
        bond, clean(93.25), curve, THIRTY_360, ql.Continuous, ql.Annual, CLOSE, 1e-13
    )
    assert holding.spread == pytest.approx(spread, abs=1e-9)

    def value_at(spread):
        shifted = ql.ZeroSpreadedTermStructure(
            ql.YieldTermStructureHandle(curve), ql.QuoteHandle(ql.SimpleQuote(spread))
        )
        shifted.enableExtrapolation()
        return ql.CashFlows.npv(bond.cashflows(), ql.YieldTermStructureHandle(shifted), False, CLOSE)

    duration = (value_at(spread - 1e-6) - value_at(spread + 1e-6)) / 2e-6 / value_at(spread)
    assert holding.duration == pytest.approx(duration, abs=1e-6)


def test_a_level_loan_repays_the_same_principal():
    holding, _ = both(0.06, 12, date(2041, 12, 15), "amortizing")
    owed = np.array(ql.sinkingNotionals(ql.Period(15, ql.Years), ql.Monthly, 0.06, 100.0))
    assert payments_of(holding.lot, {}).principal == pytest.approx(-np.diff(owed), abs=1e-10)
