"""The declaration of a result's table. The writer, the catalogue, the report and the manual all follow it."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

Kind = Literal["text", "whole", "number", "money", "date"]
"""How a column is stored."""
Unit = Literal["text", "date", "money", "count", "number", "percent", "rate", "fine"]
"""How it is shown."""

_TYPES: dict[str, tuple[Kind, Unit]] = {
    "text": ("text", "text"),
    "date": ("date", "date"),
    "money": ("money", "money"),
    "unrounded_money": ("number", "money"),
    "count": ("whole", "count"),
    "expected_count": ("number", "count"),
    "ordinal": ("whole", "text"),  # such as a year or an age, which is never added up
    "number": ("number", "number"),
    "percent": ("number", "percent"),
    "rate": ("number", "rate"),
    "factor": ("number", "fine"),
}
_LABELS = {
    "contract_id": "Contract",
    "benefit_id": "Benefit",
    "vm22": "VM-22",
    "locked": "Locked-in",
    "locked_rate": "Locked-in rate",
    "locked_interest": "Locked-in interest",
    "aoci": "AOCI",
    "ceded_aoci": "Ceded AOCI",
    "ceded_locked": "Ceded, locked-in",
    "ceded_current": "Ceded, current",
    "macaulay_duration": "Duration",
    "modified_duration": "Modified",
    "opening_ratio": "At the start",
    "first_shortfall": "First falls short",
    "summed_ratio": "Over time",
    "income": "Investment income",
    "reserve_change": "Change in reserve",
    "distributable_value": "Value of distributable earnings",
    "exposure": "Years",
    "expected_deaths": "Expected",
    "income_ratio": "By income",
    "p50": "50%",
    "p70": "70%",
    "p95": "95%",
    "p995": "99.5%",
    "cte70": "CTE 70",
    "asset_id": "Asset",
    "imr": "IMR",
    "needed": "Assets needed",
    "held": "Assets held",
    "asset_duration": "Duration of assets",
    "outgo_duration": "Duration of outgo",
    "gains": "Gains on sales and calls",
}
"""Any other column is labelled with the words of its name."""


class Column(NamedTuple):
    name: str
    kind: Kind
    unit: Unit
    label: str
    is_optional: bool


def heading_of(name: str) -> str:
    return name[:1].upper() + name[1:].replace("_", " ")


def _column(declared: str) -> Column:
    name, _, type_name = declared.removesuffix("?").partition(":")
    label = _LABELS.get(name) or heading_of(name)
    return Column(name, *_TYPES[type_name or "text"], label, declared.endswith("?"))


@dataclass(frozen=True)
class Table:
    name: str
    title: str
    schema: str
    """Each column as `name:type`, or as a bare name if it is text. A `?` follows one that only some configs give.

    A `*` stands where the columns go that the config groups by.
    """
    is_parquet: bool = False
    """Whether the tasks write it, as a folder. Any other is one CSV file."""
    headline: tuple[str, ...] | None = None
    """Set for a table that sums up its result: the columns to total it by, or none to show it whole."""

    @cached_property
    def columns(self) -> dict[str, Column]:
        return {each.name: each for each in map(_column, self.schema.replace("*", "").split())}

    def column(self, name: str) -> Column:
        if name not in self.columns and "*" not in self.schema:
            raise LookupError(f"The table {self.name} declares no column {name}.")
        return self.columns.get(name) or Column(name, "text", "text", heading_of(name), True)

    def kinds(self, names: Iterable[str]) -> dict[str, Kind]:
        return {name: self.column(name).kind for name in names}


RECORD = "contract_id benefit_id"
OWNER = "entity? block"
GROUP = f"{OWNER} cohort *"
GAAP_COHORT = "entity block issue_year:ordinal cohort *"
REJECTS = Table(
    "rejects",
    "Rejected records",
    f"{RECORD} {OWNER} annual_income:money file column value reason line:ordinal valuation_date:date?",
)
