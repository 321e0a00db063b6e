"""Against textbook identities, outside figures, and sums worked by hand."""

import pandas as pd
import pytest

from dewitt import annuity_value, commutation_columns, get_mortality, life_expectancy
from dewitt.annuity.terms import Annuity, Terms

HALVING = get_mortality(pd.DataFrame({"age": [98, 99, 100], "male": [0.5, 0.5, 1], "female": [0.2, 0.5, 1]}))


def value(sex="male", age=65, **terms):
    return annuity_value("gar-1994", sex, age, 0.05, year=2026, **terms)


@pytest.mark.parametrize(
    ("terms", "expected"),
    [
        ({}, 1 + 0.5 + 0.25),
        ({"timing": "arrears"}, 0.5 + 0.25),
        ({"frequency": 2}, (1 + 0.75 + 0.5 + 0.375 + 0.25 + 0.125) / 2),
        ({"deferred_years": 1, "certain_years": 4}, 0.5 * 4),
        ({"deferred_years": 1, "timing": "arrears"}, 0.25),
        ({"deferred_years": 5}, 0),
        ({"term_years": 2}, 1.5),
        ({"select_years": 1, "select_factor": 0.5}, 1 + 0.75 + 0.375),
        ({"select_years": 9, "select_factor": 0}, 3),
        ({"survivor_fraction": 0.5}, 1.75 + 0.5 * (0.5 * 0.8 + 0.75 * 0.4)),
        ({"survivor_fraction": 0, "annuitant_fraction": 0}, 1 + 0.5 * 0.8 + 0.25 * 0.4),
        ({"survivor_fraction": 1, "deferred_years": 1}, 0.5 + 0.25 + 0.25 * 0.4),
        ({"survivor_fraction": 1, "joint_sex": "M", "joint_age_difference": 1}, 1 + 0.75 + 0.25),
    ],
)
def test_by_hand_with_no_interest(terms, expected):
    assert annuity_value(HALVING, "male", 98, 0, **terms) == pytest.approx(expected)


def test_life_expectancy_by_hand():
    assert life_expectancy(HALVING, "male", 98) == 1.25
    assert life_expectancy(HALVING, "male", 98, curtate=True) == 0.75


def test_monthly_values_follow_from_the_yearly_one():
    i, d, i12, d12 = 0.05, 0.05 / 1.05, 12 * (1.05 ** (1 / 12) - 1), 12 * (1 - 1.05 ** (-1 / 12))
    assert value(frequency=12) == pytest.approx((i * d * value() - (i - i12)) / (i12 * d12), rel=1e-11)
    assert value(frequency=12, fractional="woolhouse") == pytest.approx(value() - 11 / 24, rel=1e-12)
    assert value(frequency=12, fractional="woolhouse", timing="arrears") == pytest.approx(value() - 13 / 24)


@pytest.mark.parametrize("fractional", ["udd", "woolhouse"])
def test_the_parts_add_up(fractional):
    terms = {"frequency": 4, "fractional": fractional}
    later, certain = value(deferred_years=10, **terms), (1 - 1.05**-10) / (4 * (1 - 1.05**-0.25))
    assert value(term_years=10, **terms) + later == pytest.approx(value(**terms))
    assert value(certain_years=10, **terms) == pytest.approx(certain + later)
    either = value(survivor_fraction=1, joint_age=40, **terms)
    both = value(survivor_fraction=0, annuitant_fraction=0, joint_age=40, **terms)
    assert either + both == pytest.approx(value(**terms) + value("female", 40, **terms))


@pytest.mark.parametrize(
    ("sex", "expected"), [("male", [12.7554, 9.4502, 5.7156]), ("female", [13.3168, 10.1622, 6.3713])]
)
def test_the_2012_table_agrees_with_outside_figures(sex, expected):
    found = [annuity_value("iar-2012", sex, age, 0.05, year=2012, timing="arrears") for age in (65, 75, 85)]
    assert found == pytest.approx(expected, abs=0.00005)


def test_commutation_columns_give_the_annuity_and_the_insurance():
    first = commutation_columns("gar-1994", "male", 0.05, age=65, year=2026).loc[65]
    assert first["Dx"] == pytest.approx(100_000 * 1.05**-65)
    assert first["Nx"] / first["Dx"] == pytest.approx(value())
    assert first["Mx"] / first["Dx"] == pytest.approx(1 - 0.05 / 1.05 * value())


def test_the_typed_keywords_are_the_terms():
    assert list(Terms.__annotations__) == list(Annuity.model_fields)
