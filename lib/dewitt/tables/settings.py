"""Mortality described by settings, as in a config's `[mortality.NAME]`."""

from dataclasses import replace
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, PlainValidator

from dewitt.errors import ConfigError
from dewitt.files.fields import Number, Text, Whole, Year
from dewitt.files.toml import Section
from dewitt.tables.catalogue import (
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
from dewitt.tables.layouts import Place
from dewitt.tables.mortality import Mortality
from dewitt.tables.rates import SEXES, Table


def _both_sexes(value: Any) -> dict[str, Any]:
    if isinstance(value, dict) and set(value) != set(SEXES):
        raise ValueError("give one value, or { male = ..., female = ... }")
    return value if isinstance(value, dict) else dict.fromkeys(SEXES, value)


def _table_name(value: Any) -> str | dict[str, str]:
    """One name stays one: a file for men serves women only where it is named for each sex."""
    names = _both_sexes(value)
    if not all(isinstance(name, str) and name for name in names.values()):
        raise ValueError("give a built-in name or a path, in quotes")
    return value if names["male"] != names["female"] or is_path(names["male"]) else names["male"]


def _columns(value: Any) -> dict[str, str]:
    columns = value if isinstance(value, dict) else {"rate": value}
    rates = set(columns) - {"age"}
    if (
        not rates
        or not (rates == {"rate"} or rates <= set(SEXES))
        or not all(isinstance(each, str) and each for each in columns.values())
    ):
        raise ValueError('give a header or a letter in quotes, or { male = "B", female = "E" }')
    return columns


TABLE_KEYS = ("table", "improvement", "before_start", "joint", "select", "factors")
"""The settings that name a table or a file."""
BY_SEX = BeforeValidator(_both_sexes)
_TableName = Annotated[str | dict[str, str], PlainValidator(_table_name)]


class MortalitySettings(Section):
    table: _TableName = Field(
        description='A built-in name, a file, `soa:NUMBER`, or `{ male = "FILE", female = "FILE" }`.'
    )
    sheet: Text | None = Field(None, description="The sheet of the table's workbook.")
    columns: Annotated[dict[str, str], PlainValidator(_columns)] | None = Field(
        None,
        description='The table\'s column of rates, or `{ male = "B", female = "E" }`, by header or by letter. '
        "`age` may be named too.",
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
        None, description="A file of `age`, `male` and `female`, with or without `year_from` and `year_to`."
    )
    improvement: _TableName | None = Field(None, description="A scale, named in the same ways.")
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


def build_mortality(name: str, settings: MortalitySettings, read: Reader = read_here) -> Mortality:
    """Load the tables that the settings name. `gar-1994` and `iar-2012` bring their own scale."""
    table, scale = settings.table, settings.improvement
    place = Place(settings.sheet, settings.columns) if settings.sheet or settings.columns else None
    if isinstance(table, str):
        start = load_mortality(table, read, place)
    else:
        both = load_table(table, "mortality", read, place)
        start = Mortality(name, both, select=both.select)
    if start.improvement and (scale or settings.base_year not in (None, start.base_year)):
        raise ConfigError(
            f"{name}: {table} has its own scale and base year. To change them, give "
            f'table = "{start.table.name}".'
        )
    if settings.base_year and not (scale or start.improvement):
        raise ConfigError(f"{name} has base_year and no scale. Give improvement too, or remove base_year.")
    multiplier = settings.multiplier or _both_sexes(1.0)
    setback = settings.setback or _both_sexes(0)
    return replace(
        start,
        name=name,
        improvement=load_table(scale, "improvement", read) if scale else start.improvement,
        base_year=settings.base_year or start.base_year,
        multiplier=(multiplier["male"], multiplier["female"]),
        setback=(setback["male"], setback["female"]),
        project_to=settings.project_to,
        decimals=settings.decimals or start.decimals,
        before_start=_layer(settings.before_start, read),
        joint=_layer(settings.joint, read),
        select=load_select(settings.select, read) if settings.select else start.select,
        factors=load_factors(settings.factors, read) if settings.factors else None,
    )


def _layer(name: TableName | None, read: Reader) -> Table | None:
    return without_select(load_table(name, "mortality", read)) if name else None
