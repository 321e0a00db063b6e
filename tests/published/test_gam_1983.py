""" "Development of the 1983 Group Annuity Mortality Table", TSA 35 (1983)."""

from functools import cache

import numpy as np

from dewitt import annuity_value, building, commutation_columns, compare_tables, get_table
from tests.published.figures import MONTHLY, assert_reproduced, mortality, printed

columns = cache(commutation_columns)


def by_age(rows, sex):
    return rows[rows["sex"] == sex].set_index("age")["published"]


def test_scale_z_from_x_and_y_in_table_15():
    rows = printed("gam83-scales-xyz")
    x, y, z = (rows[rows["scale"] == name] for name in "XYZ")

    def figure(row):
        return building.compound_scales(by_age(x, row.sex), 9, by_age(y, row.sex), 8)[row.age]

    assert_reproduced(z, figure, 32)


def test_unadjusted_rates_in_table_16():
    rows = printed("gam83-unadjusted-rates")
    old, scale, new = (rows[rows["quantity"] == name] for name in ("q_1966", "scale_z", "q_1983_unadjusted"))

    def figure(row):
        rates = building.pivots(get_table("gam-1966-experience")[row.sex], "25-100:5")
        assert rates.to_dict() == by_age(old, row.sex).to_dict()
        return building.project(rates, by_age(scale, row.sex), 17)[row.age]

    assert_reproduced(new, figure, 32)


def test_projected_annuities_in_tables_21_and_22():
    def figure(row):
        basis = mortality(row.table, row.scale, base_year=row.base_year, setback=row.setback)
        return annuity_value(basis, row.sex, row.age, row.interest, year=row.valuation_year, **MONTHLY)

    assert_reproduced(printed("gam83-projected-annuities"), figure, 111)


def test_setbacks_in_tables_21_and_22():
    rows = printed("gam83-setbacks")
    weights = rows.dropna(subset="female_age").groupby("female_age")["weight_percent"].first()

    @cache
    def setbacks(year, interest):
        basis = mortality("gam-1983", "scale-h", base_year=1983)
        lives = {"sex": "female", "base_sex": "male", "ages": weights.index, "years": year}
        return compare_tables(basis, basis, interest, **lives, **MONTHLY).set_index("age")["setback"]

    def figure(row):
        found = setbacks(row.valuation_year, row.interest)
        return found[row.female_age] if row.female_age else np.average(found, weights=weights.astype(float))

    assert_reproduced(rows, figure, 32)


def test_commutation_columns_in_tables_23_to_28():
    def figure(row):
        return columns(row.table, row.sex, row.interest, radix=row.radix).at[row.age, row.function]

    assert_reproduced(printed("gam83-commutation"), figure, 2378)


def test_annuities_against_the_1971_table_in_table_29():
    def figure(row):
        def value(table):
            return annuity_value(table, row.sex, row.age, row.interest, **MONTHLY)

        if row.quantity == "annuity":
            return value(row.table)
        return round(value(row.table), 3) / round(value(row.denominator_table), 3)  # as the paper divides

    assert_reproduced(printed("gam83-versus-gam71-annuities"), figure, 80)
