"""Rows whose cells may each be text, a number or a date: a worksheet, or a record given in Python."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from dewitt.files.dates import counted_from_1900
from dewitt.files.text import key_for
from dewitt.files.workbooks import is_filled, text_of
from dewitt.files.worksheets import Cell
from dewitt.records.kinds import AS_OF
from dewitt.records.layout import Request, SourceFile, another_header
from dewitt.records.raw import raw_table, typed
from dewitt.sources.source import RowsInMemory


def rows_of_cells(
    key: int,
    source: SourceFile,
    rows: Iterable[tuple[int, Mapping[int, object]]],
    request: Request,
) -> RowsInMemory:
    """Each row comes with its line, and has its cells by their places."""
    header, kept = _keys_of(enumerate(source.headers)), {}
    for line, row in rows:
        words = [cell for cell in row.values() if isinstance(cell, str)]
        if _names_a_column(words, request) and request.is_header(words):
            if _keys_of(row.items()) != header:
                raise another_header(source.name, line)
        elif any(map(is_filled, row.values())):
            kept[line] = row
    numbers, texts = {}, {}
    for name, place in source.places.items():
        kind, cells = request.kind_of(name), [_plain(row.get(place, "")) for row in kept.values()]
        if name == AS_OF.name and source.formats.from_1904:  # it is kept as text, and never typed as a date
            cells = [cell and counted_from_1900(text_of(cell)) for cell in cells]
        if kind == "number":
            numbers[name] = pa.array(
                [cell if isinstance(cell, float) else None for cell in cells], pa.float64()
            )
            cells = [None if isinstance(cell, float) else cell for cell in cells]
        texts[name] = pa.array([None if cell is None else text_of(cell) for cell in cells], pa.string())
    columns = typed(numbers, request) | typed(texts, request) | {"_line": pa.array(list(kept), pa.int64())}
    return RowsInMemory(raw_table(columns, key, len(kept)))


def _keys_of(cells: Iterable[tuple[int, object]]) -> dict[int, str]:
    return {place: key for place, cell in cells if isinstance(cell, str) and (key := key_for(cell))}


def _names_a_column(words: Sequence[str], request: Request) -> bool:
    """A quick test that nearly every record fails."""
    return not request.known_headers.isdisjoint(key_for(word) for word in words if word[:1].isalpha())


def _plain(cell: Any) -> Cell | None:
    """A cell from a worksheet, or any value given in Python, as text, a float or a date."""
    if isinstance(cell, str):
        return cell
    if pd.isna(cell) is True:
        return None
    if isinstance(cell, int | float | Decimal | np.number) and not isinstance(cell, bool):
        return str(cell) if isinstance(cell, int) and abs(cell) >= 1e15 else float(cell)
    # An instant stays text, so that the zone which the settings name applies to it.
    return (cell.isoformat() if cell.tzinfo else cell.date()) if isinstance(cell, datetime) else cell
