"""What a scenario of the model office is, in a line."""

from collections.abc import Iterator
from dataclasses import replace

from dewitt.config.basis_settings import ScenarioSettings
from dewitt.config.settings import BASE_SCENARIO, Settings
from dewitt.core.errors import ConfigError
from dewitt.jobs.common.settling import stored_settings
from dewitt.reporting.display import View
from dewitt.results.result import Result


def settings_of(result: Result) -> Settings | None:
    """Those that it was made with. None if an earlier release took a config that is refused today."""
    try:
        return stored_settings(result).at(result.date)
    except ConfigError:
        return None


def described(view: View, settings: Settings | None) -> View:
    """A table whose rows are scenarios, with a last column that says what each is, if the settings are known."""
    if settings is None:
        return view
    lines = scenario_lines(settings)
    rows = [[*row, lines[row[0]]] for row in view.rows]
    return replace(view, columns=[*view.columns, ("What it is", "text")], rows=rows)


def scenario_lines(settings: Settings) -> dict[str, str]:
    lines = {name: "; ".join(_changes(each)) or "no change" for name, each in settings.scenario.items()}
    return {BASE_SCENARIO: "As expected"} | {name: line[0].upper() + line[1:] for name, line in lines.items()}


def percent(share: float) -> str:
    """With no more places than it needs."""
    return f"{100 * share:g}%"


def _changes(scenario: ScenarioSettings) -> Iterator[str]:
    def by(shift: float, up: str = "higher", down: str = "lower") -> str:
        return f"{percent(abs(shift))} a year {up if shift > 0 else down}"

    if scenario.mortality_multiplier != 1:
        yield f"rates of death are {percent(scenario.mortality_multiplier)} of those expected"
    if scenario.improvement_shift:
        yield f"mortality improves {by(scenario.improvement_shift, 'faster', 'slower')}"
    if scenario.interest is not None:
        rate = percent(scenario.interest) if isinstance(scenario.interest, float) else "other rates"
        yield f"benefits are discounted at {rate}, which does not change what the assets earn"
    if scenario.interest_shift:
        yield f"interest, and what the assets earn, is {by(scenario.interest_shift)}"
    if scenario.inflation_shift:
        yield f"indexed benefits follow inflation that is {by(scenario.inflation_shift)}"
