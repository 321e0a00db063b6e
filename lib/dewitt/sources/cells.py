"""Rows whose cells may each be text, a number or a date: a worksheet, or a record given in Python."""

from collections.abc import Sequence
from datetime import datetime
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from dewitt.files.text import key_for
from dewitt.files.workbooks import is_filled, text_of
from dewitt.inforce.layout import Request, SourceFile, another_header
from dewitt.inforce.raw import raw_table, typed
from dewitt.sources.source import RowsInMemory

_DAYS_TO_1904 = 1462


def rows_of_cells(
    key: int,
    source: SourceFile,
    rows: Sequence[Sequence[Any]],
    request: Request,
    first_line: int = 1,
    from_1904: bool = False,
) -> RowsInMemory:
    header, kept = [key_for(cell) for cell in source.headers], {}
    for line, row in enumerate(rows, first_line):
        words = [cell if isinstance(cell, str) else "" for cell in row]
        if _names_a_column(words, request) and request.is_header(words):
            if list(map(key_for, words)) != header:
                raise another_header(source.name, line)
        elif any(map(is_filled, row)):
            kept[line] = row
    numbers, texts = {}, {}
    for name, place in source.places.items():
        kind, cells = request.kind_of(name), [_plain(row[place]) for row in kept.values()]
        if kind == "date" and from_1904:
            cells = [
                cell + _DAYS_TO_1904 if isinstance(cell, float) and 0 < cell < 1e5 else cell for cell in cells
            ]
        if kind == "number":
            numbers[name] = pa.array(
                [cell if isinstance(cell, float) else None for cell in cells], pa.float64()
            )
            cells = [None if isinstance(cell, float) else cell for cell in cells]
        texts[name] = pa.array([None if cell is None else text_of(cell) for cell in cells], pa.string())
    columns = typed(numbers, request) | typed(texts, request) | {"_line": pa.array(list(kept), pa.int64())}
    return RowsInMemory(raw_table(columns, key, len(kept)))


def _names_a_column(words: Sequence[str], request: Request) -> bool:
    """A quick test that nearly every record fails."""
    return not request.known_headers.isdisjoint(key_for(word) for word in words if word[:1].isalpha())


def _plain(cell: Any) -> Any:
    if isinstance(cell, str):
        return cell
    if pd.isna(cell) is True:
        return None
    if isinstance(cell, int | float | Decimal | np.number) and not isinstance(cell, bool):
        return str(cell) if isinstance(cell, int) and abs(cell) >= 1e15 else float(cell)
    # An instant stays text, so that the zone which the settings name applies to it.
    return (cell.isoformat() if cell.tzinfo else cell.date()) if isinstance(cell, datetime) else cell
