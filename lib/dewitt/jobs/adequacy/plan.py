"""Plan a cash-flow test, and say what it reads."""

from collections.abc import Mapping
from datetime import date
from functools import cache, partial

from dewitt.assets.reinvestment import roll_forward
from dewitt.bases.choice import prepare_bases
from dewitt.config.adequacy_settings import AdequacySettings
from dewitt.config.asset_tables import asset_tables, refuse_unpriced_purchases, undated_rates
from dewitt.config.dated import Config, DatedConfig
from dewitt.config.requests import request_for
from dewitt.files.locations import join
from dewitt.jobs.adequacy import KIND
from dewitt.jobs.adequacy.company import read_assets
from dewitt.jobs.adequacy.job import OutgoJob
from dewitt.jobs.adequacy.testing import with_test
from dewitt.jobs.common.asset_dates import date_to_test, dates_held, no_holdings
from dewitt.jobs.common.asset_reading import assets_read, scenarios_read, without_interest
from dewitt.jobs.common.plan import NoDates, NotReady, Plan, Reads, Run
from dewitt.jobs.common.rejects import reject_limit
from dewitt.records.holdings.ratings import rating_of
from dewitt.results.result import Result, published
from dewitt.sources.source import Source


def _settings(config: Config) -> AdequacySettings:
    if settings := config.settings.adequacy:
        return settings
    raise NoDates(
        f"{config.name} has no [adequacy]. Add one, with [assets] and a [strategy], as the manual shows."
    )


def dates(config: Config, only: date | None) -> list[date]:
    """By default, the last date that has holdings or is due a test. The quarters between have none."""
    _settings(config)
    held, days = dates_held(config), config.dates(only)
    if (on := date_to_test(config, held, days)) and on in held:
        return [on]
    raise (NotReady if on else NoDates)(no_holdings(config, held, KIND.title, on or days[-1]))


def plans(run: Run, targets: Mapping[date, str]) -> list[Plan]:
    [(on, target)] = targets.items()
    settings = _settings(config := run.config.at(on))
    bases = prepare_bases(
        [config.bases[settings.experience], config.bases[settings.reserve]], on, treaties=config.treaties
    )
    owners = (config.settings.entity, config.settings.segment)
    extract, request = config.extract(on), request_for(config, bases.each, filter(None, owners), on)
    tables = asset_tables(config, on)
    refuse_unpriced_purchases(config, tables.credit, on, settings.strategy)
    tested = published(join(config.output, KIND.name)).keys() & config.settings.valuation_dates
    findings = list(undated_rates(config, on, sorted(tested - {on})))
    assets = cache(partial(read_assets, config, on, settings, tables))

    def start() -> tuple[OutgoJob, list[Source]]:
        assets()  # a fault in the holdings shows before the long pass over the records
        return OutgoJob(bases, owners, reject_limit(config, target)), [config.open(extract, request)]

    activity = f"Testing the assets at {on}"
    then = partial(with_test, settings, assets)
    return [
        Plan(
            KIND.name, on, target, activity, start, config.inputs, roll_forward, findings=findings, then=then
        )
    ]


def reads(config: DatedConfig, result: Result) -> Reads:
    if not (settings := config.settings.adequacy):
        return Reads()
    terms = settings.model_dump(exclude={"strategy"}) | {"scenarios": scenarios_read(settings.scenarios)}
    held = map(rating_of, filter(None, result.table("holdings")["rating"].dropna().unique()))
    others = {
        "the setting adequacy": None,
        **{f"the setting adequacy.{key}": value for key, value in terms.items()},
        **dict(assets_read(result, config, settings.strategy, held)),
        **dict(without_interest(result, config, settings.experience)),
    }
    return Reads([settings.reserve], [result.date], [result.date], others=others)
