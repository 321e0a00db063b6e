"""Where each source keeps its extracts, date by date. It reads no assumptions, so a report can use it."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property
from itertools import zip_longest

from dewitt.config.asset_paths import asset_paths
from dewitt.config.settings import Settings
from dewitt.core.errors import ConfigError
from dewitt.records.inforce.layout import INFORCE_LAYOUT
from dewitt.records.inforce.settings import SystemSettings, section_of
from dewitt.sources.book import Book, naming
from dewitt.sources.inforce import Inforce

_NOT_AT_THIS_DATE = " If the source is no part of the book at that date, say so with its from or to."


@dataclass(frozen=True, eq=False)
class Extracts:
    settings: Settings
    folder: str
    """The config's."""
    others: Collection[str]
    """The config's own files and its output, which may lie among the data."""
    _seen: dict[tuple[str, str], Inforce] = field(default_factory=dict)
    """A table is looked at once, so that every date comes from the same version."""

    @cached_property
    def assets(self) -> list[str]:
        """The files of the cash-flow test, which may lie among the data."""
        return asset_paths(self.settings, self.folder)

    def _of(self, name: str, settings: SystemSettings) -> Inforce:
        kind = replace(INFORCE_LAYOUT, section=section_of(name))
        # A workbook may have the in-force on one sheet, and the holdings on another.
        others = [*self.others, *(path for path in self.assets if not re.search(r"(?i)\.(xls.?|ods)$", path))]
        inforce = Inforce(settings, self.folder, self.settings.valuation_dates, others, kind)
        return self._seen.setdefault((name, repr(settings)), inforce)

    def sources_at(self, on: date) -> dict[str, SystemSettings]:
        section = self.settings.at(on).inforce
        if (place := section.path or section.table) and all(
            place not in (each.path, each.table) for each in section.sources.values()
        ):
            raise ConfigError(
                f"[inforce] names {place}, and every source names another place, so it would not be read. "
                "Add an [inforce.source.NAME] with no path to read it, or remove it."
            )
        if not (sources := section.sources_at(on)):
            raise ConfigError(f"No source is in the book at {on}. Check each one's from and to.")
        return sources

    def at(self, on: date) -> Book:
        """An extract that nothing dates is taken, for now, to be of the valuation date."""
        sources, extracts = self.sources_at(on), {}
        for name, settings in sources.items():
            with naming(name, _NOT_AT_THIS_DATE):
                extracts[name] = self._of(name, settings).extract(on)
        (book := Book(extracts)).refuse_overlap(sources)
        return book

    def served_by(self, name: str, on: date) -> list[date]:
        """The valuation dates at which a source has the same path or table as at this one."""

        def place(day: date) -> object:
            source = self.settings.at(day).inforce.sources_at(day).get(name)
            return source and (source.path, source.table)

        return [day for day in self.settings.valuation_dates if place(day) == place(on)]

    def dates(self) -> list[date]:
        """Those at which the book has extracts. One that nothing dates is of the last date that it serves.

        Where one system exports more often than another, the dates between have no whole book, and are left out.
        """
        held, valued = defaultdict[str, set[date]](set), self.settings.valuation_dates
        for name, inforce, first, end in self._spans():
            section = self.settings.at(first).inforce
            with naming(name):
                dated = inforce.dates()
            days = [day for day in dated or valued if first <= day < end and name in section.sources_at(day)]
            held[name] |= {day for day in days if dated or day == self.served_by(name, day)[-1]}

        def is_between(day: date) -> bool:
            sources = self.settings.at(day).inforce.sources_at(day)
            return any(day not in held[name] and min(held[name], default=day) < day for name in sources)

        found = sorted({day for days in held.values() for day in days})
        return [day for day in found if day in valued or not is_between(day)] or valued[-1:]

    @property
    def tables(self) -> list[str]:
        """Those of Spark's catalogue that some date reads."""
        return list(dict.fromkeys(filter(None, (each.settings.table for _, each, *_ in self._spans()))))

    @property
    def roots(self) -> list[str]:
        return [root for _, each, *_ in self._spans() for root in each.roots]

    @property
    def folders(self) -> list[str]:
        """The folders that hold records."""
        return [folder for _, each, *_ in self._spans() for folder in each.folders]

    def _spans(self) -> Iterator[tuple[str, Inforce, date, date]]:
        """Each source under each of its settings, with the date when they start and the date when the next do."""
        starts = list(self.settings.by_date)
        for first, end in zip_longest(starts, starts[1:], fillvalue=date.max):
            for name, settings in self.settings.at(first).inforce.sources.items():
                yield name, self._of(name, settings), first, end
