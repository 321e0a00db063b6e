"""What a cash-flow test reads from a config, in a form that two configs can be compared by.

The holdings, their schedules and a file of scenarios are not among it, since their hashes stand for them.
"""

from collections.abc import Iterator

from dewitt.config.asset_tables import asset_tables
from dewitt.config.control_totals import read_holdings_controls
from dewitt.config.dated import DatedConfig
from dewitt.config.scenario_settings import file_settings
from dewitt.files.text import key_for
from dewitt.jobs.common.input_changes import WHERE_THEY_ARE, Parts, headers_read, parts_of_basis
from dewitt.jobs.common.plan import Reads
from dewitt.records.holdings.ratings import rating_of
from dewitt.records.settings import TRAILER, ExtractSettings
from dewitt.results.result import Result


def read_by(test: Result, config: DatedConfig) -> Reads:
    settings, on = config.settings, [test.date]
    if not (adequacy := settings.adequacy):
        return Reads()
    terms = adequacy.model_dump(exclude={"strategy"})
    if file := file_settings(adequacy.scenarios):
        terms["scenarios"] = file.model_dump(exclude=WHERE_THEY_ARE)
    strategy = settings.strategy[adequacy.strategy]
    held = set(map(rating_of, filter(None, test.table("holdings")["rating"].dropna().unique())))
    others = {
        **dict.fromkeys(("the setting adequacy", "the setting assets")),
        **{f"the setting adequacy.{key}": value for key, value in terms.items()},
        "the setting strategy": strategy.model_dump(),
        "the setting segment": settings.segment,
        "the division into entities": settings.entity,
        **dict(_assets(test, config)),
        **dict(_tables(test, config, sorted(held | {line.rating for line in strategy.buy}))),
        **dict(_without_interest(test, config, adequacy.experience)),
    }
    return Reads([adequacy.reserve], on, on, others=others)


def _assets(test: Result, config: DatedConfig) -> Parts:
    assets = config.settings.assets
    assert assets
    for key, value in _layout(assets, test):
        if key not in ("treasury", "spreads", "default_costs"):
            yield f"the setting assets.{key}", value
    yield "the setting assets.schedules", assets.schedules and dict(_layout(assets.schedules, test))
    totals: object = (path := assets.control_totals)
    if path and path != TRAILER:
        stated = read_holdings_controls(path, config.settings, config.inputs).by_date.get(test.date, [])
        totals = {each[:-1] for each in stated}
    yield "the control totals of the holdings", totals


def _layout(settings: ExtractSettings, test: Result) -> Iterator[tuple[str, object]]:
    """To ignore a column that was not read changes nothing."""
    ignored = headers_read(test).intersection(map(key_for, settings.ignore_columns))
    yield from (settings.model_dump(exclude=WHERE_THEY_ARE) | {"ignore_columns": ignored}).items()


def _tables(test: Result, config: DatedConfig, ratings: list[int]) -> Parts:
    """Another date's rows, and those of a rating that was neither held nor bought, do not count."""
    treasury, credit, _ = asset_tables(config, test.date)
    yield "the Treasury curve", (treasury.terms.tobytes(), treasury.yields.tobytes())
    yield "the table of spreads", (credit.current[ratings].tobytes(), credit.long_term[ratings].tobytes())
    yield "the table of default costs", credit.cost[ratings].tobytes()


def _without_interest(test: Result, config: DatedConfig, name: str) -> Parts:
    """The experience says who dies, and how prices rise."""
    basis = config.bases[name]
    yield from parts_of_basis(basis, [], test.date)
    yield f"the inflation of {name}", (basis.inflation, basis.shocks.inflation_shift)
