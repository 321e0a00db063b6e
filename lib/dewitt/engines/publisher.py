"""The one function that publishes a plan, whatever its job."""

from contextlib import suppress
from dataclasses import replace

from dewitt.core.findings import Accept, judged, ranked, stop_if_any
from dewitt.engines.runner import work_out
from dewitt.files import store
from dewitt.jobs.common.plan import Plan
from dewitt.jobs.common.rejects import rejects_file
from dewitt.jobs.registry import JOBS
from dewitt.results.folders import publishing
from dewitt.results.integrity import is_as_published
from dewitt.results.replacing import what_it_replaces
from dewitt.results.result import Result, opened, read_result
from dewitt.results.writing import write_result


class _Unchanged(Exception):
    """Leaves a published result in place, so that its history has only real versions."""


def publish(
    plan: Plan,
    engine: str | None = None,
    overwrite: bool = False,
    accept: Accept = (),
    strict: bool = False,
    restate: str | None = None,
) -> Result:
    kind = JOBS.get(plan.name)
    follows_results = bool(kind and kind.follows_results)
    with suppress(_Unchanged), publishing(plan.target, overwrite or follows_results) as folder:
        draft, income, extracts, about = work_out(plan, engine, folder)
        draft = replace(
            draft, findings=ranked(judged([*draft.findings, *plan.findings], plan.on, accept), income)
        )
        stop_if_any(draft.findings, strict)
        if follows_results and not restate and (kept := opened(plan.target)) and is_as_published(draft, kept):
            raise _Unchanged
        about = {**about, **({"book_income": income} if income else {}), **plan.attach(draft, folder)}
        about |= what_it_replaces(plan.target, plan.on, restate) if kind else {}
        if plan.inputs:
            plan.inputs.check_unchanged()
        write_result(
            folder, plan.name, plan.on, draft, kind.tables if kind else plan.tables, plan.inputs, about
        )
        for extract in extracts:
            extract.check_unchanged()
    if kind:
        store.delete(rejects_file(plan.target))
    plan.afterwards()
    return read_result(plan.target)
