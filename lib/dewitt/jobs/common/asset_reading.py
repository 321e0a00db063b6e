"""What a job on the assets reads from a config, in a form that two configs can be compared by.

The holdings, their schedules and a file of scenarios are not among it, since their hashes stand for them.
"""

from collections.abc import Iterable, Iterator

from dewitt.config.asset_tables import asset_tables
from dewitt.config.control_totals import read_holdings_controls
from dewitt.config.dated import DatedConfig
from dewitt.config.scenario_settings import ScenarioSetting, file_settings
from dewitt.files.text import key_for
from dewitt.jobs.common.input_changes import WHERE_THEY_ARE, Parts, headers_read, parts_of_basis
from dewitt.records.settings import TRAILER, ExtractSettings
from dewitt.results.result import Result


def scenarios_read(setting: ScenarioSetting) -> object:
    file = file_settings(setting)
    return file.model_dump(exclude=WHERE_THEY_ARE) if file else setting


def assets_read(result: Result, config: DatedConfig, strategy: str, ratings: Iterable[int]) -> Parts:
    """`ratings` are those that it priced, beside the ones that the strategy buys."""
    settings = config.settings
    yield "the setting assets", None
    yield "the setting strategy", settings.strategy[strategy].model_dump()
    yield "the setting segment", settings.segment
    yield "the division into entities", settings.entity
    yield from _assets(result, config)
    yield from _tables(
        result, config, sorted({*ratings, *(line.rating for line in settings.strategy[strategy].buy)})
    )


def _assets(result: Result, config: DatedConfig) -> Parts:
    assets = config.settings.assets
    assert assets
    for key, value in _layout(assets, result):
        if key not in ("treasury", "spreads", "default_costs"):
            yield f"the setting assets.{key}", value
    yield "the setting assets.schedules", assets.schedules and dict(_layout(assets.schedules, result))
    totals: object = (path := assets.control_totals)
    if path and path != TRAILER:
        stated = read_holdings_controls(path, config.settings, config.inputs).by_date.get(result.date, [])
        totals = {each[:-1] for each in stated}
    yield "the control totals of the holdings", totals


def _layout(settings: ExtractSettings, result: Result) -> Iterator[tuple[str, object]]:
    """To ignore a column that was not read changes nothing."""
    ignored = headers_read(result).intersection(map(key_for, settings.ignore_columns))
    yield from (settings.model_dump(exclude=WHERE_THEY_ARE) | {"ignore_columns": ignored}).items()


def _tables(result: Result, config: DatedConfig, ratings: list[int]) -> Parts:
    """Another date's rows, and those of a rating that was neither held nor bought, do not count."""
    treasury, credit, _ = asset_tables(config, result.date)
    yield "the Treasury curve", (treasury.terms.tobytes(), treasury.yields.tobytes())
    yield "the table of spreads", (credit.current[ratings].tobytes(), credit.long_term[ratings].tobytes())
    yield "the table of default costs", credit.cost[ratings].tobytes()


def without_interest(result: Result, config: DatedConfig, name: str) -> Parts:
    """The experience says who dies, and how prices rise."""
    basis = config.bases[name]
    yield from parts_of_basis(basis, [], result.date)
    yield f"the inflation of {name}", (basis.inflation, basis.shocks.inflation_shift)
