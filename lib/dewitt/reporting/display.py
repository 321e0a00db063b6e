"""A table for people to read, and how its figures are spelt."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import pandas as pd

_SPELLINGS = {
    "money": "{:,.2f}",
    "count": "{:,.0f}",
    "number": "{:,.2f}",
    "percent": "{:.1%}",
    "rate": "{:.2%}",
    "fine": "{:.8f}",
    "text": "{}",
    "date": "{}",
}


@dataclass(frozen=True)
class View:
    title: str
    columns: Sequence[tuple[str, str]]
    """Each header, and how its cells are shown: text, date, money, count, number, percent, rate or fine."""
    rows: Sequence[Sequence[Any]]
    total: bool = False
    """Whether the last row sums the others."""
    note: str = ""
    subtotals: Collection[int] = ()

    @property
    def headers(self) -> list[str]:
        return [header for header, _ in self.columns]

    def spelt(self) -> list[list[str]]:
        return [
            [spell(cell, kind) for cell, (_, kind) in zip(row, self.columns, strict=True)]
            for row in self.rows
        ]


def spell(cell: Any, kind: str) -> str:
    return "" if pd.isna(cell) else cell if isinstance(cell, str) else _SPELLINGS[kind].format(cell)


def compact(amount: float | Decimal) -> str:
    """An amount for a headline or an axis, as in 1.25bn."""
    for size, unit in ((1e12, "tn"), (1e9, "bn"), (1e6, "m"), (1e3, "k")):
        if abs(float(amount)) >= size:
            return f"{float(amount) / size:.4g}{unit}"
    return f"{amount:,.0f}"
