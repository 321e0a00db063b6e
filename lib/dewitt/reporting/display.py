"""A table for people to read, and how its figures are spelt."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from dewitt.reporting.house_style import EXACT, Units, heading_of

_SPELLINGS = {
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
    is_exact: bool = False
    """Whether its amounts are too small, or too important, to be shown in thousands or millions."""

    @property
    def headers(self) -> list[str]:
        return [header for header, _ in self.columns]

    def with_headings(self, labels: Mapping[str, str]) -> "View":
        """With the company's own names for the columns that it is grouped by."""
        own = {
            heading_of(name): label for name, label in labels.items() if name in ("entity", "block", "cohort")
        }
        columns = [
            (own.get(header, header) if kind == "text" else header, kind) for header, kind in self.columns
        ]
        return replace(self, columns=columns)

    def spelt(self, units: Units = EXACT) -> list[list[str]]:
        units = EXACT if self.is_exact else units
        return [
            [spell(cell, kind, units) for cell, (_, kind) in zip(row, self.columns, strict=True)]
            for row in self.rows
        ]


def spell(cell: Any, kind: str, units: Units = EXACT) -> str:
    if isinstance(cell, str) or pd.isna(cell):
        return cell if isinstance(cell, str) else ""
    return units.spell(cell) if kind == "money" else _SPELLINGS[kind].format(cell)
