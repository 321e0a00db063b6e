"""The shipped recipes give the papers' tables at every age."""

import tomllib

import pytest

from dewitt import building, get_table
from tests.published.figures import RECIPES, rebuilt

MILLIONTHS = {
    "ga-1951-basic": 0.5,
    "ga-1951": 7,
    "iam-1983-basic": 1,
    "iam-1983": 2,
    "gam-1983-basic": 0,
    "gam-1983": 0,
    "gam-1994-basic": 1,
    "gam-1994-static": 1,
    "annuity-2000-basic": 23,
    "annuity-2000": 2,
}
"""The worst error. A closing cubic magnifies a last digit, which explains the two large ones."""


@pytest.mark.parametrize("name", MILLIONTHS)
def test_the_table_is_rebuilt(name):
    table = get_table(name)
    assert rebuilt(name).index.tolist() == table.index.tolist()
    assert (rebuilt(name) - table).abs().to_numpy().max() <= MILLIONTHS[name] / 1e6 + 1e-15


@pytest.mark.parametrize("name", MILLIONTHS)
def test_a_recipe_reads_neither_its_answer_nor_the_built_in_copy_of_its_basic_table(name):
    family = name.removesuffix("-basic").removesuffix("-static")
    steps = repr(tomllib.loads((RECIPES / f"{name}.toml").read_text())["step"])
    assert not [ending for ending in ("", "-basic", "-static") if f"'{family}{ending}'" in steps]


def test_scale_c_is_four_thirds_of_scale_b_with_a_cap():
    made = building.round_rates(
        building.cap(building.multiply(get_table("scale-b")["male"], 4 / 3), 0.0125), 5
    )
    assert made.to_dict() == get_table("scale-c")["male"].to_dict()
