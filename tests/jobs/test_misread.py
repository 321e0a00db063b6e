"""Configs that release 1 misread without a word. `expected.csv` says what must happen to each."""

import shutil
from decimal import Decimal

import pytest

import dewitt
from tests.support import DATA, rows_of

CASES = DATA / "misread"


@pytest.mark.parametrize("case", rows_of(CASES / "expected.csv"), ids=lambda case: case["case"])
def test_it_is_valued_rightly_or_named(case, engine, tmp_path):
    [config] = shutil.copytree(CASES / case["case"], tmp_path / "case").glob("*.toml")
    try:
        result = dewitt.value(config, engine=engine)[-1]
    except dewitt.DewittError as error:
        assert case["or_stop_naming"] and case["or_stop_naming"] in str(error)
        return
    if case["total"]:
        assert sum(result.table()["reserve"]) == Decimal(case["total"])
    else:
        assert case["or_warn_naming"] and case["or_warn_naming"] in " ".join(result.warnings)
