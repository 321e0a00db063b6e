import io

import pandas as pd
import pytest

from dewitt import annuity_value, get_mortality
from dewitt.cli.main import run


def factors(arguments, *more):
    return run(["factors", *arguments.split(), *more])


def test_annuities_in_the_terminal(capsys):
    assert factors("iar-2012 --year 2012 --interest 5% --timing arrears --ages 65,75") == 0
    out = capsys.readouterr().out
    assert "1 a year at 5%, yearly in arrears" in out
    assert [line.split()[3] for line in out.splitlines()[-4:]] == ["12.7554", "9.4502", "13.3168", "10.1622"]


def test_life_expectancies_need_no_interest(capsys):
    assert factors("annuity-2000 --sex m --age 5") == 0
    assert capsys.readouterr().out.split()[-3:] == ["male", "5", "76.62"]


@pytest.mark.parametrize("joint", [{"joint_age": 58}, {"joint_age_difference": -3}])
def test_every_option_reaches_the_function(capsys, joint):
    changes = {"base_year": 1983, "multiplier": 0.9, "setback": 1, "project_to": 2000, "decimals": 4}
    terms = {"frequency": 4, "timing": "arrears", "fractional": "woolhouse", "deferred_years": 3, **joint}
    terms |= {"certain_years": 5, "term_years": 30, "select_years": 2, "select_factor": 0.8}
    terms |= {"survivor_fraction": 0.6, "annuitant_fraction": 0.9, "joint_sex": "male"}
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in (changes | terms).items()]
    assert factors("gam-1983 --improvement scale-h --interest 0.04 --sex M --age 60 --csv", *flags) == 0
    expected = annuity_value(get_mortality("gam-1983", "scale-h", **changes), "M", 60, 0.04, **terms)
    assert pd.read_csv(io.StringIO(capsys.readouterr().out))["annuity"].tolist() == pytest.approx(
        [expected], 1e-14
    )


def test_commutation_columns_to_a_file(tmp_path):
    command = "gam-1983 --commutation --sex male --interest 7.5% --radix 1000000 --to"
    assert factors(command, str(tmp_path / "columns.csv")) == 0
    columns = pd.read_csv(tmp_path / "columns.csv", index_col="age")
    assert list(columns) == ["qx", "lx", "dx", "Dx", "Nx", "Nx12", "Cx", "Mx"]
    assert columns.at[7, "lx"] == pytest.approx(999_340.1088, abs=0.00005)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("gar-1994 --interest 5%", "Give the year"),
        ("gam-1983 --interest 5", "write 5% as 0.05"),
        ("gam-1983 --ages old", "write whole numbers"),
        ("gam-1983 --radix 10", "Add --commutation"),
        ("gam-1983 --commutation", "needs --interest and --sex"),
        ("gam-1983 --commutation --frequency 12", "--frequency has no effect"),
        ("gam-1983 --commutation --sex M --interest 5% --ages 60-70", "age = 60-70"),
        ("gam-1983 --to factors.xlsx", "ends in .csv"),
    ],
)
def test_a_wrong_command(capsys, arguments, message):
    assert factors(arguments) == 2
    assert message in capsys.readouterr().err
