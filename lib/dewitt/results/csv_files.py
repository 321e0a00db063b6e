"""Result tables as CSV. Text that a spreadsheet would run as a formula gets an apostrophe, which reading removes."""

import io
import re
from collections.abc import Mapping
from datetime import date
from decimal import Decimal

import pandas as pd

_RISKY = re.compile(r"[=+\-@\t\r']")
_NUMBER = re.compile(r"[-+]?\d+(?:\.\d+)?")
_OFTEN_EMPTY = {"annual_income": "money", "first_shortfall": "date"}
"""Columns that may have no cell to show what they hold."""


def _escaped(text: str) -> str:
    return f"'{text}" if _RISKY.match(text) and not _NUMBER.fullmatch(text) else text


def kinds_of(table: pd.DataFrame) -> dict[str, str]:
    """What each column holds. The manifest keeps this, so that a table reads back as it was written."""
    kinds = {}
    for name, values in table.items():
        first = next(iter(values.dropna()), None)
        if pd.api.types.is_numeric_dtype(values):
            kinds[name] = "whole" if pd.api.types.is_integer_dtype(values) else "number"
        elif isinstance(first, Decimal):
            kinds[name] = "money"
        elif isinstance(first, date):
            kinds[name] = "date"
        else:
            kinds[name] = _OFTEN_EMPTY.get(name, "text")
    return kinds


def to_csv(table: pd.DataFrame) -> bytes:
    text = {
        name: table[name].astype(object).map(_escaped, na_action="ignore")
        for name, kind in kinds_of(table).items()
        if kind == "text"
    }
    # Asking for both line ends makes the writer quote a cell that holds either.
    has_return = any("\r" in cell for cells in text.values() for cell in cells.dropna())
    return table.assign(**text).to_csv(index=False, lineterminator="\r\n" if has_return else "\n").encode()


def from_csv(data: bytes, kinds: Mapping[str, str]) -> pd.DataFrame:
    table = pd.read_csv(io.BytesIO(data), dtype=str, keep_default_na=False, usecols=list(kinds))
    for name, kind in kinds.items():
        cells = table[name]
        if kind in ("whole", "number"):
            numbers = cells.where(cells != "").astype(float)
            table[name] = (
                numbers if kind == "number" else numbers.astype("Int64" if numbers.hasnans else "int64")
            )
        elif kind == "text":
            table[name] = cells.str.removeprefix("'")
        else:
            read = Decimal if kind == "money" else date.fromisoformat
            table[name] = pd.Series([read(cell) if cell else None for cell in cells], dtype=object)
    return table
