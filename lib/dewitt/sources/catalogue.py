"""What a table in Spark's catalogue gives. The Spark engine supplies the way to open one."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from datetime import date
from typing import TYPE_CHECKING, Any, Protocol

if TYPE_CHECKING:
    from dewitt.records.layout import Request
    from dewitt.sources.fingerprints import Hasher
    from dewitt.sources.source import Source


class TableExtract(Protocol):
    """The rows of one date in a table of Spark's catalogue."""

    @property
    def name(self) -> str: ...

    @property
    def as_of(self) -> date: ...

    @property
    def is_dated(self) -> bool: ...

    @property
    def folders(self) -> tuple[str, ...]: ...

    @property
    def fingerprint(self) -> dict[str, Any]: ...

    def take_hash(self, hasher: Hasher | None = None) -> str: ...

    def is_same_as(self, stored: Mapping[str, Any]) -> bool:
        """Whether it has the rows, and any date, that a stored fingerprint has."""

    def check_unchanged(self) -> None: ...

    def open(self, request: Request) -> Source: ...


class Table(Protocol):
    """A table in Spark's catalogue."""

    @property
    def dates(self) -> Collection[date]:
        """The dates in its `as_of` column."""

    def extract(self, as_of: date, is_dated: bool) -> TableExtract:
        """The rows of that date, or all of them if it has no dates."""


_openers: list[Callable[[str, Request, Collection[date]], Table]] = []


def open_tables_with(opener: Callable[[str, Request, Collection[date]], Table]) -> None:
    _openers[:] = [opener]


def open_table(name: str, request: Request, likely: Collection[date]) -> Table:
    """`request` is for the `as_of` column, and `likely` settles the order of its day and month."""
    return _openers[0](name, request, likely)
