"""What each column of an extract was taken to hold."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import pandas as pd

from dewitt.core.errors import listed
from dewitt.jobs.common.totals import Key, Totals
from dewitt.records.batch import Batch, as_labels
from dewitt.records.kinds import LOADED_MARK
from dewitt.records.layout import Layout

_MOST_VALUES = 1000
"""A column of text with more is not counted value by value."""


class _Seen(NamedTuple):
    filled: int
    ends: list[Any]
    """The least and the greatest, of a number or a date."""
    values: Counter[str] | None
    """None where there are too many."""


@dataclass(frozen=True)
class _Profile(Key[_Seen]):
    column: str

    def empty(self) -> _Seen:
        return _Seen(0, [], Counter())

    def merged(self, ours: _Seen, theirs: _Seen) -> _Seen:
        ends = sorted(ours.ends + theirs.ends)
        values = None if ours.values is None or theirs.values is None else ours.values + theirs.values
        return _Seen(ours.filled + theirs.filled, ends[:1] + ends[-1:], _if_few(values))


def _if_few(values: Counter[str] | None) -> Counter[str] | None:
    return values if values is not None and len(values) <= _MOST_VALUES else None


def add_profile(batch: Batch, totals: Totals) -> None:
    for name in _headers(batch.layout):
        totals.add(_Profile(name), _seen(batch, name))


def profile_of(totals: Totals, layouts: Iterable[Layout]) -> pd.DataFrame:
    headers: dict[str, dict[str, None]] = {}
    for name, header in (pair for layout in layouts for pair in _headers(layout).items()):
        headers.setdefault(name, {})[header] = None
    rows = [
        (name, listed(each), (seen := totals[_Profile(name)]).filled, _holds(seen))
        for name, each in headers.items()
    ]
    return pd.DataFrame(rows, columns=["column", "header", "filled", "holds"])


def _headers(layout: Layout) -> dict[str, str]:
    """Of each column that some file gives."""
    found = {
        name: file.headers[file.places[name]] if name in file.places else "(a folder)"
        for file in layout.files.values()
        for name in (*file.places, *file.constants)
    }
    found |= dict.fromkeys(layout.request.constants, "(the config)")
    return {name: found[name] for name in layout.columns if name in found and name != LOADED_MARK.name}


def _seen(batch: Batch, name: str) -> _Seen:
    """Of the cells as they were understood. A default is no part of it."""
    cells, column = batch.records[name], batch.layout.columns[name]
    cells = (
        cells[cells.notna() & ~batch.defaulted.get(name, False)]
        if name in batch.defaulted
        else cells.dropna()
    )
    if name in batch.kind.ids:
        return _Seen(len(cells), [], None)
    if column.kind in ("text", "word") or column.choices or column.read_word:
        counts = as_labels(cells, named=column.named).value_counts()
        return _Seen(len(cells), [], _if_few(Counter(counts[counts > 0].to_dict())))
    return _Seen(len(cells), [cells.min(), cells.max()] if len(cells) else [], None)


def _holds(seen: _Seen) -> str:
    if seen.values:
        commonest = sorted(seen.values.items(), key=lambda pair: (-pair[1], pair[0]))
        return listed((f"{value} ({count:,})" for value, count in commonest), 6)
    ends = (
        str(each.date()) if isinstance(each, pd.Timestamp) else f"{round(each, 4):,.12g}"
        for each in seen.ends
    )
    return " to ".join(dict.fromkeys(ends))
