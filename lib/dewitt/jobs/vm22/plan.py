"""Plan the VM-22 reserve, and say what it reads."""

from collections.abc import Mapping
from datetime import date
from functools import cache, partial

from dewitt.assets.net_spread import BENCHMARK
from dewitt.assets.reinvestment import roll_forward
from dewitt.config.asset_tables import asset_tables, refuse_unpriced, refuse_unpriced_purchases, undated_rates
from dewitt.config.dated import Config, DatedConfig
from dewitt.config.requests import request_for
from dewitt.files.locations import join
from dewitt.jobs.common.asset_dates import dates_held, no_holdings
from dewitt.jobs.common.asset_reading import assets_read, scenarios_read, without_interest
from dewitt.jobs.common.holdings import read_holdings
from dewitt.jobs.common.input_changes import parts_of_basis, rules_by
from dewitt.jobs.common.plan import NoDates, NotReady, Plan, Reads, Run
from dewitt.jobs.common.rejects import reject_limit
from dewitt.jobs.vm22 import KIND
from dewitt.jobs.vm22.job import CoveredJob, covered_job
from dewitt.jobs.vm22.stages import with_reserve
from dewitt.results.result import Result, published
from dewitt.sources.source import Source


def dates(config: Config, only: date | None) -> list[date]:
    """Each that has holdings, from the first at which a record could be covered.

    One before any basis takes up the reserve must be asked for.
    """
    if not config.settings.vm22:
        raise NoDates(
            f"{config.name} has no [vm22]. Add one, with [assets] and a [strategy], as the manual shows."
        )
    if not (due := [day for day in config.dates(only) if _may_cover(config.at(day), day)]):
        raise NoDates(
            f"vm22.where covers no contract that was issued by {config.dates(only)[-1]}. Give a later date."
        )
    if not (due := [day for day in due if only or not config.is_before_vm22(day)]):
        raise NoDates("No basis holds the VM-22 reserve at any valuation date yet. For a trial, give --date.")
    held = dates_held(config)
    if found := [day for day in due if day in held]:
        return found
    raise NotReady(no_holdings(config, held, KIND.title, due[-1]))


def _may_cover(config: DatedConfig, on: date) -> bool:
    assert config.cover
    return not (where := config.cover.where) or bool(rules_by(where, on, []))


def plans(run: Run, targets: Mapping[date, str]) -> list[Plan]:
    days = {*published(join(run.config.output, KIND.name)), *targets} & {*run.config.settings.valuation_dates}
    return [_plan(run.config.at(on), on, target, sorted(days - {on})) for on, target in targets.items()]


def _plan(config: DatedConfig, on: date, target: str, other_dates: list[date]) -> Plan:
    settings, tables = config.settings.vm22, asset_tables(config, on)
    assert settings
    refuse_unpriced_purchases(config, tables.credit, on, settings.strategy)
    refuse_unpriced(tables.credit, settings.guardrail, "vm22.guardrail buys", on)
    refuse_unpriced(tables.credit, [BENCHMARK], "The net spread adjustment needs", on, has_choice=False)
    job, extract = covered_job(config, on, reject_limit(config, target)), config.extract(on)
    holdings = cache(partial(read_holdings, config, on, tables))

    def start() -> tuple[CoveredJob, list[Source]]:
        holdings()  # a fault in them shows before the long pass over the records
        return job, [config.open(extract, request_for(config, job.bases.each, (), on, covered=True))]

    return Plan(
        KIND.name,
        on,
        target,
        f"Working out the VM-22 reserve at {on}",
        start,
        config.inputs,
        roll_forward,
        afterwards=holdings.cache_clear,
        findings=list(undated_rates(config, on, other_dates)),
        then=partial(with_reserve, config, job, tables, holdings),
    )


def reads(config: DatedConfig, result: Result) -> Reads:
    if not (settings := config.settings.vm22):
        return Reads()
    on, sets = result.date, settings.scenario_sets
    unread = set() if settings.exclusion_scenarios else {"materiality"}
    unread |= {"standard"} if settings.method == "excluded" else set()
    terms = settings.model_dump(exclude={"strategy", "scenarios", "exclusion_scenarios", *unread})
    terms |= {key: scenarios_read(setting) for key, setting in sets.items()}
    ratings = [*result.manifest["ratings_held"], *settings.guardrail, BENCHMARK]
    sources = config.settings.inforce.sources_at(on)
    others = {
        "the setting vm22": None,
        **{f"the setting vm22.{key}": value for key, value in terms.items()},
        "the setting inforce.surrender_value_per": [
            sources[name].surrender_value_per for name in sorted(sources)
        ],
        "the coinsurance": {
            each.name: config.settings.treaty[each.name].model_dump(include={"share", "where"})
            for each in config.treaties
            if each.kind == "coinsurance" and each.covers(on)
        },
        **dict(assets_read(result, config, settings.strategy, ratings)),
        **dict(without_interest(result, config, settings.experience)),
    }
    if standard := terms.get("standard"):
        others |= parts_of_basis(config.bases[standard], [], on)
    return Reads([settings.formulaic], [on], others=others)
