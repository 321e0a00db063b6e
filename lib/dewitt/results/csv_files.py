"""Result tables as CSV. Text that a spreadsheet would run as a formula gets an apostrophe, which reading removes."""

import io
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any

import pandas as pd

_RISKY = re.compile(r"[=+\-@\t\r']")
_NUMBER = re.compile(r"[-+]?\d+(?:\.\d+)?")
_OFTEN_EMPTY = {"annual_income": "money", "first_shortfall": "date"}
"""Columns that may have no cell to show what they hold."""


@dataclass(frozen=True)
class LongTable:
    """A table that is too long to hold, and is written as its pieces are made. Money in them is already text."""

    kinds: dict[str, str]
    texts: Sequence[str]
    """Every text that a cell may hold."""
    pieces: Callable[[], Iterable[pd.DataFrame]]


def _escaped(text: str) -> str:
    return f"'{text}" if _RISKY.match(text) and not _NUMBER.fullmatch(text) else text


def kinds_of(table: pd.DataFrame | LongTable) -> dict[str, str]:
    """What each column holds. The manifest keeps this, so that a table reads back as it was written."""
    if isinstance(table, LongTable):
        return table.kinds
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
    return b"".join(csv_pieces(table))


def csv_pieces(table: pd.DataFrame | LongTable) -> Iterator[bytes]:
    text = [name for name, kind in kinds_of(table).items() if kind == "text"]
    if isinstance(table, LongTable):
        pieces, texts = table.pieces(), table.texts
    else:
        pieces, texts = [table], [cell for name in text for cell in table[name].dropna()]
    # Asking for both line ends makes the writer quote a cell that holds either.
    line_end = "\r\n" if any("\r" in cell for cell in texts) else "\n"
    yield pd.DataFrame(columns=list(kinds_of(table))).to_csv(index=False, lineterminator=line_end).encode()
    for piece in pieces:
        safe = {name: piece[name].map(_escaped, na_action="ignore") for name in text}
        yield piece.assign(**safe).to_csv(index=False, header=False, lineterminator=line_end).encode()


def from_csv(data: bytes, kinds: Mapping[str, str]) -> pd.DataFrame:
    return _typed(pd.read_csv(io.BytesIO(data), dtype=str, keep_default_na=False, usecols=list(kinds)), kinds)


def pieces_from_csv(stream: Any, kinds: Mapping[str, str]) -> Iterator[pd.DataFrame]:
    with pd.read_csv(
        stream, dtype=str, keep_default_na=False, usecols=list(kinds), chunksize=100_000
    ) as pieces:
        yield from (_typed(piece, kinds) for piece in pieces)


def _typed(table: pd.DataFrame, kinds: Mapping[str, str]) -> pd.DataFrame:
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
            table[name] = pd.Series([read(cell) if cell else None for cell in cells], cells.index, object)
    return table
