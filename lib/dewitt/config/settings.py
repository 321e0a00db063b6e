"""The config file's keys. The manual's reference is written from these descriptions."""

from difflib import get_close_matches
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field, PlainValidator, model_validator

from dewitt.bases.shocks import Shocks
from dewitt.errors import suggest
from dewitt.files.fields import (
    CatalogueName,
    ColumnName,
    ColumnNames,
    Day,
    Days,
    Names,
    Number,
    Rate,
    Text,
    Whole,
    rate_of,
)
from dewitt.files.text import name_for
from dewitt.files.toml import Section, parse_toml, validated
from dewitt.findings import Code
from dewitt.inforce.settings import Cell, InforceSettings
from dewitt.tables.settings import MortalitySettings

BASE_SCENARIO = "base"
ALL = "all"
"""The entity, where the config names no column for it."""
_RESULT_COLUMNS = {
    *("valuation_date", "basis", "block", "cohort", "mortality", "interest_rate", "annual_income", "reserve"),
    *("contract_id", "benefit_id", "records", "scenario", "period_end", "benefits", "present_value"),
    "single_payments",
}
STUDY_FIGURES = [
    "exposure",
    "deaths",
    "expected_deaths",
    "income_exposure",
    "income_deaths",
    "expected_income_deaths",
]
_STUDY_COLUMNS = {"basis", *STUDY_FIGURES, "income_squared", "total"}


def _source(value: dict[str, Any], *kinds: str) -> dict[str, str]:
    if (
        len(value) != 1
        or not set(value) <= set(kinds)
        or not all(isinstance(v, str) and v for v in value.values())
    ):
        raise ValueError("give just one of " + ", ".join(f'{{ {kind} = "..." }}' for kind in kinds))
    return {"column": name_for(value["column"])} if "column" in value else value


def _mortality(value: Any) -> str | dict[str, str]:
    return (
        value
        if isinstance(value, str)
        else _source(value if isinstance(value, dict) else {}, "rules", "column")
    )


def _interest(value: Any) -> float | dict[str, Any]:
    if isinstance(value, dict) and ("curve" in value or "segments" in value):
        return value
    return (
        _source(value, "rules", "column", "curve", "segments") if isinstance(value, dict) else rate_of(value)
    )


def _codes(names: list[str]) -> list[str]:
    for name in names:
        if name.upper() not in Code.__members__:
            near = get_close_matches(name.upper(), Code.__members__, n=1)
            raise ValueError(
                f"{name} is no finding's code; " + (f"did you mean {near[0]}" if near else "see the manual")
            )
    return [name.upper() for name in names]


class BasisSettings(Shocks):
    extends: Text | None = Field(
        default=None, description="Another basis, whose keys stand unless they are given here."
    )
    mortality: Annotated[str | dict[str, str], PlainValidator(_mortality)] | None = Field(
        default=None,
        description='A built-in name or a `[mortality.NAME]`, `{ rules = "FILE" }` or `{ column = "NAME" }`.',
    )
    interest: Annotated[float | dict[str, Any], PlainValidator(_interest)] | None = Field(
        default=None,
        description='A rate, `{ rules = "FILE" }`, `{ column = "NAME" }`, `{ segments = [A, B, C] }`, or '
        '`{ curve = "FILE" }` [with its options](bases.md#curves).',
    )
    inflation: Rate | None = Field(
        default=None, description="The yearly rise in prices. Needed for records with `cola_indexed`."
    )
    age_basis: Literal["exact", "nearest", "last"] = Field(
        default="exact", description="`exact`, or the age `nearest` or `last` birthday at issue."
    )
    fractional: Literal["udd", "woolhouse"] = Field(
        default="udd", description="`udd` values each payment; `woolhouse` is the textbook approximation."
    )
    tax_of: Text | None = Field(
        default=None,
        description="Makes this the [tax reserve](close.md#tax) of another basis. It takes only `cap`.",
    )
    cap: Text | None = Field(
        default=None, description="The basis that caps a tax reserve. By default, `tax_of`."
    )

    @model_validator(mode="after")
    def _tax_stands_alone(self) -> "BasisSettings":
        if self.tax_of and (others := sorted(self.model_fields_set - {"tax_of", "cap"})):
            raise ValueError(
                f"a tax basis has no {others[0]} of its own; give it to the basis that tax_of names"
            )
        if self.cap and not self.tax_of:
            raise ValueError("cap is for a tax basis; give tax_of too")
        return self


def _share(value: Any) -> float | dict[str, str]:
    if isinstance(value, dict):
        return _source(value, "column")
    if isinstance(value, bool) or not isinstance(value, int | float) or not 0 <= value <= 1:
        raise ValueError('give a share from 0 to 1, with 50% as 0.5, or { column = "NAME" }')
    return float(value)


def _filled(cell: str) -> str:
    if not cell.strip():
        raise ValueError("an empty value would match every record; give one, or remove the key")
    return cell


_Cells = Annotated[
    list[Annotated[Cell, AfterValidator(_filled)]],
    BeforeValidator(lambda value: value if isinstance(value, list) else [value]),
    Field(min_length=1, max_length=1000),
]


class TreatySettings(Section):
    kind: Literal["coinsurance", "funds_withheld", "modco"] = Field(
        description="`coinsurance` and `funds_withheld` take credit for what is ceded. `modco` takes none."
    )
    share: Annotated[float | dict[str, str], PlainValidator(_share)] = Field(
        description='From 0 to 1, or `{ column = "NAME" }`, in which an empty cell is 0.'
    )
    first: Day | None = Field(
        default=None, alias="from", description="The first valuation date that it covers."
    )
    to: Day | None = Field(default=None, description="The last.")
    where: dict[Text, _Cells] = Field(
        default={},
        description="The records that it covers, matched as a rule is. A list means any of its values.",
    )

    @model_validator(mode="after")
    def _in_order(self) -> "TreatySettings":
        if self.first and self.to and self.first > self.to:
            raise ValueError("from is after to; swap them")
        return self


class CloseSettings(Section):
    statement: Text | None = Field(
        default=None, description="The basis of the exhibits. By default, the first."
    )
    adjustments: Text | None = Field(
        default=None, description="A file of [adjustments](close.md#adjustments)."
    )
    payments: Text | None = Field(
        default=None,
        description="A file of the benefits really paid: `period_end`, `entity`, `block` and `amount`.",
    )
    accounts: Text | None = Field(
        default=None, description="A file of the journal's accounts: `basis`, `item`, `debit` and `credit`."
    )


class GaapSettings(Section):
    locked: Text = Field(description="The basis that has each cohort's locked-in interest.")
    current: Text = Field(description="The same basis at current rates.")
    opening: Text = Field(description="A file of each cohort's deferred profit at the first date, or `none`.")


class NewBusinessSettings(Section):
    path: Text = Field(
        description="A year's sales, as model points in the in-force layout. A `count` column weights them."
    )
    years: Whole = Field(ge=1, le=100, description="For how many years they are sold.")
    growth: Number = Field(default=0.0, gt=-1, le=1, description="The yearly growth of sales.")


class ProjectionSettings(Section):
    experience: Text = Field(description="The basis that says who dies, and discounts the benefits.")
    reserves: Names = Field(default=[], description="The bases of the future reserves.")
    years: Whole | None = Field(
        default=None, ge=1, le=200, description="How far to go. By default, until nothing is left."
    )
    step: Literal["year", "quarter", "month"] = Field(
        default="year", description="`year`, `quarter` or `month`."
    )
    lapse_before_start: Rate = Field(
        default=0.0, description="The yearly rate at which deferred records leave with nothing."
    )
    new_business: NewBusinessSettings | None = None

    @model_validator(mode="after")
    def _lapses_leave(self) -> "ProjectionSettings":
        if self.lapse_before_start < 0:
            raise ValueError("lapse_before_start cannot be negative")
        return self


class StudySettings(Section):
    opens: Day = Field(alias="from", description="The first day observed.")
    to: Day = Field(description="The last day observed.")
    bases: Names = Field(default=[], description="The bases of the expected deaths. By default, all.")
    group_by: ColumnNames = Field(
        default=[], description="More columns for the summary: `duration`, or any in-force column."
    )
    confidence: Number = Field(
        default=0.95, ge=0.5, lt=1, description="The level of the confidence intervals."
    )

    @model_validator(mode="after")
    def _in_order(self) -> "StudySettings":
        if self.opens > self.to:
            raise ValueError("from is after to; swap them")
        return self


class PublishSettings(Section):
    schema_name: CatalogueName = Field(
        alias="schema", description="A schema in Spark's catalogue, to which each result is also written."
    )


class Settings(Section):
    valuation_dates: Days = Field(min_length=1, description="The dates to value.")
    output: Text = Field(default="out", description="The folder for results.")
    entity: ColumnName | None = Field(
        default=None, description="The in-force column that has the legal entity."
    )
    cohort: ColumnName = Field(
        default="issue_year",
        description="`issue_year`, `issue_quarter`, `birth_year`, or any in-force column.",
    )
    group_by: ColumnNames = Field(default=[], description="More in-force columns for the summaries.")
    max_rejects: Whole = Field(
        default=0, ge=0, description="How many records may be rejected at each date before the job stops."
    )
    accept: Annotated[Names, AfterValidator(_codes)] = Field(
        default=[], description="The codes of [findings](findings.md) that have been looked into."
    )
    strict: bool = Field(default=False, description="Whether any other finding stops a job.")
    inforce: InforceSettings = InforceSettings()
    basis: dict[Text, BasisSettings] = Field(min_length=1)
    mortality: dict[Text, MortalitySettings] = Field(default={})
    projection: ProjectionSettings | None = None
    scenario: dict[Text, Shocks] = Field(default={})
    study: StudySettings | None = None
    treaty: dict[Text, TreatySettings] = Field(default={})
    close: CloseSettings | None = None
    gaap: GaapSettings | None = None
    publish: PublishSettings | None = None

    @model_validator(mode="after")
    def _names_fit(self) -> "Settings":
        used = [("study.bases", name) for name in self.study.bases] if self.study else []
        if self.projection:
            used += [("projection.experience", self.projection.experience)]
            used += [("projection.reserves", name) for name in self.projection.reserves]
        if self.gaap:
            used += [("gaap.locked", self.gaap.locked), ("gaap.current", self.gaap.current)]
        if self.close and self.close.statement:
            used += [("close.statement", self.close.statement)]
        for name, basis in self.basis.items():
            used += [
                (f"basis.{name}.{key}", each) for key in ("tax_of", "cap") if (each := getattr(basis, key))
            ]
            used += [(f"basis.{name}.extends", basis.extends)] if basis.extends in self.basis else []
        for key, name in used:
            if name not in self.basis:
                raise ValueError(f"{key} names '{name}', which is not a basis. {suggest(name, self.basis)}")
            if self.basis[name].tax_of:
                raise ValueError(
                    f"{key} names '{name}', a tax basis, which has no assumptions of its own. Name another basis"
                )
        if self.entity and "entity" in self.group_by:
            raise ValueError("group_by has entity, which the results have already; remove it")
        if BASE_SCENARIO in self.scenario:
            raise ValueError(f"scenario.{BASE_SCENARIO} has the name of the unshocked run; rename it")
        taken = [name for name in self.group_by if name in _RESULT_COLUMNS]
        if taken := taken + [
            name for name in (self.study.group_by if self.study else []) if name in _STUDY_COLUMNS
        ]:
            raise ValueError(
                f"group_by has {taken[0]}, which the results have already; "
                "remove it, or give the column another name in inforce.columns"
            )
        return self


def parse_settings(data: bytes, file: str) -> Settings:
    return validated(Settings, parse_toml(data, file), file)
