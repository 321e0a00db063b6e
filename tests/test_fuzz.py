"""Damage a good file in small ways. Each result is an answer or a clear error, never a stack trace."""

import re
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dewitt.annuity.reserves import reserves_of
from dewitt.core.errors import DewittError
from dewitt.records.unused import column_audits
from tests.cases import CURVE
from tests.support import DATA, ROOT, Office

GOOD = {
    "dewitt.toml": (ROOT / "conf" / "quarter_end.toml")
    .read_text()
    .replace("# defaults", "defaults")
    .replace("# deaths", "deaths")
    .replace("entity =", "# entity =")
    .replace("interest = 0.0525", 'interest = { curve = "curve.csv" }')
    .encode(),
    "mortality_rules.csv": (ROOT / "conf" / "mortality_rules.csv").read_bytes(),
    "interest_rules.csv": (ROOT / "conf" / "interest_rules.csv").read_bytes(),
    "adjustments.csv": (ROOT / "conf" / "adjustments.csv").read_bytes().replace(b",IN,", b",,"),
    "locked_in.csv": (ROOT / "conf" / "locked_in.csv").read_bytes(),
    "trend.toml": (ROOT / "conf" / "trend.toml").read_bytes(),
    "controls.csv": b"as_of,records\n2026-12-31,5\n",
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


def valued(folder, extract):
    """Each sound record's reserves, how many rows were rejected, and whether any column went unused."""
    batch, live, bases = folder.classified(extract)
    reserves = np.array([reserves_of(live.parts, rows, bases.grid) for rows in live.assumptions]).T
    assert len(batch.rejects()) == batch.rejected.sum()
    assert np.isfinite(reserves).all() and (reserves >= 0).all()
    warned = column_audits(batch.layout.files.values(), batch.layout.request)[0].findings
    return (
        dict(zip(live.records["contract_id"], map(tuple, reserves), strict=True)),
        batch.rejected.sum(),
        warned,
    )


@cache
def undamaged(folder, name):
    for each, good in GOOD.items():
        folder.write(each, good)
    return valued(folder, GOOD[name])


@pytest.mark.parametrize("name", GOOD)
@settings(max_examples=25)
@given(edits=EDITS)
def test_a_damaged_file_is_named_or_harms_only_the_rows_that_it_touches(folder, name, edits):
    content, is_extract = GOOD[name], list(GOOD).index(name) >= list(GOOD).index("clean.csv")
    good, rejected_before, warned_before = undamaged(folder, name if is_extract else "clean.csv")
    for place, cut, piece in edits:
        place %= len(content) + 1
        content = content[:place] + piece + content[place + cut :]
    for each, sound in GOOD.items():
        folder.write(each, content if each == name else sound)
    try:
        reserves, rejected, warned = valued(folder, content if is_extract else GOOD["clean.csv"])
    except DewittError as error:
        # A config may be damaged where it names another file, or a table.
        named = (
            "dewitt.toml|There is no|basis\\.|company|treaty|gaap|adjustments"
            if name == "dewitt.toml"
            else name
        )
        assert re.search("inforce.csv" if is_extract else named, str(error))
        assert re.search(r"[.?]$|\n", str(error))
    else:
        if is_extract and warned == warned_before and rejected == rejected_before:
            # One edit can reach into two rows.
            assert sum(reserves.get(contract) != own for contract, own in good.items()) <= 2 * len(edits)
