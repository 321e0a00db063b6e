"""Mortality described by settings, as in a config's `[mortality.NAME]`."""

from dataclasses import replace
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, PlainValidator

from dewitt.core.errors import ConfigError
from dewitt.files.fields import Number, Text, Whole, Year
from dewitt.files.toml import Section
from dewitt.tables.catalogue import (
    GENERATIONAL,
    Reader,
    TableName,
    is_path,
    load_factors,
    load_mortality,
    load_select,
    load_table,
    read_here,
    without_select,
)
from dewitt.tables.doubts import Sign, closed, signed
from dewitt.tables.fields import Age
from dewitt.tables.mortality import Mortality
from dewitt.tables.place import Place, columns_of
from dewitt.tables.rates import SEXES, Table


def _both_sexes(value: object) -> dict[str, Any]:
    if isinstance(value, dict) and set(value) != set(SEXES):
        raise ValueError("give one value, or { male = ..., female = ... }")
    return value if isinstance(value, dict) else dict.fromkeys(SEXES, value)


def _table_name(value: str | dict[str, str]) -> str | dict[str, str]:
    """A single name is not copied to each sex, since a file for men may serve women only if the user says so."""
    names = _both_sexes(value)
    if not all(isinstance(name, str) and name for name in names.values()):
        raise ValueError("give a built-in name or a path, in quotes")
    return value if names["male"] != names["female"] or is_path(names["male"]) else names["male"]


TABLE_KEYS = ("table", "improvement", "before_start", "joint", "select", "factors")
"""The settings that name a table or a file."""
BY_SEX = BeforeValidator(_both_sexes)
_TableName = Annotated[str | dict[str, str], PlainValidator(_table_name)]
Columns = Annotated[dict[str, str], columns_of("age", "year")]
_RATE_UNITS = ("decimal", "percent", "per_thousand")
_SelectColumns = Annotated[dict[str, str], columns_of("issue_age", "duration", units=_RATE_UNITS)]
_FactorColumns = Annotated[dict[str, str], columns_of("age", "year_from", "year_to", units=_RATE_UNITS)]


class MortalitySettings(Section):
    table: _TableName = Field(
        description='A built-in name, a file, `soa:NUMBER`, or `{ male = "FILE", female = "FILE" }`.'
    )
    sheet: Text | None = Field(None, description="The sheet of the table's workbook.")
    columns: Columns | None = Field(
        None,
        description='The table\'s column of rates, or `{ age = "A", male = "B", female = "E" }`, '
        "[by header or by letter](tables.md#naming-the-columns).",
    )
    close_at: Annotated[dict[str, Age], BY_SEX] | None = Field(
        None,
        description="For a table that [ends below 1](tables.md#how-a-table-ends), the age at which the rate is 1: "
        "a number, or one for each sex.",
    )
    before_start: _TableName | None = Field(
        None,
        description="The annuitant's table before payments start, named in the same ways. It may end at any age.",
    )
    joint: _TableName | None = Field(None, description="The joint annuitant's table.")
    select: _TableName | None = Field(
        None,
        description="A file of `issue_age`, `duration`, `male` and `female`, or a select table in XTbML.",
    )
    factors: _TableName | None = Field(
        None,
        description="A file of `age`, `male` and `female`, with or without `year_from` and `year_to`. "
        "`vm22-individual` and `vm22-settlement` give [the prescribed ones](prescribed.md).",
    )
    improvement: _TableName | None = Field(None, description="A scale, named in the same ways.")
    improvement_sign: Sign | None = Field(
        None,
        description="`positive` or `negative`: the sign with which the scale writes a fall in mortality.",
    )
    improvement_columns: Columns | None = Field(None, description="As `columns`, for the scale.")
    before_start_columns: Columns | None = Field(None, description="The same for `before_start`.")
    joint_columns: Columns | None = Field(None, description="The same for `joint`.")
    select_columns: _SelectColumns | None = Field(None, description="The same for `select`.")
    factors_columns: _FactorColumns | None = Field(None, description="The same for `factors`.")
    base_year: Year | None = Field(None, description="The year of the table's rates. Needed with a scale.")
    multiplier: Annotated[dict[str, Annotated[Number, Field(gt=0, le=20)]], BY_SEX] | None = Field(
        None, description="Scales the rates: a number, or one for each sex."
    )
    setback: Annotated[dict[str, Annotated[Whole, Field(ge=-30, le=30)]], BY_SEX] | None = Field(
        None, description="Years by which lives are taken as younger: a number, or one for each sex."
    )
    project_to: Year | None = Field(
        None, description="A fixed year to project to, which gives a static table."
    )
    decimals: Whole | None = Field(
        None, ge=1, le=9, description="Places to which projected rates are rounded."
    )


def build_mortality(
    name: str, settings: MortalitySettings, read: Reader = read_here, heading: str = ""
) -> Mortality:
    """Load the tables that the settings name. A generational one brings its own scale, and any factors.

    A remedy starts with the `heading`, which says where these settings are.
    """
    table, scale = settings.table, settings.improvement
    for key in ("improvement_sign", *(f"{each}_columns" for each in TABLE_KEYS[1:])):
        if getattr(settings, key) and not getattr(settings, needed := key.rpartition("_")[0]):
            raise ConfigError(f"{name} has {key} and no {needed}. Give {needed} too, or remove it.")

    def place(key: str) -> Place:
        return Place(None, getattr(settings, f"{key}_columns") or {}, key, heading)

    of_table = Place(settings.sheet, settings.columns or {}, "table", heading)
    if (
        isinstance(table, str)
        and table.lower() in GENERATIONAL
        and not (of_table.is_given or settings.close_at)
    ):
        start = load_mortality(table, read)
    else:
        found = closed(load_table(table, "mortality", read, of_table), settings.close_at, of_table)
        start = Mortality(name, found, select=found.select)
    if start.improvement and (scale or settings.base_year not in (None, start.base_year)):
        factors = f' and factors = "{table}"' if start.factors else ""
        raise ConfigError(
            f"{name}: {table} has its own scale and base year. To change them, give "
            f'table = "{start.table.name}"{factors}.'
        )
    if settings.base_year and not (scale or start.improvement):
        raise ConfigError(f"{name} has base_year and no scale. Give improvement too, or remove base_year.")
    improvement = start.improvement
    if scale:
        improvement = load_table(scale, "improvement", read, place("improvement"))
        improvement = signed(improvement, settings.improvement_sign, of_table)
    multiplier = settings.multiplier or _both_sexes(1.0)
    setback = settings.setback or _both_sexes(0)
    return replace(
        start,
        name=name,
        improvement=improvement,
        base_year=settings.base_year or start.base_year,
        multiplier=(multiplier["male"], multiplier["female"]),
        setback=(setback["male"], setback["female"]),
        project_to=settings.project_to,
        decimals=settings.decimals or start.decimals,
        before_start=_layer(settings.before_start, read, place("before_start")),
        joint=_layer(settings.joint, read, place("joint")),
        select=load_select(settings.select, read, place("select")) if settings.select else start.select,
        factors=load_factors(settings.factors, read, place("factors")) if settings.factors else start.factors,
    )


def _layer(name: TableName | None, read: Reader, place: Place) -> Table | None:
    return without_select(load_table(name, "mortality", read, place)) if name else None
