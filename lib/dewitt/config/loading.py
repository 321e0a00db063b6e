"""Load a config with everything that it names, so that a mistake in any of it shows before any long work."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date
from difflib import get_close_matches
from os import PathLike

from dewitt.bases.basis import Basis
from dewitt.bases.measures import TaxBasis, Treaty
from dewitt.bases.rating import rating_for
from dewitt.bases.rules import Rules
from dewitt.bases.trend import TrendModel, parse_trend_model
from dewitt.config.bases import build_bases
from dewitt.config.closing import Ledgers, build_treaties, read_ledgers
from dewitt.config.gaap import Gaap, read_gaap
from dewitt.config.inputs import Input, Inputs
from dewitt.config.settings import Settings, parse_settings
from dewitt.core.errors import ConfigError, listed
from dewitt.files import store
from dewitt.files.configs import ConfigFile, ConfigSource, config_file
from dewitt.files.copies import suffix_for
from dewitt.files.locations import is_within, resolve, shown
from dewitt.files.toml import TOML_LIMIT
from dewitt.records.inforce.columns import (
    COLUMNS,
    FROM_ISSUE_DATE,
    OPTIONAL,
    PREMIUM,
    STANDARD,
    SURRENDER_VALUE,
    column_named,
)
from dewitt.records.inforce.request import MODEL_POINTS, InforceRequest
from dewitt.records.inforce.settings import InforceSettings
from dewitt.records.kinds import AS_OF
from dewitt.sources.copies import used_part_of_records
from dewitt.sources.dating import date_in_rows, dated_by_its_rows
from dewitt.sources.deaths import DEATHS_LIMIT, Deaths, read_deaths, with_deaths
from dewitt.sources.extracts import FileExtract, with_date_in_doubt
from dewitt.sources.file import in_memory
from dewitt.sources.inforce import Extract, Inforce
from dewitt.sources.reader import open_extract
from dewitt.sources.source import Source

MODEL_POINTS_LIMIT = 10 * store.MEGABYTE


@dataclass(frozen=True, eq=False)
class Config:
    file: ConfigFile
    settings: Settings
    inputs: Inputs
    bases: dict[str, Basis]
    deaths: Deaths | None
    output: str
    inforce: Inforce
    named_files: list[str]
    """The config, and the files of assumptions that it names."""
    treaties: list[Treaty]
    ledgers: Ledgers
    gaap: Gaap | None
    scenarios: dict[str, Basis]
    """The projection's experience under each."""
    trend: TrendModel | None

    @property
    def taxes(self) -> dict[str, TaxBasis]:
        """These are not among `bases`, since they are worked out from the others."""
        sections = self.settings.basis.items()
        return {
            name: TaxBasis(each.tax_of, each.cap or each.tax_of) for name, each in sections if each.tax_of
        }

    @property
    def gaap_bases(self) -> tuple[str, str] | None:
        return (self.gaap.locked.name, self.gaap.current.name) if self.gaap else None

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
        return [*self.inforce.folders, *self.named_files]

    def extract(self, on: date) -> Extract:
        """Its date is that of its path, else `inforce.as_of`, else its `as_of` column, else the one valuation date."""
        dates, extract = self.settings.valuation_dates, self.inforce.extract(on)
        if any(is_within(self.output, folder) for folder in extract.folders):
            raise ConfigError(
                f"The output, {shown(self.output)}, lies inside the extract, where results would be read as "
                "records. Point inforce.path at the data alone, or write elsewhere."
            )
        if extract.is_dated:
            return extract
        if isinstance(extract, FileExtract) and (
            day := date_in_rows(extract, self.request(self.bases.values()), dates)
        ):
            return dated_by_its_rows(extract, day, on)
        if len(dates) > 1:
            raise ConfigError(
                f"{extract.name} is one extract and there are several valuation dates. Give its date as inforce.as_of."
            )
        return with_date_in_doubt(extract) if isinstance(extract, FileExtract) else extract

    def open(self, extract: Extract, request: InforceRequest) -> Source:
        source = open_extract(extract, request) if isinstance(extract, FileExtract) else extract.open(request)
        return with_deaths(source, self.deaths)

    def request(
        self, bases: Iterable[Basis], labels: Iterable[str] = (), ceded_at: date | None = None
    ) -> InforceRequest:
        """What to read for these bases, with more columns to group by, and for the treaties in force at a date."""
        bases, entity = list(bases), self.settings.entity
        treaties = [treaty for treaty in self.treaties if ceded_at and treaty.covers(ceded_at)]
        labels = [*labels, *filter(None, [entity])]
        rating = rating_for(list(self.bases.values()), [*bases, *treaties], labels)
        choosers: list[Basis | Treaty] = [*bases, *treaties, *([rating.basis] if rating else ())]
        chosen_by = sorted(
            (column for each in choosers for column in each.columns),
            key=lambda column: column.kind != "text",
        )
        columns = (
            STANDARD
            | {name: column_named(name) for name in labels}
            | {column.name: column for column in chosen_by}
        )
        columns = {
            AS_OF.name: AS_OF,
            **({PREMIUM.name: PREMIUM} if "rate_bucket" in columns or self.gaap else {}),
            **columns,
            **(
                {PREMIUM.name: PREMIUM}
                if self.gaap and columns.get(PREMIUM.name, PREMIUM).kind == "text"
                else {}
            ),
            **({SURRENDER_VALUE.name: SURRENDER_VALUE} if self.taxes else {}),
        }
        by_issue = bool(self.gaap) or any(column.name in FROM_ISSUE_DATE for column in chosen_by)
        rules = [
            each for basis in bases for each in (basis.mortality, basis.interest) if isinstance(each, Rules)
        ]
        return InforceRequest(
            self.settings.inforce,
            columns,
            needs_issue_date=by_issue or any(basis.needs_issue_date for basis in bases),
            used_elsewhere=_columns_named(
                self.settings, [*self.bases.values(), *self.scenarios.values(), *self.treaties]
            ),
            named_in={column.name: f"treaty.{each.name}" for each in treaties for column in each.columns}
            | {column.name: each.file for each in rules for column in each.columns},
            entity=entity,
            rating=rating,
        )

    def model_points(self, path: str) -> Input:
        """Only a projection reads them. Its copy keeps the columns that dewitt knows or the config names."""
        data = self.inputs.read(path, "file of model points", MODEL_POINTS_LIMIT)
        named = _columns_named(
            self.settings, [*self.bases.values(), *self.scenarios.values(), *self.treaties]
        )
        columns = {name: column_named(name) for name in (*COLUMNS, *OPTIONAL, *named, "count")}
        request = InforceRequest(
            InforceSettings(path=path, payment_after_death="full"), columns, kind=MODEL_POINTS
        )
        if (part := used_part_of_records(in_memory(path, data), request)) is not None:
            self.inputs.keep_only(path, part, suffix_for(part))
        return self.inputs.used[path]

    def as_published(self, config: str, copies: Mapping[str, str]) -> "Config":
        """The config that a result was made with, from its copies of the inputs."""
        file = ConfigFile(config, self.file.folder, copies[config], store.read(copies[config], "config"))
        return _load(file, Inputs(file.folder, copies), self.output)


def load_config(config: ConfigSource | ConfigFile, output: str | PathLike[str] | None = None) -> Config:
    file = config if isinstance(config, ConfigFile) else config_file(config)
    return _load(file, Inputs(file.folder), output)


def _load(config: ConfigFile, inputs: Inputs, output: str | PathLike[str] | None) -> Config:
    inputs.keep_config(config)
    settings = parse_settings(config.content, config.name)
    file = settings.inforce.deaths
    deaths = (
        read_deaths(inputs.read(file, "file of deaths", DEATHS_LIMIT), file, settings.inforce)
        if file
        else None
    )
    if file and deaths:
        inputs.keep_only(file, deaths.used_part, ".parquet")
    folder = resolve(output) if output else resolve(settings.output, inputs.folder)
    bases, scenarios = build_bases(settings, inputs)
    treaties, ledgers = build_treaties(settings), read_ledgers(settings, inputs)
    gaap = read_gaap(settings, bases, inputs)
    inputs.keep_what_was_read()
    _refuse_misspelt_columns(config.name, settings, [*bases.values(), *scenarios.values(), *treaties])
    trend = _trend_model(config.name, settings, bases, inputs)
    business = settings.projection and settings.projection.new_business
    named_files = [*inputs.locations, *([inputs.locate(business.path)] if business else [])]
    inforce = Inforce(settings.inforce, config.folder, settings.valuation_dates, [*named_files, folder])
    return Config(
        config,
        settings,
        inputs,
        bases,
        deaths,
        folder,
        inforce,
        named_files,
        treaties,
        ledgers,
        gaap,
        scenarios,
        trend,
    )


def _trend_model(
    file: str, settings: Settings, bases: Mapping[str, Basis], inputs: Inputs
) -> TrendModel | None:
    if (simulation := settings.simulation) is None:
        return None
    if simulation.random_deaths and bases[simulation.basis].fractional != "udd":
        raise ConfigError(
            f"{file}: simulation.random_deaths needs the chance of each payment, which Woolhouse's rule does not "
            f'give. In place of {simulation.basis}, name a basis with fractional = "udd".'
        )
    path = simulation.model
    return parse_trend_model(inputs.read(path, "trend model", TOML_LIMIT), path) if path else None


def _columns_named(settings: Settings, choosers: Iterable[Basis | Treaty]) -> set[str]:
    """Every in-force column that some job groups by, or that some basis or treaty chooses by."""
    groups = [settings.cohort, *settings.group_by, *(settings.study.group_by if settings.study else ())]
    named = {
        *groups,
        *filter(None, [settings.entity]),
        *(column.name for each in choosers for column in each.columns),
    }
    return named | ({PREMIUM.name} if "rate_bucket" in named or settings.gaap else set())


def _refuse_misspelt_columns(file: str, settings: Settings, choosers: Iterable[Basis | Treaty]) -> None:
    """A default for `certain_month` would otherwise do nothing, and say nothing."""
    known = {*COLUMNS, *OPTIONAL, *_columns_named(settings, choosers)}
    for key in ("columns", "codes", "defaults", "percent"):
        for name in getattr(settings.inforce, key).keys() - known:
            if near := get_close_matches(name, COLUMNS, n=1, cutoff=0.7):
                raise ConfigError(f"{file}: unknown key 'inforce.{key}.{name}'. Did you mean '{near[0]}'?")
            if key in ("defaults", "percent"):
                raise ConfigError(
                    f"{file}: inforce.{key}.{name} is for a column that nothing uses. Correct or remove it."
                )
