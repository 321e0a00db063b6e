import csv
import io
from datetime import date
from decimal import Decimal

import pandas as pd
import pyarrow as pa
from hypothesis import given
from hypothesis import strategies as st

from dewitt.results.csv_files import LongTable, csv_pieces, from_csv, to_csv

TEXT = st.sampled_from(
    ["=SUM(A1)", "+x", "-x", "@x", "\t=1", "\r=1", "'a", "007", "NA", "", "a\nb"]
) | st.text(st.characters(codec="utf-8", exclude_characters="\x00"))


@given(st.lists(TEXT, min_size=1))
def test_any_text_reads_back_and_none_starts_a_formula(blocks):
    table = pd.DataFrame(
        {
            "day": date(2026, 12, 31),
            "block": blocks,
            "records": 1,
            "reserve": Decimal("-0.10"),
            "rate": 0.0525,
        }
    )
    content = to_csv(table)
    columns = [pa.array(cells) for _, cells in table.items()]
    columns[1] = columns[1].dictionary_encode()
    pieces = [[cells[:1] for cells in columns], [cells[1:] for cells in columns]]
    assert b"".join(csv_pieces(LongTable(list(table), blocks, lambda: pieces))) == content
    kinds = dict(zip(table, ["date", "text", "whole", "money", "number"], strict=True))
    pd.testing.assert_frame_equal(from_csv(content, kinds), table)
    for row in csv.DictReader(io.StringIO(content.decode(), newline="")):
        assert not row["block"].startswith(("=", "@", "\t", "\r", "+x", "-x"))
        assert row["reserve"] == "-0.10"
