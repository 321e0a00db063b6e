"""R. J. Johansen, "Annuity 2000 Mortality Tables", TSA 1995-96 Reports."""

from functools import cache

from dewitt import annuity_value, building, commutation_columns, get_table, life_expectancy
from tests.published.figures import assert_reproduced, printed


def test_single_premiums_in_table_4():
    def figure(row):
        def value(table, sex):
            return annuity_value(table, sex, row.age, row.interest, timing="arrears")

        if row.quantity == "annuity":
            return value(row.table, row.sex)
        # The paper divides its rounded values.
        return round(value(row.table, row.sex), 3) / round(
            value(row.denominator_table, row.denominator_sex), 3
        )

    assert_reproduced(printed("annuity2000-single-premiums"), figure, 192)


def test_life_expectancies_in_appendix_a():
    rows = printed("annuity2000-life-expectancy")
    assert_reproduced(rows, lambda row: life_expectancy(row.table, row.sex, row.age), 444)


def test_blended_tables_in_appendix_b():
    @cache
    def blended(table, male_share, pivot_age):
        rates = get_table(table)
        return building.blend(rates["male"], rates["female"], male_share, pivot_age)

    rows = printed("annuity2000-blended")
    assert_reproduced(rows, lambda row: blended(row.table, row.male_share, row.pivot_age)[row.age], 776)


def test_blending_ratios_in_appendix_b():
    def figure(row):
        men, women = (commutation_columns(row.table, sex, 0).at[row.pivot_age, "lx"] for sex in ("M", "F"))
        return (men + women) * (
            row.male_share / men if row.quantity == "MR" else (1 - row.male_share) / women
        )

    assert_reproduced(printed("annuity2000-blend-ratios"), figure, 14)
