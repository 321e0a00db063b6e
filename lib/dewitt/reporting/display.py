"""A table for people to read, and how its figures are spelt."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

import pandas as pd

from dewitt.reporting.house_style import EXACT, HouseStyle, Units
from dewitt.results.tables import heading_of

SUMMED = ("money", "count")
"""The units that can be added up."""
_SPELLINGS = {
    "count": "{:,.0f}",
    "number": "{:z,.2f}",
    "percent": "{:z,.1%}",
    "rate": "{:z,.2%}",
    "fine": "{:.8f}",
    "text": "{}",
    "date": "{}",
}


class Formula(NamedTuple):
    """A cell that a workbook works out. `value` is what a viewer shows until it recalculates."""

    text: str
    value: float | Decimal


Header = tuple[str, str]
"""A column's label, and the unit of its cells: text, date, money, count, number, percent, rate or fine."""
Cell = str | float | Decimal | date | Formula | None


@dataclass(frozen=True)
class View:
    title: str
    columns: Sequence[Header]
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

    def exact(self) -> "View":
        return replace(self, is_exact=True)

    def with_total(self, but: str | None = None) -> "View":
        """With a last row that adds up the money and the counts, `but` for the column under that header."""
        sums = [
            sum(row[place] for row in self.rows) if unit in SUMMED and header != but else ""
            for place, (header, unit) in enumerate(self.columns)
        ]
        return replace(self, rows=[*self.rows, ["Total", *sums[1:]]], total=True)

    def labelled(self, style: HouseStyle) -> "View":
        """With the company's labels for the columns that it is grouped by, and for any scenarios."""
        keys = style.labels.keys() & {"entity", "block", "cohort"}
        renamed = {(heading_of(key), "text"): (style.labels[key], "text") for key in keys}
        rows = self.rows
        if self.columns and self.columns[0] == ("Scenario", "text"):
            rows = [[style.scenario(name), *rest] for name, *rest in rows]
        return replace(self, columns=[renamed.get(column, column) for column in self.columns], rows=rows)

    def spelt(self, units: Units = EXACT) -> list[list[str]]:
        units = EXACT if self.is_exact else units
        return [
            [spell(cell, kind, units) for cell, (_, kind) in zip(row, self.columns, strict=True)]
            for row in self.rows
        ]


def spell(cell: Cell, kind: str, units: Units = EXACT) -> str:
    if isinstance(cell, Formula):
        cell = cell.value
    if isinstance(cell, str) or pd.isna(cell):
        return cell if isinstance(cell, str) else ""
    return units.spell(cell) if kind == "money" else _SPELLINGS[kind].format(cell)


def text_columns(*headers: str) -> list[Header]:
    return [(header, "text") for header in headers]


def money_columns(*headers: str) -> list[Header]:
    return [(header, "money") for header in headers]
