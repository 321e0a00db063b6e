"""A DataFrame that the user hands in, as a source."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from datetime import date
from typing import Any, NoReturn
from urllib.parse import unquote

import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql import types as T

from dewitt.core.errors import ConfigError, DataError, listed
from dewitt.files.locations import parent_of
from dewitt.records.formats import columns_in_doubt
from dewitt.records.kinds import AS_OF
from dewitt.records.layout import Layout, Request, describe_file, require_columns
from dewitt.records.raw import raw_table, typed, unreadable
from dewitt.sources.dated_folders import date_in_path
from dewitt.sources.dating import date_among
from dewitt.sources.parquet import is_marked
from dewitt.sources.source import Source

_NAME = "the DataFrame"
READABLE = (
    T.NumericType,
    T.StringType,
    T.BinaryType,
    T.BooleanType,
    T.DateType,
    T.TimestampType,
    T.TimestampNTZType,
)
_TYPED = {"number": (T.NumericType,), "date": (T.DateType, T.TimestampType, T.TimestampNTZType)}


@dataclass(frozen=True)
class FrameRows:
    """A part that only Spark can scan, so it has no splits."""

    frame: Any
    headers: Mapping[str, str]
    request: Request
    rows: int = 0

    @property
    def locations(self) -> list[str]:
        return []

    def splits(self) -> NoReturn:
        raise ConfigError("A Spark DataFrame can be read only on Spark.")

    def only(self, names: Collection[str]) -> "FrameRows":
        return replace(self, headers={name: header for name, header in self.headers.items() if name in names})

    def selected(self) -> DataFrame:
        return self.frame.selectExpr(*renamed(self.headers), "0 AS _file")

    def raw_from(self, stored: pa.Table) -> pa.Table:
        """Spark gives every instant the session's zone, which says nothing of the zone whose midnight it was."""
        columns = {name: stored[name] for name in self.headers}
        return raw_table(
            typed(columns, self.request, zoneless=self.headers), self.request.first_key, len(stored)
        )


def quoted(name: str) -> str:
    """A user's name for a column or a table, as SQL."""
    return "`" + name.replace("`", "``") + "`"


def renamed(headers: Mapping[str, str]) -> list[str]:
    """The SQL that selects each header under its column's name."""
    return [f"{quoted(header)} AS {quoted(name)}" for name, header in headers.items()]


def open_frame(
    frame: DataFrame, request: Request, as_of: date, name: str = _NAME, rows: int | None = None
) -> Source:
    """Where its `rows` are known, and it has no text to be read as a number or a date, it needs no scan."""
    fields = frame.schema.fields
    loaded = is_marked([field.metadata for field in fields], name)
    file = describe_file(name, frame.columns, request, loaded=loaded)
    require_columns([file], request)
    wanted = {column: fields[place] for column, place in file.places.items()}
    wanted = {column: field for column, field in wanted.items() if not isinstance(field.dataType, T.NullType)}
    for field in wanted.values():
        if not isinstance(field.dataType, READABLE):
            raise unreadable(name, field.name, field.dataType.simpleString())
    part = FrameRows(frame, {column: field.name for column, field in wanted.items()}, request, rows or 0)
    has_text = any(
        not isinstance(wanted[column].dataType, _TYPED.get(request.kind_of(column), ()))
        for column in wanted.keys() & set(columns_in_doubt(request))
    )
    layout = Layout(request, {request.first_key: file}, as_of)
    return Source(name, [part], layout, counted=None if has_text else rows, needs_spark=True)


def date_of_frame(frame: DataFrame, request: Request, likely: Collection[date]) -> date | None:
    """That of its files' as_of= folder, else `inforce.as_of`, else that of its `as_of` column."""
    in_paths = {date_in_path(parent_of(unquote(file))) for file in frame.inputFiles()}
    if len(in_paths) == 1 and None not in in_paths:
        return in_paths.pop()
    if request.settings.as_of:
        return request.settings.as_of
    place = describe_file(_NAME, frame.columns, request).places.get(AS_OF.name)
    if place is None:
        if len(days := sorted(filter(None, in_paths))) > 1:
            raise DataError(f"The DataFrame is read from extracts of {listed(days)}. Give its date as as_of.")
        return None
    cells = frame.selectExpr(f"CAST({quoted(frame.columns[place])} AS STRING)").dropna().distinct().limit(100)
    return date_among([row[0] for row in cells.collect()], request, likely, _NAME)
