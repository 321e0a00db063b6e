"""Rows of an extract that are its totals, and not records."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dewitt.records.raw import coded_text

ANY_TOTAL = r"(?i)^\s*(?:grand |sub-?)?(?:totals?|sum)\b"
GRAND_TOTAL = r"(?i)^\s*(?:grand )?(?:totals?|sum)\b"


def totals_rows(raw: pa.Table, label: str) -> np.ndarray:
    """The places of the rows that have no start date, and have that label in some cell."""
    undated = np.ones(len(raw), bool)
    if "start_date__date" in raw.column_names:
        undated = raw["start_date__date"].is_null().to_numpy()
    elif "start_date__text" not in raw.column_names:
        return np.zeros(0, np.intp)
    if "start_date__text" in raw.column_names:
        codes, texts = coded_text(raw["start_date__text"])
        blank = np.append(pc.is_in(texts, pa.array(["", "0"])).to_numpy(zero_copy_only=False), True)
        undated = undated & blank[codes]
    rows = np.flatnonzero(undated)
    found = np.zeros(len(rows), bool)
    for view in (view for view in raw.column_names if view.endswith("__text") and len(rows)):
        cells = raw[view].take(rows).cast(pa.string()).fill_null("")
        found |= pc.match_substring_regex(cells, label).to_numpy()
    return rows[found]


def split_trailers(raw: pa.Table, extracts: int = 1) -> tuple[pa.Table, pa.Table]:
    """The records, and the grand totals. Rows of any source after the `extracts` are not looked at."""
    is_total = np.zeros(len(raw), bool)
    is_total[totals_rows(raw, GRAND_TOTAL)] = True
    if "_side" in raw.column_names:
        is_total &= raw["_side"].to_numpy() < extracts
    return raw.filter(~is_total) if is_total.any() else raw, raw.filter(is_total)
