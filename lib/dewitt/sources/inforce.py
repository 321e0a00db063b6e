"""Where the in-force, or an extract of another kind, is kept, and which of its records serve each date."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property

from dewitt.core.errors import ConfigError, listed
from dewitt.files import store
from dewitt.files.locations import resolve
from dewitt.records.inforce.layout import INFORCE_LAYOUT
from dewitt.records.kinds import AS_OF, RecordKind
from dewitt.records.layout import Request
from dewitt.records.settings import ExtractSettings
from dewitt.sources.catalogue import Table, TableExtract, open_table
from dewitt.sources.dated_folders import dated_folders
from dewitt.sources.dating import by_dates_in_rows
from dewitt.sources.extracts import FileExtract, find_extract
from dewitt.sources.scope import Scope

Extract = FileExtract | TableExtract


@dataclass(frozen=True, eq=False)
class Inforce:
    settings: ExtractSettings
    folder: str
    """The config's."""
    likely: Collection[date]
    """The valuation dates, which settle the order of a cell's day and month."""
    others: Collection[str]
    """The config's own files and its output, which may lie among the data."""
    kind: RecordKind = INFORCE_LAYOUT

    @cached_property
    def root(self) -> str:
        if self.settings.path is None:
            raise ConfigError(
                f"The config does not say where the {self.kind.name} is. "
                f"Give {self.kind.section}.path, or {self.kind.section}.table."
            )
        return resolve(self.settings.path, self.folder)

    @cached_property
    def _scope(self) -> Scope:
        return Scope(self.root, self.kind, self.others, self.settings.ignore_files)

    @property
    def roots(self) -> list[str]:
        """Its path, if it has one."""
        return [self.root] if self.settings.path else []

    @property
    def folders(self) -> list[str]:
        """The folders that hold records."""
        by_date = dated_folders(self._scope)[0] if self.roots else {}
        dated = list(dict.fromkeys(each for of_day in by_date.values() for each in of_day))
        return dated or self.roots

    def dates(self) -> list[date]:
        """The dates that have an extract. With none, one extract serves every date."""
        if self.settings.table:
            return [] if self.settings.as_of else sorted(self._table.dates)
        if dated := dated_folders(self._scope)[0]:
            return list(dated)
        return sorted(self._by_rows) if self._scope.table_at(self.root, store.children(self.root)) else []

    def extract(self, on: date) -> Extract:
        """An extract that nothing dates is taken, for now, to be of the valuation date."""
        if self.settings.table:
            table, day = self._table, self.settings.as_of or on
            self._require(day, table.dates, self.settings.table)
            return table.extract(day, bool(table.dates or self.settings.as_of))
        extract = self._files_for(on)
        if extract.is_dated or not extract.live:
            return extract
        self._require(on, self._by_rows, extract.name)
        return replace(self._by_rows[on], as_of=on, is_dated=True) if self._by_rows else extract

    def _files_for(self, on: date) -> FileExtract:
        return find_extract(self._scope, on, self.settings.as_of)

    @property
    def _as_of_alone(self) -> Request:
        return Request(self.settings, {AS_OF.name: AS_OF}, kind=self.kind)

    @cached_property
    def _table(self) -> Table:
        return open_table(str(self.settings.table), self._as_of_alone, self.likely)

    @cached_property
    def _by_rows(self) -> Mapping[date, FileExtract]:
        whole = self._files_for(max(self.likely))
        return {} if whole.is_dated else by_dates_in_rows(whole, self._as_of_alone, self.likely)

    @staticmethod
    def _require(day: date, dates: Collection[date], name: str) -> None:
        if dates and day not in dates:
            raise ConfigError(
                f"{name} has no rows whose as_of is {day}. It has {listed(sorted(dates), 40)}. "
                "Load that quarter, or change the config's dates."
            )
