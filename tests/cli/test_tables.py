import shutil
from pathlib import Path

import pytest

from dewitt import get_table
from dewitt.cli.main import run
from tests.building.studies import crude_rates
from tests.published.figures import RECIPES
from tests.tables.xtbml_files import document, part


@pytest.fixture
def tables(capsys, tmp_path, monkeypatch):
    """Run `dewitt tables ...` in an empty folder, and give what it printed."""
    monkeypatch.chdir(tmp_path)

    def command(arguments, status=0):
        assert run(["tables", *arguments.split()]) == status
        printed = capsys.readouterr()
        return printed.err if status else printed.out

    return command


def test_list(tables):
    assert "2012 Individual Annuity Reserving Table" in tables("list")
    assert tables("list --csv").startswith("name,kind,first_age,last_age,base_year,title,source\n")


def test_show_a_built_in_table_with_its_source(tables):
    out = tables("show gam-1983 --age 65")
    assert "TSA 35" in out and out.split()[-3:] == ["65", "0.015592", "0.007064"]


@pytest.mark.parametrize("when", ["--year 2032", "--birth-year 1947"])
def test_show_generational_rates(tables, when):
    assert "85,0.047976," in tables(f"show iar-2012 {when} --csv")


def test_show_a_configs_mortality_and_adjust_it(tables):
    Path("a.toml").write_text('[mortality.own]\ntable = "gam-1983"\nmultiplier = 0.5\n')
    assert "0.007796" in tables("show own --config a.toml --age 65")
    assert "own: gam-1983, times 0.5, set back 2" in tables("show own --config a.toml --setback 2")


def test_show_a_table_that_no_basis_could_use_as_it_stands(tables):
    Path("staff.xml").write_text(document(part({69: 0.01, 70: 0.02}), name="[bold]Male $\\bad{$[/]"))
    out = tables("show staff.xml --chart staff.svg")
    assert "[bold]Male $\\bad{$[/]" in out and out.split()[-2:] == ["70", "0.020000"]
    assert "Male $\\bad{$" in Path("staff.svg").read_text()


def test_show_a_scale_by_year(tables):
    Path("mp.csv").write_text("age,2020,2021\n65,0.01,-0.02\n")
    assert "Rates for 2021 and later" in tables("show mp.csv --chart mp.svg")
    assert tables("show mp.csv --csv") == "age,year,male,female\n65,2020,0.01,0.01\n65,2021,-0.02,-0.02\n"
    assert tables("show mp.csv --year 2020 --csv") == "age,male,female\n65,0.01,0.01\n"


def test_compare(tables):
    monthly = "--interest 7.5% --frequency 12 --fractional woolhouse"
    out = tables(f"compare gam-1983 gam-1971 {monthly} --sex male --age 50 --chart ratios.png")
    assert out.split()[-4:-1] == ["11.5529", "11.1562", "1.036"]
    assert Path("ratios.png").read_bytes().startswith(b"\x89PNG")


def test_the_margin_for_random_variation(tables):
    out = tables(
        "compare gam-1994-static gam-1994-basic --interest 6% --timing arrears --lives 3000 --age 45 --sex M"
    )
    assert out.split()[-3:-1] == ["128.3", "3.0%"]


def test_build_a_papers_table(tables):
    shutil.copytree(RECIPES, "recipes")
    assert "squared third differences" in tables("build recipes/gam-1983.toml --to built.csv")
    assert get_table("built.csv").equals(get_table("gam-1983"))
    assert "which this command reads" in tables(
        "build recipes/gam-1983.toml --to recipes/inputs/scale-x.csv", 2
    )
    assert "No table was written" in tables("build recipes/ga-1951-basic.toml")


def test_build_the_company_table_from_a_study(tables):
    shutil.copytree(RECIPES, "conf/tables")
    assert "dewitt study writes one" in tables("build conf/tables/company.toml", 2)
    Path("out/study/2026-12-31").mkdir(parents=True)
    crude_rates().to_csv("out/study/2026-12-31/crude_rates.csv", index=False)
    out = tables("build conf/tables/company.toml --to company.csv --chart company.svg")
    assert all(words in out for words in ("Actual to expected", "Fitted parameters", "chi square"))
    assert "Warning" not in out and "male, crude" in Path("company.svg").read_text()
    assert get_table("company.csv").loc[120].tolist() == [1, 1]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("show gam-83", "Did you mean 'gam-1983'"),
        ("show gam-1983 --chart a.doc", "ends in .png, .svg or .pdf"),
        ("show own --config none.toml", "There is no config at none.toml"),
        ("compare gam-1983 scale-h", "is an improvement scale"),
        ("compare gar-1994 gam-1983", "Give the year"),
        ("build none.toml", "There is no recipe at none.toml"),
    ],
)
def test_a_wrong_command(tables, arguments, message):
    assert message in tables(arguments, 2)
