"""Take one job, or a whole quarter of them, from its config to its published results."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from functools import cache

from dewitt.api.publishing import check_schema, copy_to_schema, not_yet_copied
from dewitt.api.running import publish_in
from dewitt.config.dated import Config
from dewitt.core.errors import AlreadyPublished, ConfigError, DataError, listed
from dewitt.core.findings import Code
from dewitt.files import store
from dewitt.files.locations import join
from dewitt.jobs.common.grouping import refuse_taken_names
from dewitt.jobs.common.plan import NoDates, NotReady, Plan, Run, log, planner_of, still_to_do
from dewitt.jobs.common.rejects import rejects_file
from dewitt.jobs.common.restating import later_changes, refuse_later_changes
from dewitt.jobs.common.staleness import stale_findings
from dewitt.jobs.kind import JobKind
from dewitt.jobs.registry import JOBS
from dewitt.results.folders import tidy
from dewitt.results.replacing import how_to_redo, refuse_if_signed
from dewitt.results.result import Results, published
from dewitt.results.signatures import signature_in_force


def run_job(run: Run, kind: JobKind) -> Results:
    """A job with nothing left to do is an error, unless the catalogue had yet to get its results."""
    try:
        plans = _plans(run, kind)
    except AlreadyPublished:
        if not _catch_up(run, [kind]):
            raise
        return Results()
    first = _needed_first(run, kind, plans)
    results = Results(_publish_all(run, [kind], [*first, *plans])[len(first) :])
    if not results:
        if run.only:
            refuse_if_signed(join(run.config.output, kind.name, run.only), run.only, run.restate)
        raise AlreadyPublished(
            'Every date is signed. To close one again, give --date DATE --restate "REASON".'
        )
    return results


def _needed_first(run: Run, kind: JobKind, plans: Sequence[Plan]) -> list[Plan]:
    """The results that these plans need and that are not there. None is ever replaced."""
    config, there = run.config, cache(published)
    needed = [(JOBS[name], plan.on) for plan in plans for name in kind.needs(config, plan.on)]
    return [
        plan
        for other, day in needed
        if day not in there(join(config.output, other.name)) and _is_due(config, other, day)
        for plan in _plans(replace(run, only=day), other)
    ]


def run_quarters(run: Run, through: date | None) -> Results:
    """With `through`, each valuation date in turn, from the run's own to that one."""
    if through is None:
        return run_quarter(run)
    [first], [last] = run.config.dates(run.only or through), run.config.dates(through)
    if not run.only or last < first:
        raise ConfigError(
            "--through is the last of several dates. Give the first, no later than it, as --date."
        )
    days, results = [day for day in run.config.settings.valuation_dates if first <= day <= last], Results()
    for day in days:  # a date that is missing or signed stops the command before any is replaced
        run.config.extract(day)
        if run.overwrite:
            refuse_if_signed(join(run.config.output, "valuation", day), day, run.restate)
    for place, day in enumerate(days):
        results += run_quarter(replace(run, only=day, later=days[place + 1 :]))
    return results


def run_quarter(run: Run) -> Results:
    """The jobs that read records are all planned before any runs. Each of the others is planned in its turn."""
    config, last = run.config, run.config.dates(run.only)[-1]
    kinds = [kind for kind in JOBS.values() if _is_due(config, kind, run.only)]
    if not run.overwrite:
        _refuse_stale(config, last, [kind for kind in kinds if not kind.follows_results])
    results = _run_stage(run, [kind for kind in kinds if kind.reads != "results"])
    accounting = [kind for kind in kinds if kind.reads == "results"]
    earlier = [day for day in config.settings.valuation_dates if run.only and day < run.only]
    if accounting and earlier and earlier[-1] not in published(join(config.output, "valuation")):
        log.warning(f"{run.only} is not closed, since that carries on from {earlier[-1]}. Run that date too.")
        return results
    for kind in accounting:
        results += _run_stage(run, [kind])
    return results


def _is_due(config: Config, kind: JobKind, only: date | None) -> bool:
    if not kind.is_adopted:
        only = config.dates(only)[-1]
    elif only and not kind.is_adopted(config, only):
        return False
    try:
        is_set_up = all(getattr(config.settings, section) for section in kind.sections[:1])
        return is_set_up and bool(planner_of(kind).dates(config, only))
    except NoDates as why:
        if isinstance(why, NotReady):
            log.warning(str(why))
        return False


def _run_stage(run: Run, kinds: Sequence[JobKind]) -> Results:
    plans = []
    for kind in kinds:
        try:
            plans += _plans(run, kind)
        except AlreadyPublished as kept:
            log.warning(str(kept))
    return _publish_all(run, kinds, plans)


def _plans(run: Run, kind: JobKind) -> list[Plan]:
    refuse_taken_names(run.config)
    planner, folder = planner_of(kind), join(run.config.output, kind.name)
    targets = {day: join(folder, day) for day in planner.dates(run.config, run.only)}
    tidy(folder)
    published(folder)  # a result of a newer format is never replaced
    # Any signed date counts, since dewitt run with a bare --overwrite would be refused for it.
    days = [] if run.restate else {*targets, *run.config.settings.valuation_dates}
    signed = [day for day in days if signature_in_force(run.config.output, day)]
    if kind.follows_results:
        return planner.plans(run, {day: target for day, target in targets.items() if day not in signed})
    return planner.plans(run, still_to_do(targets, run.overwrite, signed))


def _publish_all(run: Run, kinds: Sequence[JobKind], plans: Sequence[Plan]) -> Results:
    """Whatever would stop a later plan stops the command before any work."""
    config, results = run.config, Results()
    for plan in plans:
        store.refuse_writing_over(rejects_file(plan.target), config.every_input)
        refuse_if_signed(plan.target, plan.on, run.restate)
    signed = sorted({plan.on for plan in plans if signature_in_force(config.output, plan.on)})
    if run.restate and len(signed) > 1:
        raise ConfigError(
            f"{listed(signed)} are signed. Say which to restate, with --date, and in dewitt run --through."
        )
    check_schema(config, plans, run.overwrite)
    redone = [plan.on for plan in plans if plan.name in ("valuation", "close")]
    if all(kind.reads != "results" for kind in kinds):
        for day in dict.fromkeys(plan.on for plan in plans):
            refuse_later_changes(config, day, [*redone, *run.later])
    for day in (plan.on for plan in plans if plan.name == "close"):
        refuse_later_changes(config, day, [*redone, *run.later], jobs=["close"])
    for plan in plans:
        results.append(publish_in(run, plan))
        copy_to_schema(config, results[-1])
    _catch_up(run, kinds)
    return results


def _catch_up(run: Run, kinds: Sequence[JobKind]) -> bool:
    """Copy the results that the catalogue lacks, and say whether there were any."""
    behind = list(not_yet_copied(run.config, [kind.name for kind in kinds], run.only))
    for result in behind:
        copy_to_schema(run.config, result)
    return bool(behind)


def _refuse_stale(config: Config, last: date, kinds: Sequence[JobKind]) -> None:
    kept = [result for kind in kinds if (result := published(join(config.output, kind.name)).get(last))]
    found = stale_findings(config.file, config.settings, config.output, kept, has_spark=True)
    if messages := [each.message for each in found if each.code == Code.STALE_RESULT.name]:
        stale = (f"\n  {each}" for each in messages if "\n" not in each)
        lines_of_config = (f"\n{each}" for each in messages if "\n" in each)
        raise DataError(
            f"The results of {last} do not match today's inputs, so nothing was run.{''.join(stale)}\n"
            f"To redo them all, use dewitt run with {_how_to_redo_all(config, last)}.{''.join(lines_of_config)}"
        )


def _how_to_redo_all(config: Config, on: date) -> str:
    if through := max(later_changes(config, on), default=None):
        return f'--date {on} --through {through} --restate "REASON"'
    return how_to_redo(config.output, on)
