"""Ray M. Peterson, "Group Annuity Mortality", TSA 4 (1952)."""

from fractions import Fraction
from functools import cache

from dewitt import annuity_value, building, commutation_columns, compare_tables, get_table, life_expectancy
from tests.published.figures import MONTHLY, assert_reproduced, mortality, printed, rebuilt

columns = cache(commutation_columns)


@cache
def pension(basis, sex, age, interest, year=None, certain_years=0, deferred=None):
    """Monthly: by default from 65, or from now for those who are older."""
    deferred = max(65 - age, 0) if deferred is None else deferred
    return annuity_value(
        basis, sex, age, interest, year=year, deferred_years=deferred, certain_years=certain_years, **MONTHLY
    )


def static(row):
    return mortality(row.table, setback=row.setback)


def generational(row):
    multiple = float(Fraction(getattr(row, "base_q_multiple", 1)))
    return mortality(row.base_table, row.base_scale, base_year=1951, multiplier=multiple)


def with_tolerances(rows, **by_function):
    """Peterson rounds every step of a column by hand. These allow for that, as dewitt does not round."""
    return rows.assign(
        tolerance=rows["function"].map(by_function).combine_first(rows["tolerance"].astype(float))
    )


def test_commutation_columns():
    def figure(row):
        if row.function == "q":
            return get_table(row.table).at[row.age, row.sex]
        return columns(row.table, row.sex, row.interest, radix=row.radix).at[row.age, f"{row.function}x"]

    rows = with_tolerances(printed("ga1951-commutation"), l=0.0005, d=0.0005, D=0.0005, N=0.005)
    assert_reproduced(rows, figure, 805)


def test_generation_tables_of_appendix_d():
    def figure(row):
        if (row.function, row.age) == ("q", 110):
            return get_table(row.table).at[110, row.sex]  # printed as 0.999999, which a valuation takes as 1
        basis = mortality(row.table, row.scale, base_year=row.base_year)
        table = columns(basis, row.sex, row.interest, age=row.radix_age, year=1951, radix=row.radix)
        return table.at[row.age, f"{row.function}x"]

    rows = with_tolerances(printed("ga1951-generation-tables"), l=0.025, d=0.006, D=0.006, N=0.15)
    # Two rates lie very near a half, and Peterson's rounding of each year's rate tips them over it.
    tipped = rows.query(
        "function == 'q' and ((age_in_1952 == 45 and age == 65) or (age_in_1952 == 65 and age == 85))"
    )
    assert_reproduced(rows.drop(tipped.index), figure, 1618)


def test_ratios_of_rates_in_table_9():
    def figure(row):
        projection = {"base_year": 1950, "project_to": 1950 + row.years_projected} if row.scale else {}
        basis = mortality(row.table, row.scale, setback=row.setback, decimals=6, **projection)
        return compare_tables(basis, row.base_table, sex=row.sex, ages=row.age).at[0, "rate_ratio"]

    assert_reproduced(printed("ga1951-rate-ratios"), figure, 143)


def test_annuity_values_in_table_10():
    def figure(row):
        value, base = (
            pension(basis, row.sex, row.age, row.interest, deferred=row.deferred_years)
            for basis in (static(row), "ga-1951")
        )
        return value if row.measure == "value" else 100 * value / base

    assert_reproduced(printed("ga1951-annuity-values"), figure, 90)


def test_rise_from_projection_in_table_16():
    def figure(row):
        projected = mortality(row.table, row.scale, base_year=row.base_year)
        life = row.sex, row.age, row.interest
        return 100 * (pension(projected, *life, row.valuation_year) / pension(row.table, *life) - 1)

    assert_reproduced(printed("ga1951-projection-increase"), figure, 24)


def test_reserve_ratios_in_tables_17_18_and_21():
    def figure(row):
        base = pension(generational(row), row.sex, row.attained_age, row.base_interest, row.valuation_year)
        return 100 * pension(static(row), row.sex, row.attained_age, row.interest) / base

    assert_reproduced(printed("ga1951-reserve-ratios"), figure, 337)


def test_contributory_plan_in_table_19():
    def reserve(row, basis, interest):
        table = columns(basis, row.sex, interest, age=row.age, year=row.valuation_year)
        insurance = (table.at[row.age, "Mx"] - table.at[row.retirement_age, "Mx"]) / table.at[row.age, "Dx"]
        annuity = pension(basis, row.sex, row.age, interest, row.valuation_year, row.certain_years)
        return annuity + row.death_benefit_per_unit_income * insurance

    def figure(row):
        return (
            100 * reserve(row, static(row), row.interest) / reserve(row, generational(row), row.base_interest)
        )

    assert_reproduced(printed("ga1951-contributory-plan"), figure, 32)


def test_model_office_in_tables_20_and_22():
    in_force = printed("ga1951-model-office-in-force").groupby(["office", "valuation_year"])

    def reserve(row, basis, interest):
        lives = in_force.get_group((row.office, row.valuation_year)).itertuples()
        return sum(
            life.annual_income * pension(basis, life.sex, life.attained_age, interest, row.valuation_year)
            for life in lives
        )

    def figure(row):
        return (
            100 * reserve(row, static(row), row.interest) / reserve(row, generational(row), row.base_interest)
        )

    assert_reproduced(printed("ga1951-model-office"), figure, 32)


def test_setbacks_for_women_in_table_23():
    def figure(row):
        basis = mortality(row.table, row.scale, base_year=row.base_year)
        life = {"sex": "female", "ages": row.attained_age, "years": row.valuation_year}
        terms = {"deferred_years": row.deferred_years, **MONTHLY}
        return compare_tables(basis, basis, row.interest, base_sex="male", **life, **terms).at[0, "setback"]

    assert_reproduced(printed("ga1951-female-setback"), figure, 27)


def test_life_expectancies_in_table_24():
    def figure(row):
        basis = mortality(row.table, row.scale, base_year=row.base_year)
        return life_expectancy(basis, row.sex, row.age, year=row.valuation_year)

    assert_reproduced(printed("ga1951-life-expectancy"), figure, 80)


def test_effect_of_the_margin():
    def figure(row):
        unloaded = mortality(row.table, multiplier=float(Fraction(row.base_q_multiple)))
        compared = compare_tables(row.table, unloaded, row.interest, sex=row.sex, ages=row.age, **MONTHLY)
        return 100 * (compared.at[0, "annuity_ratio"] - 1)

    assert_reproduced(printed("ga1951-margin-effect"), figure, 5)


def test_each_step_of_the_derivation_from_the_printed_rates_before_it():
    @cache
    def derived(sex):
        table = get_table("ga-1951")[sex]
        filled = building.close(
            building.bridge(table, [53, 54, 55, 65, 66]).loc[: 102 + (sex == "female")], 110
        )
        polynomial = (filled.index > 102 + (sex == "female")) | filled.index.isin(range(56, 65))
        return filled.where(polynomial, rebuilt("ga-1951")[sex])

    assert_reproduced(printed("ga1951-derivation"), lambda row: derived(row.sex)[row.age], 212)
