"""The scenarios that a job runs. TEMPORARY: New York's seven alone, to be replaced."""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

from dewitt.assets.new_york import NewYorkSeven
from dewitt.config.dated import DatedConfig
from dewitt.config.scenario_settings import ScenarioSetting
from dewitt.core.findings import Finding, InputAudit
from dewitt.finance.rate_paths import RatePath, RatePaths
from dewitt.sources.source import Fingerprinted


class Scenarios(NamedTuple):
    names: Sequence[str]
    """In the order in which the blocks give them."""
    blocks: Sequence[RatePaths]
    """Each is one piece of work for an engine."""
    findings: Sequence[Finding] = ()
    audits: Sequence[InputAudit] = ()
    extract: Fingerprinted | None = None


def open_scenarios(config: DatedConfig, on: date, setting: ScenarioSetting, treasury: RatePath) -> Scenarios:
    return Scenarios(list("1234567"), [NewYorkSeven(treasury)])
