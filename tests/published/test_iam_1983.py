""" "Derivation of the 1983 Table a", TSA 33 (1981)."""

from functools import cache

import pandas as pd

from dewitt import annuity_value, building, commutation_columns, compare_tables, get_table, mortality_rate
from tests.published.figures import assert_reproduced, printed, rebuilt, timing

columns = cache(commutation_columns)


def annuity(row, table, **terms):
    terms |= {"timing": timing(row), "certain_years": row.certain_years}
    return annuity_value(table, row.sex, row.age, row.interest, **terms)


def test_commutation_columns():
    def figure(row):
        return columns(row.table, row.sex, row.interest or 0, radix=row.radix).at[row.age, f"{row.function}x"]

    assert_reproduced(printed("iam1983-commutation"), figure, 1774)


def test_annuity_values_in_table_17():
    assert_reproduced(printed("iam1983-annuity-values"), lambda row: annuity(row, row.table), 273)


def test_ratios_of_annuity_values():
    def figure(row):
        life = {"sex": row.sex, "ages": row.age, "timing": timing(row), "certain_years": row.certain_years}
        base = {"base_sex": row.base_sex, "base_interest": row.base_interest}
        ratio = compare_tables(row.table, row.base_table, row.interest, **life, **base).at[0, "annuity_ratio"]
        return {"ratio": ratio, "percent": 100 * ratio, "percent_excess": 100 * (ratio - 1)}[row.measure]

    assert_reproduced(printed("iam1983-annuity-ratios"), figure, 178)


def test_mortality_capped_at_high_ages():
    def figure(row):
        value = annuity(row, get_table(row.table).apply(building.cap, at_most=row.q_cap or 1))
        return value if row.measure == "value" else value / annuity(row, row.table)

    assert_reproduced(printed("iam1983-capped-mortality"), figure, 24)


def test_select_mortality_in_table_b4():
    def figure(row):
        value = annuity(row, row.table, select_years=row.select_years, select_factor=row.select_factor)
        return value if row.measure == "value" else 100 * value / annuity(row, row.table)

    assert_reproduced(printed("iam1983-select"), figure, 35)


def test_rates_and_their_ratios_in_tables_14_and_15():
    def figure(row):
        if row.measure == "q_per_1000":
            return 1000 * mortality_rate(row.table, row.sex, row.age)
        ratio = compare_tables(row.table, row.base_table, sex=row.sex, ages=row.age).at[0, "rate_ratio"]
        return 100 * ratio if row.measure == "percent" else ratio

    assert_reproduced(printed("iam1983-rate-comparisons"), figure, 198)


def test_improvement_in_tables_12_and_21():
    """The paper's rates are per 100,000 and for groups of ages, each of which stands here as one age."""

    @cache
    def scale(before, after, years):
        return building.scale_between(pd.Series([before]), pd.Series([after]), years)

    def figure(row):
        yearly = scale(row.from_rate, row.to_rate, row.to_year - row.from_year)
        if row.measure == "projected_rate":
            return (
                1e5 * building.project(pd.Series([row.rate_1980 / 1e5]), yearly, row.projected_year - 1980)[0]
            )
        return yearly[0] * (100 if row.measure == "annual_improvement_percent" else 1)

    assert_reproduced(printed("iam1983-improvement-rates"), figure, 582)


def test_both_tables_from_the_1973_experience():
    assert_reproduced(printed("iam1983-derivation"), lambda row: rebuilt(row.table).at[row.age, row.sex], 444)
