"""Rows of an extract that are its totals, and not records."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dewitt.records.kinds import RecordKind
from dewitt.records.raw import coded_text, ids_in

GRAND_TOTAL = r"(?i)^\s*(?:grand )?(?:totals?|sum)\b"


def totals_rows(raw: pa.Table, kind: RecordKind, label: str) -> np.ndarray:
    """The places of the rows that leave `kind.dated_by` empty, and have that label in some cell."""
    as_date, as_text = f"{kind.dated_by}__date", f"{kind.dated_by}__text"
    undated = np.ones(len(raw), bool)
    if as_date in raw.column_names:
        undated = raw[as_date].is_null().to_numpy()
    elif as_text not in raw.column_names:
        return np.zeros(0, np.intp)
    if as_text in raw.column_names:
        codes, texts = coded_text(raw[as_text])
        blank = np.append(pc.is_in(texts, pa.array(["", "0"])).to_numpy(zero_copy_only=False), True)
        undated = undated & blank[codes]
    rows = np.flatnonzero(undated)
    found = np.zeros(len(rows), bool)
    id_view = f"{kind.ids[0]}__text"
    is_named = ids_in(raw, id_view).take(rows).is_valid().to_numpy() & kind.has_free_names
    for view in (view for view in raw.column_names if view.endswith("__text") and len(rows)):
        cells = raw[view].take(rows).cast(pa.string()).fill_null("")
        found |= pc.match_substring_regex(cells, label).to_numpy() & (~is_named | (view == id_view))
    return rows[found]


def split_trailers(raw: pa.Table, kind: RecordKind, sides: Sequence[int] = (0,)) -> tuple[pa.Table, pa.Table]:
    """The records, and the grand totals. Only the rows of those `sides` are looked at."""
    is_total = np.zeros(len(raw), bool)
    is_total[totals_rows(raw, kind, GRAND_TOTAL)] = True
    if "_side" in raw.column_names:
        is_total &= np.isin(raw["_side"].to_numpy(), sides)
    return raw.filter(~is_total) if is_total.any() else raw, raw.filter(is_total)
