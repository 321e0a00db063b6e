"""The scenarios that a job runs: New York's seven, the Academy's generator's, or those of a file."""

from collections.abc import Mapping, Sequence
from datetime import date
from typing import NamedTuple, Protocol

from dewitt.assets.academy import AcademyPaths
from dewitt.assets.new_york import DESCRIPTIONS, MODIFIED_DESCRIPTIONS, NewYorkSeven
from dewitt.config.dated import DatedConfig
from dewitt.config.scenario_settings import GeneratorSettings, ScenarioSetting, file_settings
from dewitt.core.errors import ConfigError, DataError, listed
from dewitt.core.findings import Finding, InputAudit
from dewitt.finance.rate_paths import RatePath, RatePaths
from dewitt.sources.source import Fingerprinted

_IN_A_BLOCK = 25
"""About a second or two of work."""


class NamedPaths(RatePaths, Protocol):
    @property
    def names(self) -> Sequence[str]: ...


class Scenarios(NamedTuple):
    names: Sequence[str]
    """In the order in which the blocks give them."""
    blocks: Sequence[NamedPaths]
    """Each is one piece of work for an engine."""
    findings: Sequence[Finding] = ()
    audits: Sequence[InputAudit] = ()
    extract: Fingerprinted | None = None
    descriptions: Mapping[str, str] = {}
    """By name, a few words for a report. Only New York's have them."""


def open_scenarios(config: DatedConfig, on: date, setting: ScenarioSetting, treasury: RatePath) -> Scenarios:
    if isinstance(setting, GeneratorSettings):
        return _generated(setting, treasury)
    if file_settings(setting):
        raise ConfigError("A file of scenarios cannot be read yet.")
    is_modified = setting == "ny7-modified"
    descriptions = MODIFIED_DESCRIPTIONS if is_modified else DESCRIPTIONS
    return Scenarios(list(descriptions), [NewYorkSeven(treasury, is_modified)], descriptions=descriptions)


def scenario_named(scenarios: Scenarios, name: str, months: int) -> RatePath:
    """Only its block is read. No curve after so many months will be used."""
    for block in scenarios.blocks:
        if name in block.names:
            return next(path for path in block.read(months) if path.name == name)
    raise ConfigError(f"There is no scenario '{name}'. Choose one of {listed(scenarios.names, 10)}.")


def _generated(settings: GeneratorSettings, treasury: RatePath) -> Scenarios:
    if not treasury.par_yields([20])[0, 0] > 0:
        raise DataError(
            "The Academy's generator needs a 20-year yield above 0. Check assets.treasury, or use other scenarios."
        )
    numbers = range(1, settings.paths + 1)
    blocks = [
        AcademyPaths(treasury, settings.mean_reversion, settings.seed, numbers[first : first + _IN_A_BLOCK])
        for first in range(0, settings.paths, _IN_A_BLOCK)
    ]
    return Scenarios(list(map(str, numbers)), blocks)
