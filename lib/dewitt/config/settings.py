"""The config file's top-level keys. The manual's reference is written from these descriptions."""

from datetime import date
from difflib import get_close_matches
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Discriminator, Field, PrivateAttr, Tag, field_validator, model_validator

from dewitt.config.adequacy_settings import AdequacySettings, StrategySettings
from dewitt.config.asset_settings import AssetSettings
from dewitt.config.basis_settings import BasisSettings, ScenarioSettings
from dewitt.config.close_settings import CloseSettings
from dewitt.config.gaap_settings import GaapSettings
from dewitt.config.office_settings import ProjectionSettings, SimulationSettings, StudySettings
from dewitt.config.pricing_settings import PricingSettings
from dewitt.config.treaty_settings import TreatySettings
from dewitt.config.vm22_settings import Vm22Settings
from dewitt.core.errors import ConfigError, suggest
from dewitt.core.findings import Code
from dewitt.files.changes import Change, changed_by, split_changes
from dewitt.files.fields import (
    AS_LIST,
    CatalogueName,
    ColumnName,
    ColumnNames,
    Day,
    Days,
    Text,
    Whole,
)
from dewitt.files.toml import Section, parse_toml, validated
from dewitt.records.inforce.settings import InforceSettings
from dewitt.tables.settings import MortalitySettings

BASE_SCENARIO = "base"
ALL = "all"
"""The entity, where the config names no column for it."""
LIMITS = {
    "valuation_dates": ("valuation dates", 1200),
    "basis": ("bases", 200),
    "mortality": ("[mortality] sections", 500),
    "scenario": ("scenarios", 1000),
    "treaty": ("treaties", 500),
    "strategy": ("strategies", 200),
}
"""For each key, what it lists, and how many of them a config may have."""
STUDY_FIGURES = [
    "exposure",
    "deaths",
    "expected_deaths",
    "income_exposure",
    "income_deaths",
    "expected_income_deaths",
]
_STUDY_COLUMNS = {"basis", *STUDY_FIGURES, "income_squared", "total"}
_MADE_FROM = ("tax_of", "cap", "vm22_of")
"""The keys by which a basis is worked out from another's reserves."""
_TAKE_VM22 = ("close.statement", "close.unreported.bases", ".tax_of", ".cap")
"""The ends of the keys that need only a basis's reserves at a valuation date."""


_Name = Annotated[str, Field(min_length=1, max_length=120)]


def _code(name: str) -> str:
    if name.upper() not in Code.__members__:
        near = get_close_matches(name.upper(), Code.__members__, n=1)
        raise ValueError(
            f"{name} is no finding's code; " + (f"did you mean {near[0]}" if near else "see the manual")
        )
    return name.upper()


def _not_blank(text: str) -> str:
    if not text.strip():
        raise ValueError("say why the figures are right")
    return text.strip()


_Code = Annotated[str, AfterValidator(_code)]


class AcceptSettings(Section):
    code: _Code
    date: Day
    count: Whole = Field(ge=1)
    reason: Annotated[str, Field(max_length=2000), AfterValidator(_not_blank)]

    @model_validator(mode="after")
    def _can_be_accepted(self) -> "AcceptSettings":
        if not Code[self.code].can_be_accepted:
            raise ValueError(f"{self.code} cannot be accepted; remove this entry, and mend the cause")
        return self


_Accepted = Annotated[
    Annotated[_Code, Tag("code")] | Annotated[AcceptSettings, Tag("entry")],
    Discriminator(lambda value: "code" if isinstance(value, str) else "entry"),
]


class PublishSettings(Section):
    schema_name: CatalogueName = Field(
        alias="schema", description="A schema in Spark's catalogue, to which each result is also written."
    )


class ReportSettings(Section):
    company: _Name | None = Field(default=None, description="Whose reserves they are.")
    currency: _Name | None = Field(
        default=None, description="Such as `USD`. It is a label: nothing is converted."
    )
    units: Literal["units", "thousands", "millions"] = Field(
        default="units", description="`units` shows the cents. Otherwise `thousands` or `millions`."
    )
    labels: dict[Text, _Name] = Field(
        default={},
        description="What to call a basis, a scenario, `entity`, `block`, `cohort` or a `group_by` column.",
    )


class Settings(Section):
    """As `parse_settings` gives them, they are those before any change. `at` gives those of a date."""

    valuation_dates: Days = Field(min_length=1, description="The dates to value.")
    output: Text = Field(default="out", description="The folder for results.")
    entity: ColumnName | None = Field(
        default=None, description="The in-force column that has the legal entity."
    )
    segment: ColumnName | None = Field(
        default=None,
        description="A column of both the in-force and the holdings, whose values each have assets of their own.",
    )
    cohort: ColumnName = Field(
        default="issue_year",
        description="`issue_year`, `issue_quarter`, `birth_year`, or any in-force column.",
    )
    group_by: ColumnNames = Field(default=[], description="More in-force columns for the summaries.")
    max_rejects: Whole = Field(
        default=0, ge=0, description="How many records may be rejected at each date before the job stops."
    )
    accept: Annotated[list[_Accepted], AS_LIST] = Field(
        default=[],
        description="The [findings](findings.md#settling-a-finding) that have been looked into: each a code, "
        "or a table of `code`, `date`, `count` and `reason`.",
    )
    strict: bool = Field(default=False, description="Whether a review or a note stops a job too.")
    inforce: InforceSettings = InforceSettings()
    basis: dict[Text, BasisSettings] = Field(min_length=1)
    mortality: dict[Text, MortalitySettings] = Field(default={})
    projection: ProjectionSettings | None = None
    scenario: dict[Text, ScenarioSettings] = Field(default={})
    pricing: PricingSettings | None = None
    simulation: SimulationSettings | None = None
    study: StudySettings | None = None
    assets: AssetSettings | None = None
    strategy: dict[Text, StrategySettings] = Field(default={})
    adequacy: AdequacySettings | None = None
    vm22: Vm22Settings | None = None
    treaty: dict[Text, TreatySettings] = Field(default={})
    close: CloseSettings | None = None
    gaap: GaapSettings | None = None
    report: ReportSettings = ReportSettings()
    publish: PublishSettings | None = None

    _given: dict[str, Any] = PrivateAttr(default_factory=dict)
    _changes: list[Change] = PrivateAttr(default_factory=list)
    _by_date: dict[date, "Settings"] = PrivateAttr(default_factory=dict)

    @property
    def given(self) -> dict[str, Any]:
        """As the file spells them."""
        return self._given

    @property
    def changes(self) -> list[Change]:
        """Those of every date, in order."""
        return self._changes

    @property
    def by_date(self) -> dict[date, "Settings"]:
        """The settings that hold from each date until the next. The first date is `date.min`."""
        return self._by_date

    def since(self, on: date) -> date:
        """The date of the last change by then."""
        return max(day for day in self._by_date if day <= on)

    def at(self, on: date) -> "Settings":
        return self._by_date[self.since(on)]

    @model_validator(mode="before")
    @classmethod
    def _is_within_limits(cls, given: Any) -> Any:
        for key, (noun, most) in LIMITS.items():
            if isinstance(listed := given.get(key), dict | list) and len(listed) > most:
                raise ValueError(
                    f"it has {len(listed):,} {noun}, and the limit is {most:,}. Share them among several configs"
                )
        return given

    @field_validator("strategy", mode="before")
    @classmethod
    def _strategy_has_a_name(cls, given: object) -> object:
        if isinstance(given, str) or (isinstance(given, dict) and isinstance(given.get("buy"), list)):
            raise ValueError(
                "give it a section with a name, such as [strategy.company], and name that in [adequacy]"
            )
        return given

    @property
    def statement_basis(self) -> str:
        """By default, the first that is no tax basis."""
        named = self.close and self.close.statement
        return named or next(name for name, basis in self.basis.items() if not basis.tax_of)

    @model_validator(mode="after")
    def _names_fit(self) -> "Settings":
        used = [("study.bases", name) for name in self.study.bases] if self.study else []
        if self.projection:
            used += [("projection.experience", self.projection.experience)]
            used += [("projection.reserves", name) for name in self.projection.reserves]
        if self.simulation:
            used += [("simulation.basis", self.simulation.basis)]
        if self.adequacy:
            used += [(f"adequacy.{key}", getattr(self.adequacy, key)) for key in ("experience", "reserve")]
        if self.vm22:
            used += [(f"vm22.{key}", name) for key, name in self.vm22.bases.items()]
        if self.gaap:
            used += [("gaap.locked", self.gaap.locked), ("gaap.current", self.gaap.current)]
        if self.close and self.close.statement:
            used += [("close.statement", self.close.statement)]
        if self.close and self.close.unreported:
            used += [("close.unreported.bases", name) for name in self.close.unreported.bases]
        for name, basis in self.basis.items():
            used += [(f"basis.{name}.{key}", each) for key in _MADE_FROM if (each := getattr(basis, key))]
            used += [(f"basis.{name}.extends", basis.extends)] if basis.extends in self.basis else []
        for key, name in used:
            if name not in self.basis:
                raise ValueError(f"{key} names '{name}', which is not a basis. {suggest(name, self.basis)}")
            if self.basis[name].tax_of:
                raise ValueError(
                    f"{key} names '{name}', a tax basis, which has no assumptions of its own. Name another basis"
                )
            if (of := self.basis[name].vm22_of) and not key.endswith(_TAKE_VM22):
                raise ValueError(
                    f"{key} names '{name}', which holds the VM-22 reserve. That is known only at a valuation date, "
                    f"and has no assumptions to look ahead with. Name another basis, such as '{of}'"
                )
        if self.entity and "entity" in self.group_by:
            raise ValueError("group_by has entity, which the results have already; remove it")
        if BASE_SCENARIO in self.scenario:
            raise ValueError(f"scenario.{BASE_SCENARIO} has the name of the unshocked run; rename it")
        if taken := [name for name in (self.study.group_by if self.study else []) if name in _STUDY_COLUMNS]:
            raise ValueError(
                f"study.group_by has {taken[0]}, which the results have already; "
                "remove it, or give the column another name in inforce.columns"
            )
        return self

    @model_validator(mode="after")
    def _test_has_assets(self) -> "Settings":
        if self.segment and not self.assets:
            raise ValueError("segment divides the holdings, and there are none; add [assets], or remove it")
        for key, section in (("adequacy", self.adequacy), ("vm22", self.vm22)):
            if section and not self.assets:
                raise ValueError(f"[{key}] needs the holdings; add [assets]")
            if section and (name := section.strategy) not in self.strategy:
                raise ValueError(
                    f"{key}.strategy names '{name}', and there is no [strategy.{name}]. {suggest(name, self.strategy)}"
                )
        return self

    @model_validator(mode="after")
    def _vm22_is_defined(self) -> "Settings":
        for name, of in ((name, each.vm22_of) for name, each in self.basis.items() if each.vm22_of):
            if not self.vm22:
                raise ValueError(f"basis.{name} has vm22_of, and nothing defines that reserve; add [vm22]")
            if of != self.vm22.formulaic:
                raise ValueError(
                    f"basis.{name}.vm22_of is '{of}', and vm22.formulaic is '{self.vm22.formulaic}'; "
                    "name the same basis in both"
                )
        return self

    @model_validator(mode="after")
    def _labels_fit(self) -> "Settings":
        known = [
            *self.basis,
            *self.scenario,
            "entity",
            "block",
            "cohort",
            self.cohort,
            *self.group_by,
            *filter(None, [self.entity]),
        ]
        for name in self.report.labels:
            if name not in known:
                raise ValueError(
                    f"report.labels.{name} is no basis, scenario or column of the results. {suggest(name, known)}"
                )
        for noun, names in (("bases", self.basis), ("scenarios", [BASE_SCENARIO, *self.scenario])):
            shown = [self.report.labels.get(name, name) for name in names]
            if twice := [label for label in shown if shown.count(label) > 1]:
                raise ValueError(f"report.labels calls two {noun} '{twice[0]}'; give each a label of its own")
        return self


def parse_settings(data: bytes, file: str) -> Settings:
    """Every date's settings are checked, so a mistake in a change shows at once."""
    given, changes = split_changes(parse_toml(data, file), file)
    by_date: dict[date, Settings] = {}
    for day in dict.fromkeys([date.min, *(each.first for each in changes)]):
        keys = changed_by(given, changes, day, file)
        settings = by_date[day] = validated(Settings, keys, name_from(file, day))
        settings._given, settings._changes, settings._by_date = keys, changes, by_date
        _refuse_late_bases(settings, max(day, settings.valuation_dates[0]), name_from(file, day))
        for name, basis in settings.basis.items():
            if bool(basis.tax_of) != bool(by_date[date.min].basis[name].tax_of):
                raise ConfigError(
                    f"{name_from(file, day)}: basis.{name} would be a tax basis at some dates and not at others. "
                    "Give each a basis of its own."
                )
    return by_date[date.min]


def _refuse_late_bases(settings: Settings, since: date, file: str) -> None:
    """A basis must have begun by the first date at which every valuation needs it."""
    needs: list[tuple[str, str, date | None]] = [("close.statement", settings.statement_basis, None)]
    needs += [
        (f"gaap.{key}", getattr(settings.gaap, key), None) for key in ("locked", "current") if settings.gaap
    ]
    for name, basis in settings.basis.items():
        needs += [
            (f"basis.{name}.{key}", of, basis.first) for key in _MADE_FROM if (of := getattr(basis, key))
        ]
    needs += [
        (f"treaty.{name}.gaap_locked", treaty.gaap_locked, treaty.first)
        for name, treaty in settings.treaty.items()
        if treaty.gaap_locked in settings.basis
    ]
    for key, name, first in needs:
        if (begins := settings.basis[name].first) and begins > (needed := max(first or since, since)):
            raise ConfigError(
                f"{file}: {key} is {name}, which begins on {begins}, and is needed from {needed}. Correct a from."
            )


def name_from(file: str, day: date) -> str:
    """What a message calls the settings that hold from a date."""
    return file if day == date.min else f"{file}, with its changes up to {day}"
