""" "1994 Group Annuity Mortality Table and 1994 Group Annuity Reserving Table", TSA 47 (1995)."""

from functools import cache

import numpy as np
import pytest

from dewitt import annuity_value, building, compare_tables, get_table, mortality_rate
from dewitt.building.carriere import curves
from tests.published.figures import MONTHLY, RECIPES, assert_reproduced, printed


@cache
def ungraduated(sex):
    rates, scale = (
        get_table(RECIPES / "inputs" / name) for name in ("experience-1988.csv", "improvement-1988-1994.csv")
    )
    return building.project(rates[sex], scale[sex], 6)


def carriere_parameters(sex):
    return printed("gam94-carriere-parameters").query("sex == @sex").set_index("parameter")["published"]


def test_ungraduated_rates_in_table_12():
    assert_reproduced(printed("gam94-ungraduated-1994"), lambda row: ungraduated(row.sex)[row.age], 239)


def test_margins_for_random_variation_in_tables_16_and_17():
    @cache
    def compared(table, sex, age, deferred_years):
        terms = {"timing": "arrears", "deferred_years": deferred_years}
        return compare_tables(table, table, 0.06, sex=sex, ages=age, lives=3000, **terms).iloc[0]

    def figure(row):
        found = compared(row.table, row.sex, row.age, row.deferral_years)
        return row.lives * found["base_annuity"] if row.quantity == "mean" else found[row.quantity]

    assert_reproduced(printed("gam94-random-variation"), figure, 120)


def test_generational_rates_in_tables_20_to_22():
    def figure(row):
        return mortality_rate("gar-1994", row.sex, row.age, year=row.calendar_year)

    assert_reproduced(printed("gar94-generational-rates"), figure, 470)


def test_annuities_in_table_23():
    def figure(row):
        def value(table):
            return annuity_value(table, row.sex, row.age, row.interest, year=row.issue_year, **MONTHLY)

        if row.quantity == "annuity":
            return value("gar-1994" if row.scale else row.table)
        return round(value("gar-1994"), 3) / round(value(row.denominator_table), 3)  # as the paper divides

    assert_reproduced(printed("gar94-annuities"), figure, 218)


def test_a_fit_finds_carrieres_nine_parameters_for_men():
    found = building.fit_carriere(ungraduated("male").round(6).loc[:108], "male").attrs["parameters"]
    rows = printed("gam94-carriere-parameters").query("sex == 'male'")
    unit_in_fourth_figure = [0.01 if abs(value) >= 10 else 0.001 for value in rows["published"]]
    assert_reproduced(rows.assign(tolerance=unit_in_fourth_figure), lambda row: found[row.parameter], 9)


@pytest.mark.parametrize(("sex", "loss"), [("male", 0.4798), ("female", 0.8498)])
def test_a_fit_is_at_least_as_close_as_carrieres_own(sex, loss):
    """His parameters for women cannot be found again: two of the curves nearly cancel."""
    rates = ungraduated(sex).round(6).loc[:108]
    his = carriere_parameters(sex).to_numpy(float).reshape(3, 3)
    errors = curves(rates.index.to_numpy(float), his[:, 1:].ravel(), sex) @ his[:, 0] + np.log(
        -np.log1p(-rates)
    )
    assert errors @ errors == pytest.approx(loss, abs=0.00005)
    assert building.fit_carriere(rates, sex).attrs["parameters"]["loss"] <= errors @ errors
