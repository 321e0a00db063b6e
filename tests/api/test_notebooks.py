"""Dicts for configs, tables in Jupyter, and arguments of the wrong type."""

import inspect
import re
import tomllib
from datetime import date
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

import dewitt
from tests.support import LIFE, LIFE_RESERVE, warnings_of


@pytest.fixture
def config(office, monkeypatch):
    monkeypatch.chdir(office.folder)
    return {
        "valuation_dates": pd.to_datetime(["2026-12-31"]),
        "max_rejects": np.int64(0),
        "inforce": {"path": office.write("in.csv", [LIFE | {"block": "<b>$1"}]).relative_to(office.folder)},
        "basis": {"main": {"mortality": "own", "interest": Decimal("0.05"), "extends": None}},
        "mortality": {"own": {"table": "gam-1994-static", "improvement": "scale-aa", "base_year": 1994}},
    }


def test_a_dict_is_a_config_and_the_result_keeps_it(config, office):
    [result, report] = dewitt.run(config, engine="local")
    assert (office.reserves(), warnings_of(report)) == ({"C0": LIFE_RESERVE}, [])
    kept = tomllib.loads((office.output / "valuation/2026-12-31/inputs/dewitt.toml").read_text())
    assert (kept["inforce"], kept["basis"]["main"]["interest"]) == ({"path": "in.csv"}, 0.05)
    assert dewitt.get_mortality("own", config=config).base_year == 1994

    config["basis"]["main"]["interest"] = 0.04
    assert dewitt.explain(config, "C0").ties
    assert "the interest of main changed" in warnings_of(dewitt.report(config))[0]
    with pytest.raises(dewitt.ConfigError, match=r"The config: unknown key 'cohrt'\. Did you mean 'cohort'"):
        dewitt.value(config | {"cohrt": "x"})
    assert result.date == date(2026, 12, 31)


def test_results_show_as_tables_and_text_stays_text(config):
    results = dewitt.value(config, engine="local")
    for shown in (results, results[0], dewitt.explain(config, "C0")):
        assert "<table" in shown._repr_html_() and f"{LIFE_RESERVE:,}" in shown._repr_html_()
    assert "<td>&lt;b&gt;$1</td>" in results._repr_html_()
    assert results == [dewitt.read_result("out/valuation")]


GOOD = {
    "config": "dewitt.toml",
    "to": "loaded",
    "old": "out/valuation",
    "new": "out/valuation",
    "by": "Appointed actuary",
    "contract_id": "C0",
    "asset_id": "B0",
    "path": "out/valuation",
    "mortality": "annuity-2000",
    "base": "gam-1983",
    "table": "annuity-2000",
    "sex": "M",
    "age": 65,
    "interest": 0.05,
    "record": LIFE,
    "date": "2026-12-31",
    "data": "deaths.csv",
    "model": "cbd",
    "recipe": "recipe.toml",
    "inforce": None,
}
FUNCTIONS = [name for name in dewitt.__all__ if name.islower() and name[0] != "_"]


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_wrong_type_gets_a_sentence(name, office, monkeypatch):
    monkeypatch.chdir(office.set_up([LIFE]).folder)
    function = getattr(dewitt, name)
    parameters = [
        each for each in inspect.signature(function).parameters.values() if each.kind != each.VAR_KEYWORD
    ]
    needed = {each.name: GOOD[each.name] for each in parameters if each.default is each.empty}
    needed |= {"engine": "local"} if any(each.name == "engine" for each in parameters) else {}
    for parameter in parameters:
        wrong = [
            object(),
            [object()],
            b"x",
            np.array([1.5, 2.5]),
            pd.DataFrame({"a": [object]}),
            {1: object()},
        ]
        for value in wrong + [None] * (parameter.name in needed and parameter.name != "engine"):
            with pytest.raises(dewitt.DewittError) as error:
                function(**needed | {parameter.name: value})
            assert re.search(r"\w.*[.?]$", str(error.value)), (parameter.name, value)
