"""The scenarios of a date: those that the method runs, and the sixteen of the exclusion tests."""

from collections.abc import Mapping
from datetime import date

from dewitt.config.dated import DatedConfig
from dewitt.config.scenario_settings import GeneratorSettings
from dewitt.core.errors import DataError, counted, listed
from dewitt.core.findings import Code, finding
from dewitt.finance.rate_paths import RatePath
from dewitt.jobs.common.scenarios import Scenarios, just_one, open_scenarios

SIXTEEN = [str(number) for number in range(1, 17)]
BASELINE, DETERMINISTIC = "9", "12"


def open_sets(config: DatedConfig, on: date, treasury: RatePath) -> dict[str, Scenarios]:
    """By their keys in `[vm22]`."""
    assert config.settings.vm22
    found = {}
    for key, setting in config.settings.vm22.scenario_sets.items():
        found[key] = opened = open_scenarios(config, on, setting, treasury, f"vm22.{key}")
        if isinstance(setting, GeneratorSettings):
            message = (
                f"The VM-22 reserve at {on} is on the Academy's generator, which is no longer the prescribed one. "
                "Give the NAIC's scenarios as vm22.scenarios, or accept that."
            )
            found[key] = opened._replace(findings=[finding(Code.NOT_PRESCRIBED, message)])
        if key == "exclusion_scenarios" and sorted(opened.names) != sorted(SIXTEEN):
            assert opened.extract
            raise DataError(
                f"{opened.extract.name} has {counted(len(opened.names), 'scenario')}: {listed(opened.names, 20)}. "
                "vm22.exclusion_scenarios must have the NAIC's sixteen, numbered from 1 to 16."
            )
    return found


def of_the_reserve(sets: Mapping[str, Scenarios], years: int) -> Scenarios:
    """The stochastic reserve's, or else the one of the deterministic reserve."""
    if "scenarios" in sets:
        return sets["scenarios"]
    return just_one(sets["exclusion_scenarios"], DETERMINISTIC, 12 * years)
