"""How an extract of any kind is to be read, as in a config's `[inforce]`."""

import codecs
from collections.abc import Mapping, Sequence
from datetime import date, datetime
from typing import Annotated, ClassVar, Literal, Self
from zoneinfo import available_timezones

from pydantic import AfterValidator, Field, PlainValidator, model_validator

from dewitt.files.cells import read_cell
from dewitt.files.columns import Column
from dewitt.files.dates import parse_date
from dewitt.files.fields import CatalogueName, ColumnName, Day, Names, Text, Whole
from dewitt.files.formats import Formats
from dewitt.files.text import key_for
from dewitt.files.toml import Section

TRAILER = "trailer"


def _encoding(name: str) -> str:
    try:
        b"a".decode(name, errors="replace")
    except (LookupError, ValueError):
        raise ValueError('name an encoding such as "utf-8", "cp1252" or "cp850"') from None
    return codecs.lookup(name).name.removesuffix("-sig")


def _date_format(spelling: str) -> str:
    day = date(2026, 12, 31)
    if parse_date(day.strftime(spelling), None, 2000, spelling) != day or "%" not in spelling:
        raise ValueError('give the day, month and year, as in "%d/%m/%Y" or "%m/%d/%Y"')
    return spelling


def _time_zone(name: str) -> str:
    if name not in available_timezones():
        raise ValueError('name a zone such as "America/New_York" or "UTC"')
    return name


def _cell(value: object) -> str:
    if isinstance(value, list | dict):
        raise ValueError("give one word, number or date")
    return str(value.date() if isinstance(value, datetime) else value)


Cell = Annotated[str, PlainValidator(_cell)]
Century = Annotated[Whole, Field(ge=1800, le=2099)]


class _Delivery(Section):
    """Where an extract is, and what comes with it."""

    path: Text | None = Field(
        default=None, description="A Parquet, CSV, text or Excel file, a folder of them, or a Delta folder."
    )
    table: CatalogueName | None = Field(
        default=None, description="A table or a view in Spark's catalogue, in place of `path`."
    )
    as_of: Day | None = Field(
        default=None,
        description="The date of an extract whose path and `as_of` column give none. "
        "Needed unless there is one valuation date.",
    )
    control_totals: Text | None = Field(
        default=None,
        description="A file of [control totals](close.md#control-totals), or `trailer` for the extract's total row.",
    )
    id_prefix: Annotated[str, Field(pattern=r"^[\w-]{1,20}$")] | None = Field(
        default=None,
        description="Letters, digits or hyphens to put before each id, where two systems use the same ids.",
    )

    @model_validator(mode="after")
    def _is_in_one_place(self) -> Self:
        if self.path and self.table:
            raise ValueError("path and table are both given; keep one")
        return self


class ReadingSettings(Section):
    """How a file of records is laid out. Each kind of record adds its columns and its ids, for checking the keys."""

    known: ClassVar[Mapping[str, Column]] = {}
    ids: ClassVar[Sequence[str]] = ()

    columns: dict[ColumnName, Text] = Field(
        default={}, description="The file's header for each column that it names differently."
    )
    codes: dict[ColumnName, dict[str, Cell]] = Field(
        default={}, description="For each column, what the file's own codes mean."
    )
    defaults: dict[ColumnName, Cell] = Field(
        default={}, description="Values for empty cells and absent columns."
    )
    ignore_columns: Names = Field(
        default=[], description="The headers of columns that have no bearing on a reserve, and are not read."
    )
    ignore_files: Names = Field(
        default=[], description="Patterns, from `path`, of the files and folders there that hold no records."
    )
    percent: dict[ColumnName, bool] = Field(
        default={}, description="For a column of rates or fractions, whether 3 in it means 3%."
    )
    date_format: Annotated[str, AfterValidator(_date_format)] | None = Field(
        default=None, description="Such as `%d/%m/%Y`. Needed only where the file's dates are ambiguous."
    )
    two_digit_years_from: Century | dict[ColumnName, Century] | None = Field(
        default=None,
        description="The first of the hundred years that two digits can mean: "
        "one year, or one for each date column.",
    )
    decimal_mark: Literal[".", ","] | None = Field(
        default=None, description="Needed only where the file's numbers are ambiguous."
    )
    separator: Annotated[str, Field(pattern=r'^[^"\r\n]$')] | None = Field(
        default=None,
        description="Needed only if it is not a comma, semicolon, tab, bar, tilde, caret or space.",
    )
    encoding: Annotated[str, AfterValidator(_encoding)] | None = Field(
        default=None, description="Needed only if it is not UTF-8, UTF-16, UTF-32 or Windows-1252."
    )
    sheet: Names | None = Field(
        default=None,
        description="The sheet of a workbook that holds the records, or a list of sheets. "
        "Needed only where several have the same columns.",
    )
    time_zone: Annotated[str, AfterValidator(_time_zone)] | None = Field(
        default=None,
        description="The zone in which instants are read as dates. By default, the zone that each was written in.",
    )

    @model_validator(mode="after")
    def _values_fit_their_columns(self) -> Self:
        given = [(f"defaults.{name}", name, text) for name, text in self.defaults.items()]
        given += [
            (f"codes.{name}.{code}", name, text)
            for name, codes in self.codes.items()
            for code, text in codes.items()
        ]
        if both := set(map(key_for, self.ignore_columns)) & set(map(key_for, self.columns.values())):
            header = next(each for each in self.ignore_columns if key_for(each) in both)
            raise ValueError(f"'{header}' is in both columns and ignore_columns; keep one")
        for name in self.percent:
            if name in self.known and not self.known[name].percent:
                raise ValueError(
                    f"percent.{name} is set, and that column holds no rate or fraction; remove it"
                )
        for key, name, text in given:
            if name in self.ids:
                raise ValueError(f"{key} is set, and ids come from the file alone; remove it")
            if name in self.known and (fault := read_cell(self.known[name], text, Formats())[1]):
                raise ValueError(f"{key} is '{text}', which {fault}")
        return self


class ExtractSettings(ReadingSettings, _Delivery):
    pass
