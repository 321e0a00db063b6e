"""Any recipe gives a table or a clear error."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dewitt import build_table
from dewitt.building.steps import STEPS
from dewitt.core.errors import DewittError
from tests.building.studies import crude_rates

OBSERVED = {"deaths": '"deaths"', "exposure": '"exposure"'}
SOUND = {
    "add_margin": {"margin": "0.1", "ages": '"60-70"'},
    "blend": {"male_share": "0.5", "pivot_age": "65"},
    "bridge": {"through": "[60, 61, 70, 71]"},
    "cap": {"at_most": "0.3"},
    "close": {"at_age": "115", "points": "1"},
    "compound_scales": {"from": '"scale-h"', "years": "2", "then": '"scale-d"', "then_years": "3"},
    "extend": {"to_age": "1", "like": '"gam-1994-basic"'},
    "fit_carriere": {},
    "fit_makeham": {**OBSERVED, "ages": '"60-99"', "constant": "false"},
    "interpolate": {},
    "jenkins": {},
    "karup_king": {"level_off": "true"},
    "keep": {"from_age": "60", "to_age": "90"},
    "multiply": {"by": "0.9"},
    "override": {"values": '"gam-1971"', "ages": "65"},
    "peterson": {
        "from": '"crude"',
        "exposure": '"exposure"',
        "smoothing": "1e9",
        "growth": "1.1",
        "like": '"gam-1983"',
    },
    "pivots": {"ages": '"10-100:5"', "width": "5"},
    "pivots_from_experience": {**OBSERVED, "ages": '"70-90:5"', "width": "5"},
    "project": {"scale": '"scale-h"', "years": "10", "share": "0.5"},
    "round_rates": {"decimals": "3"},
    "scale_between": {"later": '"gam-1971"', "years": "12"},
    "scale_from_trend": {"tables": '{ 1971 = "gam-1971", 1983 = "gam-1983" }'},
    "whittaker_henderson": {"weights": "1", "smoothing": "0.1", "order": "2"},
}
ODD = [
    *[
        "0",
        "-1",
        "1",
        "150",
        "1e-300",
        "1e308",
        "nan",
        "inf",
        "9" * 400,
        "true",
        "2026-12-31",
        "[]",
        "{}",
        "[[1]]",
    ],
    *[
        '""',
        '"."',
        '"crude"',
        '"exposure"',
        '"scale-h"',
        '"gar-1994"',
        '"own.toml"',
        '"crude.csv"',
        '"a\\u0000.csv"',
    ],
    *[
        '"0-150"',
        "{ 60 = 0 }",
        "{ 60 = 1, 61 = 1 }",
        "{ 60 = [] }",
        "{ x = 1 }",
        "{ 60 = 1e17, 70 = 1e-300 }",
    ],
    *["{ male = 1, female = {} }", "{ male = { male = 1 }, female = 1 }", "{ 2000 = 1, 2001 = {} }"],
]


@st.composite
def recipes(draw):
    text = f'kind = "{draw(st.sampled_from(["mortality", "improvement"]))}"\nexperience.path = "crude.csv"\n'
    text += '[[step]]\ndo = "keep"\nfrom = "gam-1983"\nto_age = 105\n'
    for action in draw(st.lists(st.sampled_from(list(SOUND)), min_size=1, max_size=2)):
        keys = {"do": f'"{action}"', **SOUND[action]}
        keys |= draw(
            st.dictionaries(st.sampled_from([*keys, "from", "name"]), st.sampled_from(ODD), max_size=2)
        )
        text += "[[step]]\n" + "".join(f"{key} = {value}\n" for key, value in keys.items())
    return text


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("recipes")
    crude_rates().query("60 <= age <= 95").to_csv(folder / "crude.csv", index=False)
    return folder


def test_every_step_is_tried():
    assert set(SOUND) == set(STEPS)


@settings(max_examples=150, derandomize=True, deadline=None, database=None)
@given(text=recipes())
def test_any_recipe(folder, text):
    (folder / "own.toml").write_text(text)
    try:
        built = build_table(folder / "own.toml")
    except DewittError as error:
        assert "own.toml" in str(error) or "crude.csv would be read" in str(error)
    else:
        assert built.rates.stack().between(0 if built.kind == "mortality" else -0.2, 1).all()
