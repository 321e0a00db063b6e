"""A loaded config, and that config as it stands at one date. Only the second has bases."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from datetime import date
from typing import NamedTuple

from dewitt.bases.basis import Basis
from dewitt.bases.measures import TaxBasis, Treaty
from dewitt.bases.trend import TrendModel
from dewitt.config.asset_files import AssetFiles
from dewitt.config.closing import Ledgers
from dewitt.config.control_totals import ControlFile
from dewitt.config.extracts import Extracts
from dewitt.config.gaap import Gaap, cohort_columns
from dewitt.config.inputs import Inputs
from dewitt.config.requests import for_source, request_for
from dewitt.config.settings import Settings
from dewitt.core.errors import ConfigError, listed
from dewitt.files.configs import ConfigFile
from dewitt.files.locations import is_within, shown
from dewitt.records.inforce.columns import PREMIUM
from dewitt.records.inforce.deaths import FiledDeaths
from dewitt.records.inforce.request import InforceRequest
from dewitt.records.inforce.settings import section_of
from dewitt.records.layout import require_header
from dewitt.sources.book import Book, naming
from dewitt.sources.dating import date_in_rows, dated_by_its_rows
from dewitt.sources.deaths import Deaths, with_deaths
from dewitt.sources.extracts import FileExtract, with_date_in_doubt
from dewitt.sources.inforce import Extract
from dewitt.sources.reader import open_extract
from dewitt.sources.source import Source


class _BasesBegun(dict[str, Basis]):
    """The bases of a date. A job that asks for one which begins later gets an error that says so."""

    def __init__(self, bases: Mapping[str, Basis], later: Mapping[str, date]) -> None:
        super().__init__(bases)
        self.later = later

    def __missing__(self, name: str) -> Basis:
        raise ConfigError(
            f"basis.{name} begins on {self.later[name]}, and a job needs it at an earlier date. "
            "Give a later --date, or name another basis for that job."
        )


class Assumed(NamedTuple):
    """What is built from the settings that may change. It has the fields that a `DatedConfig` adds."""

    bases: dict[str, Basis]
    scenarios: dict[str, Basis]
    treaties: list[Treaty]
    gaap: Gaap | None
    deaths: Mapping[str, Deaths | None]
    asset_files: AssetFiles | None
    cover: Treaty | None


@dataclass(frozen=True, eq=False)
class Config:
    file: ConfigFile
    settings: Settings
    inputs: Inputs
    output: str
    inforce: Extracts
    named_files: list[str]
    """The config, and the files of assumptions that it names."""
    control_files: Mapping[str, ControlFile]
    ledgers: Ledgers
    trend: TrendModel | None
    assumed: Mapping[date, Assumed]
    """From each change on."""

    def at(self, on: date) -> "DatedConfig":
        shared = {each.name: getattr(self, each.name) for each in fields(Config)}
        settings, assumed = self.settings.at(on), self.assumed[self.settings.since(on)]
        if later := {
            name: each.first for name, each in settings.basis.items() if each.first and each.first > on
        }:
            begun = {name: each for name, each in settings.basis.items() if name not in later}
            bases = _BasesBegun({name: each for name, each in assumed.bases.items() if name in begun}, later)
            settings, assumed = settings.model_copy(update={"basis": begun}), assumed._replace(bases=bases)
        not_begun = [name for name, each in settings.inforce.source.items() if each.first and each.first > on]
        deaths = {name: each for name, each in assumed.deaths.items() if name not in not_begun}
        assumed = assumed._replace(treaties=self.treaties_at(on, on), deaths=deaths)
        return DatedConfig(**{**shared, "settings": settings, **assumed._asdict()})

    def treaties_at(self, on: date, closing: date) -> list[Treaty]:
        """Those that have begun by a period's close, on their terms at a date in it."""
        return [
            each
            for each in self.assumed[self.settings.since(on)].treaties
            if (each.first or closing) <= closing
        ]

    def is_before_vm22(self, on: date) -> bool:
        """Whether a basis holds the VM-22 reserve from some later date, and none does yet."""
        return not self.at(on).vm22_bases and bool(self.at(date.max).vm22_bases)

    @property
    def name(self) -> str:
        return self.file.name

    def dates(self, only: date | None) -> list[date]:
        dates = self.settings.valuation_dates
        if only and only not in dates:
            raise ConfigError(
                f"{only} is not among the valuation_dates of {self.name}: {listed(dates, 40)}. Add it there."
            )
        return [only] if only else dates

    @property
    def every_input(self) -> list[str]:
        """The files and folders that some job reads. Results may lie beside as_of= folders, and not in one."""
        assets = [path for path in self.inforce.assets if not is_within(self.output, path)]
        return [*self.inforce.folders, *self.named_files, *assets]

    def extract(self, on: date) -> Book:
        book = self.inforce.at(on)
        if any(is_within(self.output, folder) for folder in book.folders):
            raise ConfigError(
                f"The output, {shown(self.output)}, lies inside the extract, where results would be read as "
                "records. Point inforce.path at the data alone, or write elsewhere."
            )
        return Book({name: self._with_date(name, each, on) for name, each in book.extracts.items()})

    def _with_date(self, source: str, extract: Extract, on: date) -> Extract:
        """Its date is that of its path, else its `as_of`, else its `as_of` column, else the one date that it serves."""
        if extract.is_dated:
            return extract
        dated = self.at(on)
        with naming(source):
            request = for_source(dated, source, request_for(dated, dated.bases.values()))
            if isinstance(extract, FileExtract) and (
                day := date_in_rows(extract, request, self.settings.valuation_dates)
            ):
                return dated_by_its_rows(extract, day, on)
            if len(self.inforce.served_by(source, on)) > 1:
                raise ConfigError(
                    f"{extract.name} is one extract and there are several valuation dates. "
                    f"Give its date as {section_of(source)}.as_of. Where each date has its own file, "
                    "keep them in as_of= folders, or give each its path in a change."
                )
        return with_date_in_doubt(extract) if isinstance(extract, FileExtract) else extract


@dataclass(frozen=True, eq=False)
class DatedConfig(Config):
    """Its `settings` have every change up to its date."""

    bases: dict[str, Basis]
    scenarios: dict[str, Basis]
    """The projection's experience under each."""
    treaties: list[Treaty]
    """Those that have begun, so that a later one adds no empty rows or tables to this date."""
    gaap: Gaap | None
    deaths: Mapping[str, Deaths | None]
    """By source. Those under an empty name serve any other."""
    asset_files: AssetFiles | None
    cover: Treaty | None
    """The records that VM-22 covers."""

    @property
    def taxes(self) -> dict[str, TaxBasis]:
        """These are not among `bases`, since they are worked out from the others."""
        sections = self.settings.basis.items()
        return {
            name: TaxBasis(each.tax_of, each.cap or each.tax_of) for name, each in sections if each.tax_of
        }

    @property
    def vm22_bases(self) -> dict[str, str]:
        """Those that hold the VM-22 reserve, each with its formulaic basis. In `bases` they are copies of that."""
        return {name: each.vm22_of for name, each in self.bases.items() if each.vm22_of}

    @property
    def columns_named(self) -> set[str]:
        """Every in-force column that some job groups by, or that some basis or treaty chooses by.

        The segment's is left out, since it bears on the cash-flow test alone.
        """
        settings = self.settings
        choosers: list[Basis | Treaty] = [*self.bases.values(), *self.scenarios.values(), *self.treaties]
        choosers += [self.cover] if self.cover else []
        groups = [settings.cohort, *settings.group_by, *(settings.study.group_by if settings.study else ())]
        named = {
            *groups,
            *cohort_columns(settings),
            *filter(None, [settings.entity]),
            *(column.name for each in choosers for column in each.columns),
        }
        return named | ({PREMIUM.name} if "rate_bucket" in named or settings.gaap else set())

    def deaths_of(self, source: str) -> Deaths | None:
        return self.deaths.get(source, self.deaths.get(""))

    @property
    def files_of_deaths(self) -> list[FiledDeaths]:
        """Each once, with those of sources that have ended."""
        return list(dict.fromkeys(each.filed for each in self.deaths.values() if each))

    def open(self, book: Book, request: InforceRequest) -> Source:
        systems = []
        for name, extract in book.extracts.items():
            with naming(name):
                asked = for_source(self, name, request)
                source = (
                    open_extract(extract, asked) if isinstance(extract, FileExtract) else extract.open(asked)
                )
            systems.append(with_deaths(source, self.deaths_of(name), self.files_of_deaths))
        for column, header in self.settings.inforce.columns.items():
            layouts = [each.reading for each in systems if column in each.reading.request.shared_columns]
            require_header(
                [file for each in layouts for file in each.files.values()], column, header, "inforce"
            )
        if len(systems) == 1:
            return systems[0]
        return Source(book.name, [], extract=book).with_members(systems)
