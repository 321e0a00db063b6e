"""Result tables as CSV. Text that a spreadsheet would run as a formula gets an apostrophe, which reading removes."""

import io
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from dewitt.results.tables import Kind

_RISKY = re.compile(r"[=+\-@\t\r']")
_NEEDS_QUOTES = re.compile(r'[,"\r\n]')
_NUMBER = re.compile(r"[-+]?\d+(?:\.\d+)?")


@dataclass(frozen=True)
class LongTable:
    """A table that is too long to hold, and is written as its pieces are made."""

    columns: Sequence[str]
    texts: Sequence[str]
    """Every text that a cell may hold."""
    pieces: Callable[[], Iterable[Sequence[pa.Array]]]
    """Each is a list of columns, in which text is a dictionary."""


def _escaped(text: str) -> str:
    return f"'{text}" if _RISKY.match(text) and not _NUMBER.fullmatch(text) else text


def to_csv(table: pd.DataFrame) -> bytes:
    text = {
        name: cells.astype(object).map(_escaped, na_action="ignore")
        for name, cells in table.items()
        if isinstance(next(iter(cells.dropna()), None), str)
    }
    line_end = _line_end(cell for cells in text.values() for cell in cells.dropna())
    return table.assign(**text).to_csv(index=False, lineterminator=line_end).encode()


def _line_end(texts: Iterable[str]) -> str:
    """Asking for both line ends makes the writer quote a cell that holds either."""
    return "\r\n" if any("\r" in text for text in texts) else "\n"


def csv_pieces(table: pd.DataFrame | LongTable) -> Iterator[bytes]:
    """A long table gets the bytes that `to_csv` would give it, many times sooner."""
    if not isinstance(table, LongTable):
        yield to_csv(table)
        return
    line_end = _line_end(table.texts)
    yield pd.DataFrame(columns=list(table.columns)).to_csv(index=False, lineterminator=line_end).encode()
    for columns in table.pieces():
        if len(columns[0]):
            lines = pc.binary_join_element_wise(*map(_spelt, columns), ",")
            yield (line_end.join(lines.to_pylist()) + line_end).encode()


def _spelt(cells: pa.Array) -> pa.Array:
    if pa.types.is_floating(cells.type):
        cells = cells.dictionary_encode()
        return pa.array(map(repr, cells.dictionary.to_pylist()), pa.string()).take(cells.indices)
    if pa.types.is_dictionary(cells.type):
        texts = map(_escaped, cells.dictionary.to_pylist())
        quoted = [
            '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text for text in texts
        ]
        return pa.array(quoted, pa.string()).take(cells.indices)
    return cells.cast(pa.string())


def from_csv(data: bytes, kinds: Mapping[str, Kind]) -> pd.DataFrame:
    return _typed(pd.read_csv(io.BytesIO(data), dtype=str, keep_default_na=False, usecols=list(kinds)), kinds)


def pieces_from_csv(stream: pa.NativeFile, kinds: Mapping[str, Kind]) -> Iterator[pd.DataFrame]:
    with pd.read_csv(
        stream, dtype=str, keep_default_na=False, usecols=list(kinds), chunksize=100_000
    ) as pieces:
        yield from (_typed(piece, kinds) for piece in pieces)


def _typed(table: pd.DataFrame, kinds: Mapping[str, Kind]) -> pd.DataFrame:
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
