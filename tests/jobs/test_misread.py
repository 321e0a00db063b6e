"""Configs that an earlier version misread. `expected.csv` gives each one's total, or what its stop must name."""

import shutil
from decimal import Decimal

import pytest

import dewitt
from tests.support import DATA, rows_of

CASES = DATA / "misread"


@pytest.mark.parametrize("case", rows_of(CASES / "expected.csv"), ids=lambda case: case["case"])
def test_it_is_valued_rightly_or_stopped(case, engine, tmp_path):
    [config] = shutil.copytree(CASES / case["case"], tmp_path / "case").glob("*.toml")
    try:
        result = dewitt.value(config, engine=engine)[-1]
    except dewitt.DewittError as error:
        assert case["or_stop_naming"] and case["or_stop_naming"] in str(error)
        assert not list(tmp_path.rglob("manifest.json"))
        return
    assert case["total"], "it was published"
    assert sum(result.table()["reserve"]) == Decimal(case["total"])
