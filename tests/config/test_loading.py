from datetime import date

import pytest

from dewitt.config.loading import load_config
from tests.support import BASIS, LIFE, LIFE_RESERVE, ROOT, dewitt


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"inforce": "defaults = { certain_month = 120 }"}, "Did you mean 'certain_months'?"),
        ({"inforce": 'columns = { deathdate = "DOD" }'}, "Did you mean 'death_date'?"),
        ({"top": "max_reject = 1"}, "Did you mean 'max_rejects'?"),
        ({"top": 'group_by = ["reserve"]'}, "group_by has reserve"),
        ({"dates": '"31/31/2026"'}, "write a date"),
        ({"inforce": 'defaults = { sex = "X" }'}, "defaults.sex is 'X'"),
        ({"rest": BASIS.replace("0.05", "5")}, "write 5% as 0.05"),
        ({"rest": BASIS.replace("gar-1994", "gar-94")}, "Did you mean 'gar-1994'?"),
        ({"rest": BASIS.replace("gar-1994", "scale-aa")}, "is an improvement scale"),
        ({"rest": BASIS.replace("0.05", '{ curve = "spot.csv" }')}, "There is no curve at"),
        ({"rest": '[basis.a]\nextends = "b"\n[basis.b]\nextends = "a"'}, "in a circle"),
        ({"rest": "[basis.a]\ninterest = 0.05"}, "basis.a has no mortality"),
        ({"rest": BASIS + '[projection]\nexperience = "man"'}, "Did you mean 'main'?"),
        ({"rest": BASIS + "[scenario.base]"}, "unshocked run"),
        ({"path": "elsewhere.csv"}, "There is no in-force at"),
        ({"dates": "2026-09-30, 2026-12-31"}, "Give its date as inforce.as_of"),
    ],
)
def test_a_wrong_config_says_what_to_do_before_spark_starts(office, settings, message):
    office.write("inforce.csv", [LIFE])
    outcome = office.set_up(**settings).run("value", status=2)
    assert message in outcome.err
    assert "Spark" not in outcome.err
    assert not office.output.exists()


def test_a_rule_whose_table_is_missing_is_named(office):
    office.write("rules.csv", "mortality,product\ngar-1994,group\nours.csv,individual\n")
    office.set_up([LIFE], BASIS.replace('"gar-1994"', '{ rules = "rules.csv" }'))
    assert "rules.csv, line 3: There is no" in office.run("value", status=2).err


def test_a_whole_quarter_is_planned_before_any_of_it_runs(office):
    office.set_up(
        [LIFE], BASIS + '[projection]\nexperience = "main"\nnew_business = { path = "sales.csv", years = 1 }'
    )
    assert "There is no file of model points" in office.run("run", status=2).err
    assert not office.output.exists()


def test_a_missing_extract_lists_those_present(office):
    assert "It has 2026-09-30" in office.set_up({"2026-09-30": [LIFE]}).run("value", status=2).err


def test_a_config_past_its_limit_is_refused(office):
    assert "the limit for a config is 1 MB" in dewitt("value", office.write("big.toml", "#" * 2_000_000)).err


def test_extends_and_shocks(office):
    shocked = (
        '[basis.down]\nextends = "up"\ninterest_shift = -0.01\n[basis.up]\nmortality = "gar-1994"\n'
        'interest = "6%"\ninterest_shift = 0.01\n'
    )
    halved = (
        '[basis.halved]\nmortality = "doubled"\ninterest = 0.05\nmortality_multiplier = 0.5\n'
        '[mortality.doubled]\ntable = "gar-1994"\nmultiplier = 2'
    )
    reserves = office.set_up(rest=shocked + halved).kernel([LIFE]).iloc[0]
    assert reserves[["down", "halved"]].tolist() == pytest.approx([LIFE_RESERVE] * 2, abs=0.005)


def test_an_improvement_shift_starts_after_the_valuation_year(office):
    _, _, bases = office.set_up(
        rest=BASIS + '[basis.faster]\nextends = "main"\nimprovement_shift = 0.01'
    ).classified([LIFE])
    plain, faster = (each.q("male", 65, [2026, 2029]) for each in bases.mortalities)
    assert faster / plain == pytest.approx([1, (0.976 / 0.986) ** 3])


def test_each_date_takes_its_own_curve(office):
    office.write("spot.csv", "Valuation Date;Term;Spot\n31.12.2026;10;5%\n30.09.2026;10;0,01\n")
    office.set_up([LIFE], BASIS.replace("0.05", '{ curve = "spot.csv" }'), "2026-06-30")
    assert office.kernel([LIFE], date(2026, 12, 31))["main"].item() == pytest.approx(LIFE_RESERVE, abs=0.005)
    assert "spot.csv has no curve for 2026-06-30" in office.run("value", status=2).err


def test_init_writes_a_short_config_with_the_samples_rules_and_overwrites_nothing(tmp_path):
    assert dewitt("init", tmp_path).status == 0
    made = load_config(tmp_path / "dewitt.toml").settings
    assert (
        not (made.treaty or made.gaap or made.close)
        and (tmp_path / "dewitt.toml").read_text().count("\n") < 50
    )
    for name in ("mortality_rules.csv", "interest_rules.csv"):
        assert (tmp_path / name).read_bytes() == (ROOT / "conf" / name).read_bytes()
    assert dewitt("init", tmp_path).status == 2


def test_results_are_never_written_among_the_records(office):
    office.write("book.csv", [LIFE])
    assert "lies inside the extract" in office.set_up(path=".").run("value", status=2).err
