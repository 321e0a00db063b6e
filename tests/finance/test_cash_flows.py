import numpy as np
import pytest

from dewitt.finance.cash_flows import CashFlows, present_value, yield_of
from dewitt.finance.curve import Curve, flat, from_segments
from dewitt.finance.durations import durations

YEARS = np.arange(1.0, 4)


def test_a_flat_rate_discounts_and_accumulates_at_every_term():
    years = np.array([-2.5, 0, 0.25, 1, 80])
    assert flat(0.05).discount(years) == pytest.approx(1.05**-years, rel=1e-14)
    assert flat(0.05).spot(years[1:]) == pytest.approx(0.05)
    assert flat(0.05).interest(2) == pytest.approx(0.1025)


def test_a_locked_in_curve_discounts_at_its_forward_rates():
    curve = Curve(np.array([1.0, 2.0]), np.array([0.03, 0.04]), since=1.0)
    assert curve.discount([-1, 1]) == pytest.approx([1.03, 1.03 / 1.04**2])


def test_each_set_of_flows_has_a_present_value():
    flows = CashFlows(YEARS, np.array([[5, 5, 105], [0, 110.25, 0]]))
    assert present_value(flows, flat(0.05)) == pytest.approx([100, 100])


@pytest.mark.parametrize("roots", [[0.123, -0.14], [0.1, 0.2], [0.05, 0.1, 0.3], [-0.2], [0.0], [1.0]])
def test_a_yield_is_the_greatest_rate_at_which_the_value_falls_through_0(roots):
    amounts = -100 * np.poly(1 + np.array(roots))
    found = yield_of(CashFlows(np.arange(len(amounts)), amounts))
    assert found == (pytest.approx(max(roots), abs=1e-9), None)


def test_a_yield_is_not_a_rate_at_which_the_value_rises():
    assert yield_of(CashFlows(YEARS, np.array([100, -230, 132]))).rate == pytest.approx(0.1)


@pytest.mark.parametrize(
    ("amounts", "why"),
    [
        ([5, 5, 5], "nothing is invested"),
        ([0, 0, 0], "nothing is invested"),
        ([-100, 300, 0], "above 0 at every rate"),
        ([-100, 10, -5], "below 0 at every rate"),
        ([100, -110, 0], "only rises"),
    ],
)
def test_flows_with_no_yield_say_why(amounts, why):
    found = yield_of(CashFlows(YEARS, np.array(amounts)))
    assert np.isnan(found.rate) and why in found.why_none


def test_a_par_bond_has_the_textbook_durations():
    found = durations(CashFlows(np.arange(1.0, 11), np.array([5] * 9 + [105])), flat(0.05))
    assert found.modified == pytest.approx((1 - 1.05**-10) / 0.05)
    assert found.macaulay == pytest.approx(1.05 * found.modified)
    assert found.key_rates.sum() == pytest.approx(found.modified)


@pytest.mark.parametrize(
    ("years", "shares"), [(0.5, [1, 0, 0, 0, 0, 0]), (7, [0, 0, 0.6, 0.4, 0, 0]), (40, [0, 0, 0, 0, 0, 1])]
)
def test_one_flow_is_shared_between_the_key_terms_around_it(years, shares):
    found = durations(CashFlows(np.array([float(years)]), np.array([100])), flat(0.04))
    assert found.key_rates == pytest.approx(np.array(shares) * years / 1.04)
    assert found.convexity == pytest.approx(years * (years + 1) / 1.04**2)


def test_segment_rates_accumulate_at_the_first_before_their_date():
    assert from_segments([0.03, 0.04, 0.05]).discount([-2, 7]) == pytest.approx([1.03**2, 1.04**-7])
