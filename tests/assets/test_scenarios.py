"""The scenarios that dewitt makes: New York's by hand, and the Academy's against its workbook."""

import numpy as np
import pytest
from pydantic import TypeAdapter, ValidationError

from dewitt.assets.academy import academy_path
from dewitt.config.scenario_settings import GeneratorSettings, ScenarioSetting
from dewitt.core.errors import ConfigError, DataError
from dewitt.finance.rate_paths import level
from dewitt.jobs.common.scenarios import open_scenarios, scenario_named
from tests.support import YEAR_END


def made(setting, percents=(1.0, 3.3, 5.5), terms=(0.25, 5, 30)):
    return open_scenarios(None, YEAR_END, setting, level(np.array(terms, float), np.array(percents) / 100))


def percents_at(scenarios, name, month):
    return 100 * scenario_named(scenarios, name, month).up_to(month).yields[month]


def airg(**settings):
    return GeneratorSettings(generator="airg", **{"mean_reversion": 0.0325} | settings)


# The curve starts at 1%, 3.3% and 5.5%. Half the five-year yield is 1.65%, so the floors are 0, 1.65% and 3.85%.
UP = {
    "1": {0: [1, 3.3, 5.5], 600: [1, 3.3, 5.5]},
    "2": {0: [1, 3.3, 5.5], 18: [1.75, 4.05, 6.25], 120: [6, 8.3, 10.5], 600: [6, 8.3, 10.5]},
    "3": {3: [1.25, 3.55, 5.75], 60: [6, 8.3, 10.5], 90: [3.5, 5.8, 8], 600: [1, 3.3, 5.5]},
    "4": {0: [4, 6.3, 8.5], 600: [4, 6.3, 8.5]},
}
DOWN = {
    "5": {6: [0.75, 3.05, 5.25], 30: [0, 2.05, 4.25], 39: [0, 1.675, 3.875], 600: [0, 1.65, 3.85]},
    "6": {12: [0, 2.3, 4.5], 60: [0, 1.65, 3.85], 114: [0.5, 2.8, 5], 600: [1, 3.3, 5.5]},
    "7": {0: [0, 1.65, 3.85], 600: [0, 1.65, 3.85]},
}
MODIFIED = {
    # 3.3% goes to 2.9% and 2.5%, and then by 0.1%. 5.5% is 2.7% after seven years, and then 2.3%, 2.2% and 2.1%.
    "5": {0: [1, 3.3, 5.5], 30: [0.75, 2.45, 4.5], 96: [0.2, 1.9, 2.3], 600: [0, 1.7, 2.1]},
    # 3.3% goes to 2.5%, 2.3%, 2.1%, 1.9% and 1.7%, and 5.5% to 4.7%, 3.9%, 3.1%, 2.3% and 2.1%.
    "6": {24: [0.6, 2.3, 3.9], 60: [0, 1.7, 2.1], 78: [0.3, 2, 2.7], 600: [1, 3.3, 5.5]},
    # 3.3% falls by 0.625% + 1.875% x 0.8 / 2.5.
    "7": {0: [0.375, 2.075, 3], 600: [0.375, 2.075, 3]},
}


@pytest.mark.parametrize(("setting", "by_hand"), [("ny7", UP | DOWN), ("ny7-modified", UP | MODIFIED)])
def test_new_yorks_scenarios_agree_with_figures_worked_by_hand(setting, by_hand):
    scenarios = made(setting)
    assert list(scenarios.names) == list(scenarios.descriptions) == list(by_hand)
    for name, curves in by_hand.items():
        for month, curve in curves.items():
            assert percents_at(scenarios, name, month) == pytest.approx(curve, abs=1e-12), (name, month)


def test_only_the_modified_form_takes_a_yield_further_below_zero():
    start = (-0.2, 0.4, 1.0)
    assert percents_at(made("ny7", start), "7", 0) == pytest.approx([-0.2, 0.2, 0.8])
    assert percents_at(made("ny7-modified", start), "7", 0) == pytest.approx([-0.825, -0.225, 0.375])


def test_the_generator_gives_the_path_of_the_academys_workbook():
    from pyesg.datasets import load_academy_sample_scenario

    sample = load_academy_sample_scenario()
    start = level(sample["yield_curve"].index.to_numpy(), sample["yield_curve"].to_numpy())
    normals = np.random.RandomState(sample["random_state"]).standard_normal((sample["n_steps"], 3))
    path = academy_path("1", start, sample["process_parameters"]["tau1"], normals)
    # The workbook's yields have seven decimals.
    assert path.yields == pytest.approx(np.asarray(sample["sample_scenario"]), abs=1e-7)


def test_the_generator_holds_the_long_yield_within_its_bounds_and_every_yield_above_its_floor():
    def month_one(short, long):
        return academy_path("1", level(np.array([1.0, 20]), np.array([short, long])), 0.03, np.zeros((1, 3)))

    assert month_one(0.24, 0.25).par_yields([20])[1] == pytest.approx(0.18)
    assert month_one(-0.01, 0.002).par_yields([1, 20])[1] == pytest.approx([0.0001, 0.0115])


def test_a_generated_path_depends_only_on_its_seed_and_its_number(monkeypatch):
    path = scenario_named(made(airg(paths=30)), "27", 24).yields
    monkeypatch.setattr("dewitt.jobs.common.scenarios.IN_A_BLOCK", 4)
    assert np.array_equal(scenario_named(made(airg(paths=99)), "27", 60).yields[:25], path)
    for other in (scenario_named(made(airg(seed=2)), "27", 24), scenario_named(made(airg()), "28", 24)):
        assert not np.allclose(other.yields, path)


def test_the_generator_starts_from_a_curve_that_has_an_overnight_yield():
    path = scenario_named(made(airg(), (3, 3.2, 4), (0, 1, 20)), "1", 12)
    assert np.isfinite(path.yields).all()
    assert path.par_yields([0.25, 1, 20])[0] == pytest.approx([0.0305, 0.032, 0.04])


def test_the_generator_refuses_a_long_yield_below_zero():
    with pytest.raises(DataError, match="needs a 20-year yield above 0"):
        made(airg(), (-0.5, -0.4, -0.1))


def test_an_unknown_name_lists_the_scenarios():
    with pytest.raises(ConfigError, match=r"no scenario '8'\. Choose one of 1, 2, 3"):
        scenario_named(made("ny7"), "8", 12)


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("NY 7", 'write "ny7"'),
        ("airg", "write { generator"),
        ({"generator": "airg"}, "mean_reversion"),
        ({"generator": "airg", "mean_reversion": 0}, "must be above 0"),
        ({"generator": "airg", "path": "a.csv"}, "either a path or a generator"),
        ({"path": "a.csv", "seed": 1}, "unknown key 'seed'"),
    ],
)
def test_a_faulty_setting_is_named(setting, message):
    with pytest.raises(ValidationError, match=message):
        TypeAdapter(ScenarioSetting).validate_python(setting)
