"""Plan a cash-flow test, and say what it reads."""

from collections.abc import Mapping
from datetime import date
from functools import cache, partial

from dewitt.assets.reinvestment import roll_forward
from dewitt.bases.choice import prepare_bases
from dewitt.config.adequacy_settings import AdequacySettings
from dewitt.config.dated import Config, DatedConfig
from dewitt.jobs.adequacy import KIND
from dewitt.jobs.adequacy.company import read_assets
from dewitt.jobs.adequacy.job import OutgoJob
from dewitt.jobs.adequacy.testing import with_test
from dewitt.jobs.common.plan import NoDates, Plan, Reads, Run
from dewitt.jobs.common.rejects import reject_limit
from dewitt.results.result import Result
from dewitt.sources.source import Source


def _settings(config: Config) -> AdequacySettings:
    if settings := config.settings.adequacy:
        return settings
    raise NoDates(
        f"{config.name} has no [adequacy]. Add one, with [assets] and a [strategy], as the manual shows."
    )


def dates(config: Config, only: date | None) -> list[date]:
    _settings(config)
    return config.dates(only)[-1:]


def plans(run: Run, targets: Mapping[date, str]) -> list[Plan]:
    [(on, target)] = targets.items()
    settings = _settings(config := run.config.at(on))
    bases = prepare_bases(
        [config.bases[settings.experience], config.bases[settings.reserve]], on, treaties=config.treaties
    )
    owners = (config.settings.entity, config.settings.segment)
    extract, request = config.extract(on), config.request(bases.each, filter(None, owners), on)
    assets = cache(partial(read_assets, config, on, settings))

    def start() -> tuple[OutgoJob, list[Source]]:
        assets()  # a fault in the holdings shows before the long pass over the records
        return OutgoJob(bases, owners, reject_limit(config, target)), [config.open(extract, request)]

    activity = f"Testing the assets at {on}"
    then = partial(with_test, settings, assets)
    return [Plan(KIND.name, on, target, activity, start, config.inputs, roll_forward, then=then)]


def reads(config: DatedConfig, result: Result) -> Reads:
    if (settings := config.settings.adequacy) is None:
        return Reads()
    return Reads([settings.experience, settings.reserve], [result.date], [result.date])
