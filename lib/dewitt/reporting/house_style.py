"""The company's way of showing results: its name, currency, units and labels, from the config's `[report]`."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from decimal import ROUND_HALF_UP, Decimal
from typing import NamedTuple

import pandas as pd

from dewitt.results.result import Result
from dewitt.results.tables import heading_of


class Units(NamedTuple):
    name: str
    size: int
    places: int
    excel: str
    """A format that shows an exact amount in these units."""

    def spell(self, amount: object, sign: str = "") -> str:
        shown = (Decimal(str(amount)) / self.size).quantize(Decimal(1).scaleb(-self.places), ROUND_HALF_UP)
        return f"{shown:{sign if shown else ''}z,f}"


UNITS = {
    "units": Units("", 1, 2, "#,##0.00"),
    "thousands": Units("thousands", 10**3, 0, "#,##0,"),
    "millions": Units("millions", 10**6, 1, "#,##0.0,,"),
}
EXACT = UNITS["units"]


@dataclass(frozen=True)
class HouseStyle:
    company: str = ""
    currency: str = ""
    units: Units = EXACT
    labels: Mapping[str, str] = field(default_factory=dict)
    """Of bases, and of the columns that results are grouped by."""

    def amounts_in(self, units: Units | None = None) -> str:
        """Such as `USD millions`. It is empty if the config gives neither."""
        return f"{self.currency} {(units or self.units).name}".strip()

    def column(self, name: str) -> str:
        return self.labels.get(name) or heading_of(name)

    def labelled(self, result: Result) -> Result:
        def label(value: object) -> object:
            if isinstance(value, dict):
                return {key: label(each) for key, each in value.items()}
            if isinstance(value, list):
                return list(map(label, value))
            return self.labels.get(value, value) if isinstance(value, str) else value

        named = {key: label(result.manifest[key]) for key in _KEYS_WITH_BASES if key in result.manifest}
        for key in result.manifest.keys() & {"basis_changes", "basis_reasons"}:
            named[key] = {label(basis): steps for basis, steps in result.manifest[key].items()}
        if test := result.manifest.get("adequacy"):
            named["adequacy"] = test | {key: label(test[key]) for key in ("experience", "reserve")}
        if vm22 := result.manifest.get("vm22"):
            named["vm22"] = vm22 | {key: label(vm22[key]) for key in ("formulaic", "experience", "standard")}
        return _Labelled(result.job, result.date, result.path, result.manifest | named, self.labels)


_KEYS_WITH_BASES = ("bases", "experience", "statement", "profit", "capital", "year_opening")
"""The keys of a manifest that name a basis."""


@dataclass(frozen=True)
class _Labelled(Result):
    """A result whose bases go by their labels, so that no view need know of them. It reads each table once."""

    labels: Mapping[str, str]
    read: dict[str, pd.DataFrame] = field(default_factory=dict)

    def table(self, name: str = "summary") -> pd.DataFrame:
        if name not in self.read:
            table = super().table(name)
            if "basis" in table:
                table["basis"] = [self.labels.get(basis, basis) for basis in table["basis"]]
            self.read[name] = table
        return self.read[name].copy()
