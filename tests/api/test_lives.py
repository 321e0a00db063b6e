import math
import subprocess
import sys

import pandas as pd
import pytest

import dewitt
from dewitt.core.errors import ConfigError


def test_a_table_is_a_frame_by_age_that_the_user_may_change():
    table = dewitt.get_table("gam-1983")
    assert (table.index.name, list(table), table.at[65, "male"]) == ("age", ["male", "female"], 0.015592)
    table.loc[65] = 0.5
    assert dewitt.mortality_rate(table, "M", 65) == 0.5
    assert dewitt.mortality_rate("gam-1983", "M", 65) == 0.015592


def test_generational_tables_by_year_by_birth_and_by_default():
    assert dewitt.get_table("iar-2012", year=2032, ages=85).at[85, "male"] == 0.047976
    assert dewitt.get_table("iar-2012", birth_year=1947).at[85, "male"] == 0.047976
    assert dewitt.get_table("gar-1994").equals(dewitt.get_table("gam-1994-static"))


def test_a_scale_by_year_can_be_read_and_handed_back(tmp_path):
    (tmp_path / "mp.csv").write_text("age,2020,2021\n65,0.01,0.02\n66,0.03,0.04\n")
    scale = dewitt.get_table(tmp_path / "mp.csv")
    assert scale.at[(66, 2020), "male"] == 0.03
    assert dewitt.get_table(scale, birth_year=1955)["male"].tolist() == [0.01, 0.04]
    basis = dewitt.get_mortality("gam-1983", scale, base_year=2020)
    assert dewitt.mortality_rate(basis, "male", 65, year=2022) == pytest.approx(0.015592 * 0.98**2)


def test_a_series_serves_both_sexes():
    assert dewitt.mortality_rate(dewitt.get_table("gam-1983")["male"], "female", 65) == 0.015592


def test_a_configs_own_mortality_with_paths_relative_to_it(tmp_path):
    dewitt.get_table("gam-1983").to_csv(tmp_path / "ours.csv")
    config = tmp_path / "dewitt.toml"
    config.write_text('output = "out"\n[mortality.Own]\ntable = "ours.csv"\nmultiplier = 0.5\n')
    assert dewitt.get_table("own", config=config).at[65, "male"] == 0.007796
    assert dewitt.mortality_rate(dewitt.get_mortality("own", setback=1, config=config), "M", 66) == 0.007796
    with pytest.raises(ConfigError, match="Did you mean 'own'"):
        dewitt.get_mortality("onw", config=config)


def test_factors_have_a_row_for_each_sex_year_and_age():
    found = dewitt.annuity_factors("iar-2012", "5%", ages="65-85:10", years=[2012, 2030], timing="arrears")
    assert list(found) == ["sex", "year", "age", "annuity", "life_expectancy"]
    assert len(found) == 12
    assert found.query("sex == 'female' and year == 2012")["annuity"].round(4).tolist() == [
        13.3168,
        10.1622,
        6.3713,
    ]


def test_the_list_has_the_generational_tables_and_every_source():
    tables = dewitt.list_tables()
    assert len(tables) == 31 and tables["source"].all()
    assert tables.loc["gar-1994", ["kind", "base_year"]].tolist() == ["generational", 1994]


@pytest.mark.parametrize("years", [-2, 0, 3])
@pytest.mark.parametrize("terms", [{}, {"deferred_years": 5}, {"survivor_fraction": 0.5, "joint_age": 60}])
def test_a_comparison_finds_a_known_setback(years, terms):
    moved = dewitt.get_mortality("gar-1994", setback=years)
    found = dewitt.compare_tables(moved, "gar-1994", 0.05, ages=70, years=2026, **terms)
    assert found["setback"].tolist() == pytest.approx([years, years], abs=1e-9)


def test_what_cannot_be_reached_is_empty():
    assert (
        dewitt.compare_tables("gam-1983", "gam-1983", 0, base_interest=0.2, ages=50)["setback"].isna().all()
    )
    found = dewitt.compare_tables("gam-1983", "gam-1983", 0.05, sex="M", ages=109, lives=1).iloc[0]
    q = 0.760215
    assert found["standard_deviation"] == pytest.approx(math.sqrt(q * (1 - q)) / 1.05)
    assert found["margin_1sd"] == pytest.approx(math.sqrt(q * (1 - q)) / q)
    assert math.isnan(found["margin_2sd"])


def annuity(**changes):
    return dewitt.annuity_value(
        **{"mortality": "gam-1983", "sex": "M", "age": 65, "interest": 0.05} | changes
    )


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: annuity(interest=5), "interest = 5: .* write 5% as 0.05"),
        (lambda: annuity(sex="U"), "write male or female"),
        (lambda: annuity(age=-1), "age = -1"),
        (lambda: annuity(age=None), "age = None"),
        (lambda: annuity(age=111), "ages 5 to 110, and none for 111"),
        (lambda: annuity(mortality="gar-1994"), "Give the year"),
        (lambda: annuity(mortality=3), "of type int"),
        (lambda: annuity(mortality=dewitt.get_table("gam-1983") * 1000), "per thousand"),
        (lambda: annuity(mortality=dewitt.get_table("gam-1983").loc[:70]), "ends at age 70"),
        (lambda: annuity(mortality=pd.DataFrame()), "A table needs|no rows"),
        (lambda: annuity(frequency=3), "1, 2, 4 or 12"),
        (lambda: annuity(certain=10), "Did you mean 'certain_years'"),
        (lambda: annuity(joint_age=60), "give survivor_fraction too"),
        (lambda: annuity(survivor_fraction=50), "survivor_fraction = 50"),
        (lambda: annuity(survivor_fraction=1, joint_age=60, joint_age_difference=-3), "and not both"),
        (lambda: annuity(select_years=5), "together"),
        (lambda: annuity(certain_years=10, term_years=5), "more than term_years"),
        (lambda: dewitt.annuity_factors("gam-1983", frequency=12), "Give interest too"),
        (lambda: dewitt.annuity_factors("gam-1983", ages="60-72:5"), "never reach 72"),
        (lambda: dewitt.annuity_factors("gam-1983", ages=[]), "at least one"),
        (lambda: dewitt.get_table("gar-1994", year=2026, birth_year=1960), "only one of them"),
        (lambda: dewitt.get_table("gam-1983", ages="1-6"), "and not 1, 2, 3, 4"),
        (lambda: dewitt.get_mortality("gam-1983", multiplier=97), "multiplier"),
        (lambda: dewitt.commutation_columns("gam-1983", "M", 0.05, radix=0), "radix = 0"),
        (lambda: dewitt.compare_tables("gam-1983", "gam-1971", lives=10), "Give interest too"),
        (
            lambda: dewitt.compare_tables("gam-1983", "gam-1971", 0, lives=9, survivor_fraction=1),
            "single lives",
        ),
        (lambda: dewitt.build_table(None), "recipe is of type NoneType. Give a path"),
    ],
)
def test_a_bad_argument(call, message):
    with pytest.raises(ConfigError, match=message):
        call()


def test_neither_spark_nor_numba_is_loaded():
    script = (
        "import sys; from dewitt.cli.main import run;"
        "assert run(['tables', 'compare', 'gam-1983', 'gam-1971', '--interest', '5%']) == 0;"
        "assert not {'pyspark', 'numba'} & set(sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stderr == ""
