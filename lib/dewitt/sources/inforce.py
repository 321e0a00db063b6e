"""Where the in-force is kept, and which of its records serve each date."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cache, cached_property

from dewitt.errors import ConfigError, listed
from dewitt.files import store
from dewitt.files.locations import is_within, join, resolve
from dewitt.inforce.columns import AS_OF
from dewitt.inforce.layout import Request
from dewitt.inforce.settings import InforceSettings
from dewitt.sources import delta
from dewitt.sources.catalogue import Table, TableExtract, open_table
from dewitt.sources.dating import by_dates_in_rows
from dewitt.sources.extracts import FileExtract, dated_folders, find_extract

Extract = FileExtract | TableExtract


@dataclass(frozen=True, eq=False)
class Inforce:
    """A Delta table is looked at once, so that every date comes from the same version."""

    settings: InforceSettings
    folder: str
    """The config's."""
    likely: Collection[date]
    """The valuation dates, which settle the order of a cell's day and month."""
    others: Collection[str]
    """The config's own files and its output, which may lie among the data."""
    snapshot_of: Callable[[str], delta.Snapshot | None] = field(
        default_factory=lambda: cache(delta.snapshot_of)
    )

    @cached_property
    def root(self) -> str:
        if self.settings.path is None:
            raise ConfigError(
                "The config does not say where the in-force is. Give inforce.path, or inforce.table."
            )
        return resolve(self.settings.path, self.folder)

    @property
    def roots(self) -> list[str]:
        """Its path, unless it is a table."""
        return [] if self.settings.table else [self.root]

    @property
    def folders(self) -> list[str]:
        """Those that hold records."""
        dated = [each for root in self.roots for own in dated_folders(root)[0].values() for each in own]
        return dated or self.roots

    def dates(self) -> list[date]:
        """Those that have records of their own. With none, one extract serves every date."""
        if self.settings.table:
            return [] if self.settings.as_of else sorted(self._table.dates)
        dated = dated_folders(self.root)[0]
        if store.status(join(self.root, delta.LOG)) and (snapshot := self.snapshot_of(self.root)):
            # A folder outlives the rows that were deleted from it.
            live = [file.entry.location for file in snapshot.files]
            return [
                day for day, own in dated.items() if any(is_within(f, each) for each in own for f in live)
            ] or sorted(self._by_rows)
        return list(dated)

    def extract(self, on: date) -> Extract:
        """One that nothing dates is taken, for now, to be of the valuation date."""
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
        return find_extract(self.root, on, self.settings.as_of, self.others, self.snapshot_of)

    @property
    def _as_of_alone(self) -> Request:
        return Request(self.settings, {AS_OF.name: AS_OF})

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
