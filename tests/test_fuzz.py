"""Damage a good file in small ways. Each result is an answer or a clear error, never a stack trace."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dewitt.annuity.reserves import reserves_of
from dewitt.errors import DewittError
from tests.cases import CURVE
from tests.support import DATA, ROOT, Office

GOOD = {
    "dewitt.toml": (ROOT / "conf" / "quarter_end.toml")
    .read_text()
    .replace("# defaults", "defaults")
    .replace("# deaths", "deaths")
    .replace("0.0525", '{ curve = "curve.csv" }')
    .encode(),
    "mortality_rules.csv": (ROOT / "conf" / "mortality_rules.csv").read_bytes(),
    "interest_rules.csv": (ROOT / "conf" / "interest_rules.csv").read_bytes(),
    "curve.csv": CURVE.encode(),
    "deaths.csv": b"contract_id,death_date\n000101,2026-03-04\n",
    **{
        name: (DATA / "inforce" / name).read_bytes()
        for name in (
            "clean.csv",
            "european.csv",
            "us-excel.csv",
            "unicode-text.txt",
            "workbook.xlsx",
            "faults.csv",
        )
    },
}
PIECES = [
    b"",
    b",",
    b";",
    b'"',
    b"\n",
    b"\r",
    b"\x00",
    b"\xff",
    b"-",
    b"%",
    b"9999",
    b"0",
    b"1e999",
    b"nan",
    b"[",
    b"{",
    b"=",
    b".",
    b"true",
    b" ",
    "²".encode(),
    b"_to",
]
EDITS = st.lists(
    st.tuples(st.integers(0, 10_000), st.integers(0, 12), st.sampled_from(PIECES) | st.binary(max_size=4)),
    min_size=1,
    max_size=4,
)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return Office(tmp_path_factory.mktemp("fuzz"))


@pytest.mark.parametrize("name", GOOD)
@settings(max_examples=40)
@given(edits=EDITS)
def test_a_damaged_file_gives_reserves_or_an_error(folder, name, edits):
    content = GOOD[name]
    for place, cut, piece in edits:
        place %= len(content) + 1
        content = content[:place] + piece + content[place + cut :]
    for each, good in GOOD.items():
        folder.write(each, content if each == name else good)
    is_extract = list(GOOD).index(name) >= list(GOOD).index("clean.csv")
    try:
        batch, live, bases = folder.classified(content if is_extract else GOOD["clean.csv"])
    except DewittError as error:
        assert len(str(error)) > 20
    else:
        assert len(batch.rejects()) == batch.rejected.sum()
        assert all(
            np.isfinite(reserves_of(live.contracts, rows, bases.grid)).all() for rows in live.assumptions
        )
