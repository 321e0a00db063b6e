"""The scenarios that a job runs: New York's seven, the Academy's generator's, or those of a file."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from datetime import date
from functools import partial
from typing import NamedTuple, Protocol, cast

import numpy as np

from dewitt.assets.academy import AcademyPaths
from dewitt.assets.new_york import DESCRIPTIONS, MODIFIED_DESCRIPTIONS, NewYorkSeven
from dewitt.config.dated import DatedConfig
from dewitt.config.scenario_file import find_scenario_file
from dewitt.config.scenario_opening import SMALL_LIMIT
from dewitt.config.scenario_reading import IN_A_BLOCK, read_scenario_file
from dewitt.config.scenario_settings import (
    OF_THE_TEST,
    GeneratorSettings,
    ScenarioFileSettings,
    ScenarioSetting,
    file_settings,
)
from dewitt.core.errors import ConfigError, DataError, DewittError, listed
from dewitt.core.findings import Finding, InputAudit
from dewitt.files.systems import is_direct
from dewitt.finance.rate_paths import RatePath, RatePaths
from dewitt.jobs.common.plan import Answer, Spread, log
from dewitt.sources.extracts import FileExtract
from dewitt.sources.scenario_blocks import FiledPaths, HeldPaths


class NamedPaths(RatePaths, Protocol):
    @property
    def names(self) -> Sequence[str]: ...


class Scenarios(NamedTuple):
    names: Sequence[str]
    """In the order in which the blocks give them."""
    blocks: Sequence[NamedPaths]
    """Each is one piece of work for an engine. `on_each_block` hands them out."""
    findings: Sequence[Finding] = ()
    audits: Sequence[InputAudit] = ()
    extract: FileExtract | None = None
    descriptions: Mapping[str, str] = {}
    """By name, a few words for a report. Only New York's have them."""


def open_scenarios(
    config: DatedConfig, on: date, setting: ScenarioSetting, treasury: RatePath, key: str = OF_THE_TEST
) -> Scenarios:
    if isinstance(setting, GeneratorSettings):
        return _generated(setting, treasury)
    if file := file_settings(setting, key):
        return filed_scenarios(file, config.file.folder, on, treasury)
    is_modified = setting == "ny7-modified"
    descriptions = MODIFIED_DESCRIPTIONS if is_modified else DESCRIPTIONS
    return Scenarios(list(descriptions), [NewYorkSeven(treasury, is_modified)], descriptions=descriptions)


def filed_scenarios(file: ScenarioFileSettings, folder: str, on: date, treasury: RatePath) -> Scenarios:
    """Every row is checked. `folder` is the config's."""
    extract = find_scenario_file(file, folder, on)
    blocks, audits = read_scenario_file(extract, file, on, treasury)
    return Scenarios([name for each in blocks for name in each.names], blocks, audits=audits, extract=extract)


def on_each_block(scenarios: Scenarios, work: Callable[[RatePaths], Answer], spread: Spread) -> list[Answer]:
    """As `spread`. Where a task cannot read its part of a large file, the driver reads that part and sends it."""
    if not isinstance(scenarios.blocks[0], FiledPaths):
        return spread(work, scenarios.blocks)
    assert scenarios.extract
    blocks = cast(Sequence[FiledPaths], scenarios.blocks)
    tried = spread(partial(_if_readable, work), blocks) if is_direct(scenarios.extract.root) else []
    answers = {number: answer for number, found in enumerate(tried) for answer in found}
    if rest := {number: block for number, block in enumerate(blocks) if number not in answers}:
        log.info(f"Sending {scenarios.extract.name} from the driver, since the tasks cannot read it")
    for held in _a_few_at_a_time(rest):
        answers.update(zip(held, spread(work, list(held.values())), strict=True))
    return [answers[number] for number in range(len(blocks))]


def _if_readable(work: Callable[[RatePaths], Answer], block: FiledPaths) -> list[Answer]:
    try:
        held = block.held()
    except DewittError:
        return []
    return [work(held)]


def _a_few_at_a_time(blocks: Mapping[int, FiledPaths]) -> Iterator[dict[int, HeldPaths]]:
    """About as many curves as a small file has."""
    held: dict[int, HeldPaths] = {}
    size = 0
    for number, block in blocks.items():
        held[number] = block.held()
        size += sum(each.nbytes for each in held[number].yields)
        if size >= SMALL_LIMIT:
            yield held
            held, size = {}, 0
    if held:
        yield held


def scenario_named(scenarios: Scenarios, name: str, months: int) -> RatePath:
    """Only its block is read. No curve after so many months will be used."""
    for block in scenarios.blocks:
        if name in block.names:
            return next(path for path in block.read(months) if path.name == name)
    raise ConfigError(f"There is no scenario '{name}'. Choose one of {listed(scenarios.names, 10)}.")


def just_one(scenarios: Scenarios, name: str, months: int) -> Scenarios:
    path = scenario_named(scenarios, name, months)
    return Scenarios([name], [HeldPaths([name], path.terms, np.arange(len(path.yields)), [path.yields])])


def _generated(settings: GeneratorSettings, treasury: RatePath) -> Scenarios:
    if not treasury.par_yields([20])[0, 0] > 0:
        raise DataError(
            "The Academy's generator needs a 20-year yield above 0. Check assets.treasury, or use other scenarios."
        )
    numbers = range(1, settings.paths + 1)
    blocks = [
        AcademyPaths(treasury, settings.mean_reversion, settings.seed, numbers[first : first + IN_A_BLOCK])
        for first in range(0, settings.paths, IN_A_BLOCK)
    ]
    return Scenarios(list(map(str, numbers)), blocks)
