"""However a text file is cut among tasks and into pieces, it gives the rows and the lines of one plain reading."""

import csv
import io

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dewitt.sources import reader, text
from tests.support import LIFE, batch_of

NOTES = st.sampled_from(
    ["", "plain", "a, b", 'say "hi"', "two\nlines", "é€", "contract_id", "x\n\ny\nz", "---"]
)


@settings(max_examples=40)
@given(
    st.lists(st.tuples(NOTES, st.booleans(), st.booleans()), min_size=1, max_size=12),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.sampled_from([",", ";", "\t"]),
    st.integers(20, 400),
    st.integers(20, 400),
)
def test_any_cut_gives_the_same_rows_and_lines(rows, encoding, line_end, separator, range_bytes, piece_bytes):
    content, expected = io.StringIO(), []
    writer = csv.writer(content, delimiter=separator, lineterminator="\n")
    writer.writerows([["A title"], ["contract_id", "block", *LIFE]])
    for number, (note, is_short, after_a_blank) in enumerate(rows):
        content.write("\n" * after_a_blank)
        expected.append((f"C{number}", content.getvalue().count("\n") + 1, is_short, note or "all"))
        writer.writerow([f"C{number}", note, *LIFE.values()][: -2 if is_short else None])
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(reader, "SMALL_TEXT_LIMIT", 0)
        patch.setattr(text, "RANGE_BYTES", range_bytes)
        patch.setattr(text, "PIECE_BYTES", piece_bytes)
        batch = batch_of(content.getvalue().replace("\n", line_end).encode(encoding), separator=separator)
    columns = (
        batch.records["contract_id"],
        batch.raw["_line"].to_pylist(),
        batch.rejected,
        batch.records["block"],
    )
    assert list(zip(*columns, strict=True)) == expected
