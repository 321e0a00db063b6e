"""The table of the movement, from one published reserve to the next. Whatever cannot be split is a note."""

from collections.abc import Iterator, Mapping
from datetime import date

import pandas as pd

from dewitt.config.dated import Config
from dewitt.core.errors import DewittError
from dewitt.core.findings import Code, Finding, finding
from dewitt.core.money import from_cents
from dewitt.jobs.common.plan import AtWork
from dewitt.jobs.vm22.movement import KIND, STEPS
from dewitt.jobs.vm22.movement.ends import reopened
from dewitt.jobs.vm22.movement.steps import Reserves, reserves_by_step
from dewitt.results.result import Result
from dewitt.results.writing import Draft


def made_from(reserves: Mapping[date, Result], *days: date) -> dict[str, str]:
    """When each reserve was created. One that is missing has no such time, so the movement is stale once it comes."""
    return {f"vm22/{day}": reserves[day].about.created if day in reserves else "" for day in days}


def draft_movement(
    config: Config, reserves: Mapping[date, Result], first: date, last: date, at_work: AtWork
) -> Draft:
    if first in reserves:
        rows, findings = _split(config, reserves[first], reserves[last], at_work)
    else:
        why = f"No reserve of {first} is published. Run dewitt vm22 with --date {first}."
        rows, findings = [], [_not_split(first, last, why)]
    table = pd.DataFrame(
        [(first, last, entity, step, from_cents(cents)) for entity, step, cents in rows],
        columns=list(KIND.tables[0].columns),
    )
    details = {"opening_date": str(first), "extracts": [], "results": made_from(reserves, first, last)}
    return Draft({"summary": table}, {}, findings, details)


def _not_split(first: date, last: date, why: str) -> Finding:
    message = f"The change in the VM-22 reserve from {first} to {last} was not split. {why}"
    return finding(Code.NOT_SPLIT, message, cents=0)


def _split(
    config: Config, opening: Result, closing: Result, at_work: AtWork
) -> tuple[list[tuple[str, str, int]], list[Finding]]:
    before, after = _published(opening), _published(closing)
    by_step: dict[str, Reserves] = {}
    findings: list[Finding] = []
    try:
        if before.keys() & after.keys():
            ends = reopened(config, opening), reopened(config, closing)
            by_step, findings = reserves_by_step(*ends, after, at_work)
    except DewittError as error:
        # The lines after the first may quote records, and this message reaches the report.
        why = str(error).partition("\n")[0]
        by_step, findings = {"unexplained": after}, [_not_split(opening.date, closing.date, why)]
    rows = [row for entity in sorted({*before, *after}) for row in _rows(entity, before, by_step, after)]
    return rows, findings


def _published(result: Result) -> Reserves:
    summary = result.table("summary")
    return {
        entity: int(100 * each) for entity, each in zip(summary["entity"], summary["reserve"], strict=True)
    }


def _rows(
    entity: str, before: Reserves, by_step: Mapping[str, Reserves], after: Reserves
) -> Iterator[tuple[str, str, int]]:
    """An entity that is new or gone has its whole reserve in the step of the in-force."""
    if "unexplained" not in by_step and not (entity in before and entity in after):
        by_step = {"inforce": after}
    amounts = {} if "unexplained" in by_step else dict.fromkeys(STEPS, 0)
    yield entity, "opening", (so_far := before.get(entity, 0))
    for step, reserves in by_step.items():
        amounts[step], so_far = reserves.get(entity, 0) - so_far, reserves.get(entity, 0)
    yield from ((entity, *each) for each in amounts.items())
    yield entity, "closing", after.get(entity, 0)
