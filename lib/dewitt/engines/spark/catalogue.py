"""The in-force as a table in Spark's catalogue."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from hashlib import sha256
from typing import Any

from pyspark.errors import PySparkException
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import types as T

from dewitt.core.errors import ConfigError, DataError, counted
from dewitt.core.findings import InputAudit, Unused
from dewitt.engines.spark.connect import is_connect
from dewitt.engines.spark.failures import plain_failures
from dewitt.engines.spark.frames import READABLE, open_frame, quoted
from dewitt.engines.spark.session import current_session
from dewitt.files.fields import parts_of_name
from dewitt.records.kinds import AS_OF
from dewitt.records.layout import Request, describe_file
from dewitt.sources.dating import date_of_cell
from dewitt.sources.fingerprints import Hasher
from dewitt.sources.source import Source

_MOST_DATES = 2000


def sql_name(name: str) -> str:
    return ".".join(map(quoted, parts_of_name(name)))


@contextmanager
def catalogue() -> Iterator[SparkSession]:
    with plain_failures():
        yield current_session()


def no_such(spark: SparkSession, setting: str, name: str) -> ConfigError:
    is_bare = not is_connect(spark) and spark.conf.get("spark.sql.catalogImplementation") == "in-memory"
    hint = ", and that the session was started with enableHiveSupport()" if is_bare else ""
    return ConfigError(
        f"{setting} is {name}, which Spark's catalogue does not have. Check the name and your right to see it{hint}."
    )


def read_afresh(spark: SparkSession, name: str) -> DataFrame:
    """A session remembers a table's files, and would not see what another has written since."""
    with suppress(PySparkException):  # a service that remembers nothing may refuse this
        spark.catalog.refreshTable(name)
    return spark.table(name)


@dataclass(frozen=True)
class _Day:
    """The rows of a table that have one date."""

    cells: list[Any]
    rows: int


@dataclass(frozen=True, eq=False)
class CatalogueTable:
    name: str
    request: Request
    likely: Collection[date]

    def rows(self, cells: list[Any] | None = None) -> DataFrame:
        """With `cells`, only those whose `as_of` is one of them."""
        with catalogue() as spark:
            if not spark.catalog.tableExists(sql_name(self.name)):
                raise no_such(spark, "inforce.table", self.name)
            frame = read_afresh(spark, sql_name(self.name))
            if cells is None:
                return frame
            marked = frame.selectExpr("*", f"{self._as_of_in(frame)} AS __as_of")
            return marked.where(marked["__as_of"].isin(cells)).drop("__as_of")

    def _as_of_in(self, frame: DataFrame) -> str | None:
        """The SQL for a row's date. It is the bare column where it can be, so that Spark skips other dates' files."""
        place = describe_file(self.name, frame.columns, self.request).places.get(AS_OF.name)
        if place is None:
            return None
        field = frame.schema.fields[place]
        if isinstance(field.dataType, T.TimestampType):
            zone = self.request.settings.time_zone or "UTC"
            return f"CAST(convert_timezone('{zone}', {quoted(field.name)}) AS DATE)"
        is_plain = isinstance(field.dataType, T.DateType | T.StringType | T.IntegralType)
        return quoted(field.name) if is_plain else f"CAST({quoted(field.name)} AS STRING)"

    def days(self) -> dict[date, _Day]:
        frame = self.rows()
        if (as_of := self._as_of_in(frame)) is None:
            return {}
        with catalogue():
            found = (
                frame.selectExpr(f"{as_of} AS cell").groupBy("cell").count().limit(_MOST_DATES + 1).collect()
            )
        if len(found) > _MOST_DATES:
            raise DataError(
                f"The column as_of in {self.name} has over {_MOST_DATES:,} values, so it cannot be the date of "
                "each extract. Leave it out, with a view."
            )
        cells, rows = defaultdict(list), Counter[date]()
        for cell, count in found if any(cell is not None for cell, _ in found) else ():
            day = date_of_cell(cell, count, self.request, self.likely, self.name)
            cells[day].append(cell)
            rows[day] += count
        return {day: _Day(sorted(cells[day]), rows[day]) for day in sorted(cells)}

    @cached_property
    def dates(self) -> dict[date, _Day]:
        return self.days()

    def extract(self, as_of: date, is_dated: bool) -> "TableExtract":
        return TableExtract(self, as_of, is_dated)


@dataclass(frozen=True, eq=False)
class TableExtract:
    table: CatalogueTable
    as_of: date
    is_dated: bool

    @property
    def name(self) -> str:
        return self.table.name

    @property
    def folders(self) -> tuple[str, ...]:
        return ()

    @cached_property
    def fingerprint(self) -> dict[str, Any]:
        """It covers the rows themselves, since a Hive table or a view has no version."""
        with catalogue() as spark:
            version = _version_of(spark, sql_name(self.name))
        about = {"path": self.name, "table": self.name, "as_of": str(self.as_of)}
        return about | self._contents(self.table.dates) | version | {"covers": "every row"}

    def take_hash(self, hasher: Hasher | None = None) -> str:
        return self.fingerprint["sha256"]

    def is_same_as(self, stored: Mapping[str, Any]) -> bool:
        keys = {"sha256", "types", *(["as_of"] if self.is_dated else [])}
        return all(stored[key] == self.fingerprint[key] for key in keys & stored.keys())

    def _rows(self, dates: dict[date, _Day]) -> DataFrame:
        cells = dates[self.as_of].cells if self.as_of in dates else []
        return self.table.rows(cells if dates else None)

    def _contents(self, dates: dict[date, _Day]) -> dict[str, Any]:
        """The count of the rows, a hash of them that does not depend on their order, and one of the columns' types.

        Spark's hash is blind to types: it is the same for the decimals 1000.00 and 100.000.
        """
        frame = self._rows(dates)
        with catalogue():
            names = sorted(each.name for each in frame.schema.fields if isinstance(each.dataType, READABLE))
            # Spark's hash passes over a null, so a value could move to the next column unseen.
            cells = ", ".join(f"{name}, isnull({name})" for name in map(quoted, names))
            hashes = frame.selectExpr(f"xxhash64({cells or 0}) AS hash")
            [sums] = hashes.selectExpr(
                "count(*)", "sum(shiftright(hash, 32))", "sum(hash & 4294967295)"
            ).collect()
            types = [frame.schema[name].dataType.simpleString() for name in names]
        return {"rows": sums[0], "sha256": _hash_of((names, *sums)), "types": _hash_of(types)}

    def open(self, request: Request) -> Source:
        counted_rows = self.fingerprint["rows"]
        with catalogue():
            source = open_frame(self._rows(self.table.dates), request, self.as_of, self.name, counted_rows)
        others = tuple(
            Unused("rows", f"{counted(day.rows, 'row')} of {on}", "they are of another date")
            for on, day in self.table.dates.items()
            if on != self.as_of
        )
        return replace(source, extract=self, audits=[InputAudit((self.name,), (), others)])

    def check_unchanged(self) -> None:
        if not self.is_same_as(self._contents(self.table.days())):
            raise DataError(
                f"{self.name} changed during the run, so nothing was published. Run again once it is complete."
            )


def _hash_of(value: object) -> str:
    return sha256(repr(value).encode()).hexdigest()


def properties_of(spark: SparkSession, name: str) -> dict[str, str]:
    return {row[0]: row[1] for row in spark.sql(f"SHOW TBLPROPERTIES {name}").collect()}


def _version_of(spark: SparkSession, name: str) -> dict[str, Any]:
    """An Iceberg table's snapshot, or a Delta table's version, where the catalogue tells it."""
    with suppress(PySparkException):
        properties = properties_of(spark, name)
        if "current-snapshot-id" in properties:
            return {"snapshot": properties["current-snapshot-id"]}
        if any(key.startswith("delta.") for key in properties):
            return {"version": spark.sql(f"DESCRIBE HISTORY {name} LIMIT 1").collect()[0]["version"]}
    return {}
