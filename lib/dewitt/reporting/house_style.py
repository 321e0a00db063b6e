"""The company's way of showing results: its name, currency, units and labels, from the config's `[report]`."""

from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from decimal import ROUND_HALF_UP, Decimal
from typing import NamedTuple

import pandas as pd

from dewitt.config.settings import Settings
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
    """Of the columns that results are grouped by."""
    bases: Mapping[str, str] = field(default_factory=dict)
    """The label of each basis that has one."""
    scenarios: Mapping[str, str] = field(default_factory=dict)

    def amounts_in(self, units: Units | None = None) -> str:
        """Such as `USD millions`. It is empty if the config gives neither."""
        return f"{self.currency} {(units or self.units).name}".strip()

    def in_words(self, amount: Decimal, exactly: bool = False, sign: str = "") -> str:
        """With its units, since a sentence has no heading to give them. One that would round to nothing is exact."""
        is_too_small = 0 < abs(amount) < self.units.size / 10**self.units.places
        units = EXACT if exactly or is_too_small else self.units
        name = units.name.removesuffix("s") or (
            "(to the cent)" if units != self.units and not self.currency else ""
        )
        return f"{self.currency} {units.spell(amount, sign)} {name}".strip()

    def column(self, name: str) -> str:
        return self.labels.get(name) or heading_of(name)

    def basis(self, name: str) -> str:
        return self.bases.get(name, name)

    def scenario(self, name: str) -> str:
        return self.scenarios.get(name, name)

    def labelling_all(self, bases: Collection[str], scenarios: Collection[str]) -> "HouseStyle":
        return replace(
            self, bases=_every_label(bases, self.bases), scenarios=_every_label(scenarios, self.scenarios)
        )

    def labelled(self, result: Result) -> Result:
        def label(value: object) -> object:
            if isinstance(value, dict):
                return {key: label(each) for key, each in value.items()}
            if isinstance(value, list):
                return list(map(label, value))
            return self.basis(value) if isinstance(value, str) else value

        named = {key: label(result.manifest[key]) for key in _KEYS_WITH_BASES if key in result.manifest}
        for key in result.manifest.keys() & {"basis_changes", "basis_reasons"}:
            named[key] = {label(basis): steps for basis, steps in result.manifest[key].items()}
        if test := result.manifest.get("adequacy"):
            named["adequacy"] = test | {key: label(test[key]) for key in ("experience", "reserve")}
        if vm22 := result.manifest.get("vm22"):
            named["vm22"] = vm22 | {key: label(vm22[key]) for key in ("formulaic", "experience", "standard")}
        return _Labelled(result.job, result.date, result.path, result.manifest | named, self.bases, result)


def house_style(settings: Settings) -> HouseStyle:
    """The cohort and the entity may be labelled under the names of their in-force columns too."""
    report, labels = settings.report, dict(settings.report.labels)
    for name, column in (("cohort", settings.cohort), ("entity", settings.entity)):
        if column in labels:
            labels.setdefault(name, labels[column])
    bases, scenarios = (
        {name: labels[name] for name in names if name in labels}
        for names in (settings.basis, settings.scenario)
    )
    return HouseStyle(
        report.company or "", report.currency or "", UNITS[report.units], labels, bases, scenarios
    )


def _every_label(names: Collection[str], given: Mapping[str, str]) -> dict[str, str]:
    """A name that has no label is written as words, unless two would then read alike."""
    made = {
        name: heading_of(" ".join(_INITIALS.get(word, word) for word in name.split("_"))) for name in names
    } | dict(given)
    counts = Counter(made.values())
    return {name: label if name in given or counts[label] == 1 else name for name, label in made.items()}


_INITIALS = {"gaap": "GAAP", "ifrs": "IFRS", "us": "US", "vm22": "VM-22"}
_KEYS_WITH_BASES = ("bases", "experience", "statement", "locked", "profit", "capital", "year_opening")
"""The keys of a manifest that name a basis."""


@dataclass(frozen=True)
class _Labelled(Result):
    """A result whose bases go by their labels, so that no view need know of them. It reads each table once."""

    labels: Mapping[str, str]
    source: Result
    read: dict[str, pd.DataFrame] = field(default_factory=dict)

    def table(self, name: str = "summary") -> pd.DataFrame:
        if name not in self.read:
            table = self.source.table(name)
            if "basis" in table:
                table["basis"] = [self.labels.get(basis, basis) for basis in table["basis"]]
            self.read[name] = table
        return self.read[name].copy()
