"""Take one job, or a whole quarter of them, from its config to its published results."""

from collections.abc import Callable
from dataclasses import replace
from datetime import date as Date

from dewitt.api.arguments import PathLike, check_reason, check_switch, optional_day
from dewitt.api.publishing import check_schema, copy_to_schema, not_yet_copied
from dewitt.api.running import announced, check_signatures, loaded_config
from dewitt.config.loading import Config
from dewitt.core.errors import AlreadyPublished, DataError
from dewitt.core.findings import Code, InputAudit, judged, stop_if_any
from dewitt.engines.runner import run_plan
from dewitt.files import store
from dewitt.files.configs import ConfigSource
from dewitt.files.locations import join
from dewitt.jobs.common.job import Job, Plan, log
from dewitt.jobs.common.rejects import rejects_file
from dewitt.jobs.common.restating import later_changes
from dewitt.jobs.common.staleness import stale_findings
from dewitt.jobs.projection.plan import plan_projection
from dewitt.jobs.rollforward.plan import plan_rollforward
from dewitt.jobs.simulation.plan import plan_simulation
from dewitt.jobs.study.plan import plan_study
from dewitt.jobs.valuation.plan import plan_valuation
from dewitt.results.result import Results, published
from dewitt.results.signatures import signature_in_force
from dewitt.sources.source import Source

Planner = Callable[[Config, Date | None, bool], list[Plan]]


_JOBS: dict[Planner, str] = {
    plan_valuation: "valuation",
    plan_rollforward: "rollforward",
    plan_projection: "projection",
    plan_simulation: "simulation",
    plan_study: "study",
}


def run_jobs(
    planner: Planner,
    config: ConfigSource,
    date: Date | str | None,
    output: PathLike | None,
    overwrite: bool,
    master: str | None,
    engine: str | None,
    restate: str | None = None,
) -> Results:
    check_switch("overwrite", overwrite)
    check_reason(restate)
    overwrite = overwrite or bool(restate)
    with loaded_config(config, output, master, engine) as loaded:
        only, settings, kept = optional_day(date), loaded.settings, None
        jobs = (
            list(_JOBS.values()) if planner is plan_quarter else [_JOBS[planner]] if planner in _JOBS else []
        )
        try:
            plans = planner(loaded, only, overwrite)
        except AlreadyPublished as error:
            plans, kept = [], error
        inputs = loaded.every_input
        for plan in plans:
            store.refuse_writing_over(rejects_file(join(loaded.output, plan.name, plan.on)), inputs)
        if jobs and plans:
            check_signatures(loaded, [(plan.target, plan.on) for plan in plans], restate)
            check_schema(loaded, plans, overwrite)
            plans = [_with_later_changes(loaded, plan) for plan in plans]
        results = Results()
        for plan in plans:
            results.append(
                announced(run_plan(plan, engine, overwrite, settings.accept, settings.strict, restate))
            )
            if jobs:
                copy_to_schema(loaded, results[-1])
        for result in not_yet_copied(loaded, jobs, only) if jobs else ():
            copy_to_schema(loaded, result)
            kept = None
        if kept:
            raise kept
        if planner is plan_quarter and (settings.close or settings.gaap):
            results += _after_the_jobs(loaded, only, overwrite, restate)
        return results


def _with_later_changes(config: Config, plan: Plan) -> Plan:
    """They stop the command before any work. The result keeps those that are accepted."""
    findings = judged(later_changes(config, plan.on), plan.on, config.settings.accept)
    stop_if_any(findings)

    def start() -> tuple[Job, list[Source]]:
        job, (first, *others) = plan.start()
        audits = [*first.audits, InputAudit((), findings=tuple(findings))]
        return job, [replace(first, audits=audits), *others]

    return replace(plan, start=start)


def _after_the_jobs(config: Config, only: Date | None, overwrite: bool, restate: str | None) -> Results:
    """GAAP and the close. A run of one date is not stopped by an earlier date that has yet to be valued."""
    from dewitt.api.closing import close_dates  # no other job needs these loaded
    from dewitt.api.gaap import gaap_dates

    earlier, results = [day for day in config.settings.valuation_dates if only and day < only], Results()
    if earlier and earlier[-1] not in published(join(config.output, "valuation")):
        log.warning(f"{only} is not closed, since that carries on from {earlier[-1]}. Run that date too.")
        return results
    if config.gaap:
        try:
            results += gaap_dates(config, only, overwrite, restate)
        except AlreadyPublished as kept:
            log.warning(str(kept))
    return Results(results + close_dates(config, only, restate)) if config.settings.close else results


def plan_quarter(config: Config, only: Date | None, overwrite: bool) -> list[Plan]:
    settings, last = config.settings, config.dates(only)[-1]
    wanted: dict[Planner, object] = {
        plan_valuation: True,
        plan_rollforward: last != settings.valuation_dates[0],
        plan_projection: settings.projection,
        plan_simulation: settings.simulation,
        plan_study: settings.study and settings.study.opens <= last,
    }
    if not overwrite:
        _refuse_stale(
            config,
            last,
            [_JOBS[planner] for planner in filter(wanted.get, wanted)] + ["gaap"] * bool(settings.gaap),
        )
    plans = []
    for planner in filter(wanted.get, wanted):
        try:
            plans += planner(config, only, overwrite)
        except AlreadyPublished as kept:
            log.warning(str(kept))
    return plans


def _refuse_stale(config: Config, last: Date, jobs: list[str]) -> None:
    kept = [result for job in jobs if (result := published(join(config.output, job)).get(last))]
    found = stale_findings(config.file, config.settings, config.output, kept, has_spark=True)
    if stale := [f"\n  {each.message}" for each in found if each.code == Code.STALE_RESULT.name]:
        how = '--restate "REASON"' if signature_in_force(config.output, last) else "--overwrite"
        raise DataError(
            f"The results of {last} do not match today's inputs, so nothing was run.{''.join(stale)}\n"
            f"To redo them all, use dewitt run with --date {last} {how}."
        )
