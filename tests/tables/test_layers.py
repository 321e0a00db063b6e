"""Select tables, tables before the start and for a joint life, and factors, in annuity values."""

from math import prod

import pandas as pd
import pytest

import dewitt
from tests.support import BASIS, DATA, LIFE
from tests.support import dewitt as run

SELECT = DATA / "tables/select-table/t.xml"
CASE = DATA / "benefits"


def test_xtbml_gives_both_its_select_and_its_ultimate_table():
    assert dewitt.annuity_value(SELECT, "M", 65, 0.05) == pytest.approx(12.057, abs=5e-4)
    assert dewitt.annuity_value(f"{SELECT}#2", "M", 65, 0.05) == pytest.approx(11.9995, abs=5e-5)
    assert dewitt.annuity_value(SELECT, "M", 65, 0.05, years_since_issue=1) == pytest.approx(
        11.9995, abs=5e-5
    )
    apart = dewitt.get_mortality(f"{SELECT}#2", select=f"{SELECT}#1")
    assert dewitt.mortality_rate(apart, "M", 65) == 0.00773
    assert "12.057" in run("factors", SELECT, "--interest", "5%", "--age", "65").out


def flat(rate, first, last, ends=False):
    ages = range(first, last + 1)
    return pd.DataFrame({"age": ages, "rate": [1 if ends and age == last else rate for age in ages]})


def test_each_age_takes_the_first_table_that_has_it():
    select = pd.DataFrame({"issue_age": 58, "duration": [1, 2, 3, 4], "rate": [0.51, 0.52, 0.53, 0.54]})
    factors = pd.DataFrame({"age": 60, "year_from": [1, 5], "year_to": [4, None], "rate": [1, 0.5]})
    mortality = dewitt.get_mortality(
        flat(0.2, 64, 100, ends=True), before_start=flat(0.01, 20, 62), select=select, factors=factors
    )
    # From 58, for a start at 60: two years before it, two select, the earlier table at 62, the first rate at 63.
    rates = [0.01, 0.01, 0.53, 0.54, 0.5 * 0.01, *[0.5 * 0.2] * 37, 1]
    expected = sum(prod(1 - rate for rate in rates[:years]) for years in range(2, 44))
    assert dewitt.annuity_value(mortality, "F", 58, 0, deferred_years=2) == pytest.approx(expected)


def test_the_joint_life_takes_its_own_table():
    mortality = dewitt.get_mortality(flat(0.5, 20, 100, ends=True), joint=flat(0.25, 20, 90))
    both = dewitt.annuity_value(mortality, "M", 60, 0, survivor_fraction=1, term_years=2)
    assert both == pytest.approx(1 + (1 - 0.5 * 0.25))


def test_an_age_may_have_a_fraction():
    """Deaths are uniform, so of 1 alive at 99, there are 0.9 at 99.25, 0.6 at 100 and 0.45 at 100.25."""
    table = flat(0.4, 20, 100, ends=True)
    assert dewitt.annuity_value(table, "M", 99.25, 0) == pytest.approx(1 + 0.45 / 0.9)
    assert dewitt.life_expectancy(table, "M", 99.25) == pytest.approx((0.75 * (0.9 + 0.6) / 2 + 0.3) / 0.9)
    assert dewitt.annuity_factors(table, 0, sex="M", ages="99,99.25")["annuity"].tolist() == pytest.approx(
        [1.6, 1.5]
    )


def test_a_factor_agrees_with_the_valuation_of_the_same_life(office):
    """The life is 70 and a quarter at the valuation date, and was 67 at issue."""
    own = f'[mortality.own]\ntable = "iar-2012"\nselect = "{CASE}/select.csv"\nfactors = "{CASE}/factors.csv"'
    office.set_up(rest=BASIS.replace("gar-1994", "own") + own)
    life = LIFE | {"birth_date": "1956-10-01", "issue_date": "2024-03-01", "start_date": "2024-04-01"}
    mortality = dewitt.get_mortality("own", config=office.config)
    factor = dewitt.annuity_value(mortality, "M", 70.25, 0.05, year=2026, frequency=12, years_since_issue=3)
    assert office.kernel([life])["main"].item() == pytest.approx(12_000 * factor, rel=1e-12)
    batch, _, _ = office.classified([life | {"issue_date": ""}])
    assert "a select table" in batch.rejects()["reason"].item()


@pytest.mark.parametrize(
    ("key", "content", "message"),
    [
        (
            "select",
            "issue_age,duration,male,female\n60,0,0.1,0.1",
            "line 2: duration is 0. Count contract years from 1",
        ),
        (
            "select",
            "issue_age,duration,male,female\n60,1,1.2,0.1",
            "line 2: male is 1.2, which is not from 0 to 1",
        ),
        ("select", "issue_age,duration,rate\n60,1,0.1\n60,3,0.1", "a gap in the durations of issue age 60"),
        (
            "select",
            "issue_age,duration,rate\n60,1,0.1\n60,1,0.1",
            "line 3: issue age 60 and duration 1 are there twice",
        ),
        ("select", "age,male,female\n60,0.1,0.1", "It needs issue_age, duration, male and female"),
        ("factors", "age,male,female\n60,95,90", "Write 95% as 0.95"),
        ("factors", "age,year_from,year_to,rate\n60,1,5,0.9", "no factor for age 60 in contract year 6"),
        ("factors", "age,year_from,year_to,rate\n60,1,5,1\n60,5,,1", "line 3: age 60 has two factors"),
        ("factors", "age,year_from,rate\n60,1,1", "only one of year_from and year_to"),
        ("factors", "age,rate\n60,1\n62,1", "a gap in its ages"),
        ("factors", "age,male\n60,1", "has no female rates"),
    ],
)
def test_a_wrong_file_is_named(office, key, content, message):
    office.write("own.csv", content)
    own = f'[mortality.own]\ntable = "gam-1983"\n{key} = "own.csv"'
    error = (
        office.set_up([LIFE | {"sex": "F"}], BASIS.replace("gar-1994", "own") + own)
        .run("value", status=2)
        .err
    )
    assert "own.csv" in error and message in error
