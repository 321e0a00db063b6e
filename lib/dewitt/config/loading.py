"""Load a config with everything that it names, so that a mistake in any of it shows before any long work."""

from collections.abc import Mapping
from datetime import date, timedelta
from difflib import get_close_matches
from itertools import product
from os import PathLike

from dewitt.bases.trend import TrendModel, parse_trend_model
from dewitt.config.asset_files import asset_files_by_date
from dewitt.config.bases import build_bases
from dewitt.config.closing import read_ledgers
from dewitt.config.control_totals import read_control_files
from dewitt.config.dated import Assumed, Config
from dewitt.config.deaths import deaths_by_date
from dewitt.config.extracts import Extracts
from dewitt.config.gaap import read_gaap
from dewitt.config.inputs import Inputs
from dewitt.config.pricing_settings import CensusSettings
from dewitt.config.settings import Settings, name_from, parse_settings
from dewitt.config.treaties import build_cover, build_treaties
from dewitt.core.errors import ConfigError
from dewitt.files import store
from dewitt.files.configs import ConfigFile, ConfigSource, config_file
from dewitt.files.locations import resolve
from dewitt.files.toml import TOML_LIMIT
from dewitt.records.inforce.columns import (
    COLUMNS,
    OPTIONAL,
)
from dewitt.records.inforce.settings import section_of
from dewitt.records.settings import ReadingSettings


def load_config(config: ConfigSource | ConfigFile, output: str | PathLike[str] | None = None) -> Config:
    file = config if isinstance(config, ConfigFile) else config_file(config)
    return _load(file, Inputs(file.folder), output)


def from_copies(today: Config, config: str, copies: Mapping[str, str]) -> Config:
    """The config that a result was made with, from the copies that `stored_inputs` gives."""
    file = ConfigFile(config, today.file.folder, copies[config], store.read(copies[config], "config"))
    return _load(file, Inputs(file.folder, copies), today.output)


def _load(file: ConfigFile, inputs: Inputs, output: str | PathLike[str] | None) -> Config:
    inputs.keep_config(file)
    settings = parse_settings(file.content, file.name)
    folder = resolve(output) if output else resolve(settings.output, inputs.folder)
    assumed = _assumed(file.name, settings, inputs)
    control_files, ledgers = read_control_files(settings, inputs), read_ledgers(settings, inputs)
    inputs.keep_what_was_read()
    trend = _trend_model(settings, inputs)
    business = settings.projection and settings.projection.new_business
    named_files = [*inputs.locations, *([inputs.locate(business.path)] if business else [])]
    inforce = Extracts(settings, file.folder, [*named_files, folder])
    config = Config(
        file, settings, inputs, folder, inforce, named_files, control_files, ledgers, trend, assumed
    )
    _refuse_misspelt_columns(config)
    return config


def _assumed(file: str, settings: Settings, inputs: Inputs) -> dict[date, Assumed]:
    deaths, found = deaths_by_date(settings, inputs), dict[date, Assumed]()
    asset_files = asset_files_by_date(settings, inputs)
    touched = {each.first for each in settings.changes if each.section[0] in ("basis", "mortality")}
    for day, of_day in settings.by_date.items():
        try:
            if not found or day in touched:
                bases, scenarios = build_bases(of_day, inputs)
            treaties, gaap = build_treaties(of_day), read_gaap(of_day, bases, inputs)
            found[day] = Assumed(
                bases, scenarios, treaties, gaap, deaths[day], asset_files[day], build_cover(of_day)
            )
        except ConfigError as error:
            if not found:
                raise
            raise ConfigError(f"{name_from(file, day)}: {error}") from error
    return found


def _trend_model(settings: Settings, inputs: Inputs) -> TrendModel | None:
    path = settings.simulation and settings.simulation.model
    return parse_trend_model(inputs.read(path, "trend model", TOML_LIMIT), path) if path else None


def _refuse_misspelt_columns(config: Config) -> None:
    """A default for `certain_month` would otherwise do nothing, and say nothing."""
    # By the last day before a change, every basis and treaty that those settings serve has begun.
    days = [day - timedelta(1) for day in config.assumed if day > date.min] + [date.max]
    known = {*COLUMNS, *OPTIONAL, *(name for day in days for name in config.at(day).columns_named)}
    known |= {config.settings.segment} if config.settings.segment else set()
    for day, settings in config.settings.by_date.items():
        file, inforce = name_from(config.name, day), settings.inforce
        sections: dict[str, tuple[ReadingSettings, set[str]]] = {
            section_of(source): (inforce.source.get(source, inforce), known)
            for source in ["", *inforce.source]
        }
        if business := settings.projection and settings.projection.new_business:
            sections["projection.new_business"] = business, known | {"count"}
        if pricing := settings.pricing:
            priced = known | {*filter(None, [pricing.by])}
            sections["pricing"] = pricing, priced | {"count"}
            sections |= {"pricing.census": (pricing.census, priced)} if pricing.census else {}
        for section, key in product(sections, ("columns", "codes", "defaults", "percent")):
            reading, used = sections[section]
            for name in getattr(reading, key).keys() - used:
                setting = f"{section}.{key}.{name}"
                if near := get_close_matches(name, COLUMNS, n=1, cutoff=0.7):
                    raise ConfigError(f"{file}: unknown key '{setting}'. Did you mean '{near[0]}'?")
                if key in ("defaults", "percent") or isinstance(reading, CensusSettings):
                    raise ConfigError(
                        f"{file}: {setting} is for a column that nothing uses. Correct or remove it."
                    )
