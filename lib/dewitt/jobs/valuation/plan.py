"""Plan a valuation, and say what it reads."""

from collections.abc import Mapping
from contextlib import suppress
from datetime import date
from functools import partial

from dewitt.annuity.kernel import contract_reserves
from dewitt.bases.choice import prepare_bases
from dewitt.config.guesses import unconfirmed
from dewitt.config.loading import Config
from dewitt.core.errors import DataError
from dewitt.core.findings import InputAudit
from dewitt.files.locations import join
from dewitt.jobs.common.control_totals import controls_for
from dewitt.jobs.common.grouping import groups_of, refuse_taken_names, valuation_request
from dewitt.jobs.common.plan import Plan, Reads, Run
from dewitt.jobs.common.rejects import reject_limit
from dewitt.jobs.valuation import KIND
from dewitt.jobs.valuation.job import ValuationJob
from dewitt.records.settings import TRAILER
from dewitt.results.result import Result
from dewitt.results.writing import rebuild_summary
from dewitt.sources.source import Source


def valuation_job(config: Config, on: date, as_of: date) -> ValuationJob:
    """`as_of` is the date of the extract."""
    refuse_taken_names(config)
    return ValuationJob(
        prepare_bases(list(config.bases.values()), on, treaties=config.treaties),
        groups_of(config),
        reject_limit(config, join(config.output, KIND.name, on)),
        list(config.settings.basis),
        config.taxes,
        controls_for(config, as_of),
        config.gaap_bases,
        InputAudit((), findings=tuple(unconfirmed(config.file))),
    )


def dates(config: Config, only: date | None) -> list[date]:
    return config.dates(only)


def plans(run: Run, targets: Mapping[date, str]) -> list[Plan]:
    config = run.config
    join_summaries = partial(rebuild_summary, join(config.output, KIND.name))

    def plan(on: date, target: str) -> Plan:
        extract = config.extract(on)
        job = valuation_job(config, on, extract.as_of)

        def start() -> tuple[ValuationJob, list[Source]]:
            return job, [config.open(extract, valuation_request(config, on))]

        return Plan(
            KIND.name, on, target, f"Valuing {on}", start, config.inputs, contract_reserves, join_summaries
        )

    with suppress(DataError):  # a damaged result may be the one that this run replaces
        join_summaries()  # in case a run died just after publishing
    return [plan(on, target) for on, target in targets.items()]


def reads(config: Config, result: Result) -> Reads:
    inforce = config.settings.inforce
    totals = [each[:-1] for each in config.ledgers.control_totals.get(result.about.extracts[0].as_of, ())]
    others = {
        "the bases of [gaap]": config.gaap_bases,
        "the setting inforce.surrender_value_per": inforce.surrender_value_per,
        "the control totals": (totals, inforce.control_totals == TRAILER),
        "the tax basis": config.taxes,
    }
    return Reads(config.bases, [result.date], [result.date], others=others)
