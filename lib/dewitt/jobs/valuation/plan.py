"""Plan a valuation, and say what it reads."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from datetime import date
from functools import partial

from dewitt.annuity.kernel import contract_reserves
from dewitt.bases.choice import prepare_bases
from dewitt.config.dated import Config, DatedConfig
from dewitt.config.guesses import unconfirmed
from dewitt.core.errors import DataError
from dewitt.core.findings import InputAudit
from dewitt.files.locations import join
from dewitt.jobs.common.cohorts import gaap_terms
from dewitt.jobs.common.control_totals import controls_for, stated_totals
from dewitt.jobs.common.grouping import groups_of, refuse_taken_names, valuation_request
from dewitt.jobs.common.plan import Plan, Reads, Run
from dewitt.jobs.common.rejects import reject_limit
from dewitt.jobs.common.vm22_basis import current_vm22
from dewitt.jobs.valuation import KIND
from dewitt.jobs.valuation.job import ValuationJob
from dewitt.records.settings import TRAILER
from dewitt.results.result import Result
from dewitt.results.writing import rebuild_summary
from dewitt.sources.source import Source


def valuation_job(config: DatedConfig, on: date, as_of: Mapping[str, date]) -> ValuationJob:
    """`as_of` has the date of each source's extract."""
    refuse_taken_names(config)
    cover = config.cover if config.vm22_bases else None
    return ValuationJob(
        prepare_bases(list(config.bases.values()), on, treaties=config.treaties, cover=cover),
        groups_of(config),
        reject_limit(config, join(config.output, KIND.name, on)),
        list(config.settings.basis),
        config.taxes,
        controls_for(config, as_of),
        config.settings.gaap,
        InputAudit((), findings=tuple(unconfirmed(config.file))),
    )


def with_vm22(job: ValuationJob, config: DatedConfig) -> ValuationJob:
    """This is no part of planning, since a quarter publishes its VM-22 result after that."""
    return replace(job, vm22=current_vm22(config, job.bases.on))


def dates(config: Config, only: date | None) -> list[date]:
    return config.dates(only)


def plans(run: Run, targets: Mapping[date, str]) -> list[Plan]:
    join_summaries = partial(rebuild_summary, join(run.config.output, KIND.name))

    def plan(on: date, target: str) -> Plan:
        config, extract = run.config.at(on), run.config.extract(on)
        job = valuation_job(config, on, extract.dates)

        def start() -> tuple[ValuationJob, list[Source]]:
            return with_vm22(job, config), [config.open(extract, valuation_request(config, on))]

        return Plan(
            KIND.name, on, target, f"Valuing {on}", start, config.inputs, contract_reserves, join_summaries
        )

    with suppress(DataError):  # a damaged result may be the one that this run replaces
        join_summaries()  # in case a run died just after publishing
    return [plan(on, target) for on, target in targets.items()]


def reads(config: DatedConfig, result: Result) -> Reads:
    sources, [extract] = config.settings.inforce.sources_at(result.date), result.about.extracts
    as_of = {name: extract.sources.get(name, extract).as_of for name in sorted(sources)}
    # The sources' names are left out, since giving a name to a book's one source changes nothing.
    totals = [
        TRAILER if each.totals is None else [total[1:-1] for total in each.totals]
        for each in stated_totals(config, as_of)
    ]
    others = {
        **gaap_terms(config),
        "the setting inforce.surrender_value_per": [sources[name].surrender_value_per for name in as_of],
        "the control totals": totals,
        "the tax basis": config.taxes,
        # The rest of [vm22] reaches a valuation through the VM-22 result.
        "the setting vm22.where": config.vm22_bases and config.settings.vm22 and config.settings.vm22.where,
    }
    return Reads(config.bases, [result.date], [result.date], others=others)
