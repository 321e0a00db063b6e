"""The valuation as a kind of job."""

from collections.abc import Callable
from contextlib import suppress
from datetime import date
from functools import partial

from dewitt.annuity.kernel import flat_reserves
from dewitt.bases.choice import prepare_bases
from dewitt.config.loading import Config
from dewitt.config.proposal import unconfirmed
from dewitt.core.errors import DataError
from dewitt.core.findings import InputAudit
from dewitt.files.locations import join
from dewitt.jobs.common.control_totals import controls_for
from dewitt.jobs.common.grouping import groups_of, valuation_request
from dewitt.jobs.common.job import Plan, targets_of
from dewitt.jobs.common.rejects import reject_limit
from dewitt.jobs.valuation.job import ValuationJob
from dewitt.results.writing import rebuild_summary
from dewitt.sources.source import Source

JOB = "valuation"


def valuation_job(config: Config, on: date, as_of: date) -> ValuationJob:
    """`as_of` is the date of the extract."""
    return ValuationJob(
        prepare_bases(list(config.bases.values()), on, treaties=config.treaties),
        groups_of(config),
        reject_limit(config, join(config.output, JOB, on)),
        list(config.settings.basis),
        config.taxes,
        controls_for(config, as_of),
        config.gaap_bases,
        InputAudit((), findings=tuple(unconfirmed(config.file))),
    )


def plan_valuation(config: Config, only: date | None, overwrite: bool) -> list[Plan]:
    def starter(on: date) -> Callable[[], tuple[ValuationJob, list[Source]]]:
        extract = config.extract(on)
        job = valuation_job(config, on, extract.as_of)
        return lambda: (job, [config.open(extract, valuation_request(config, on))])

    join_summaries = partial(rebuild_summary, join(config.output, JOB))
    with suppress(DataError):  # a damaged result may be the one that this run replaces
        join_summaries()  # in case a run died just after publishing
    return [
        Plan(
            JOB,
            on,
            target,
            f"Valuing {on}",
            starter(on),
            config.inputs,
            flat_reserves,
            join_summaries,
        )
        for on, target in targets_of(config, JOB, config.dates(only), overwrite).items()
    ]
