"""The passes over the records, each of which values one date's in-force at the closing date."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from typing import NamedTuple

import pandas as pd

from dewitt.bases.basis import Basis
from dewitt.config.dated import DatedConfig
from dewitt.config.requests import request_for
from dewitt.core.errors import counted
from dewitt.core.findings import Code, Finding, finding
from dewitt.jobs.common.classify import State, counts_at
from dewitt.jobs.common.input_changes import is_same_basis
from dewitt.jobs.common.outgo import Owner
from dewitt.jobs.common.plan import Working
from dewitt.jobs.common.rejects import RejectLimit
from dewitt.jobs.vm22.job import Covered, CoveredJob, covered_job
from dewitt.jobs.vm22.movement.ends import End
from dewitt.records.inforce.deaths import DEATH_DATES
from dewitt.records.inforce.settings import InforceSettings
from dewitt.sources.deaths import Deaths
from dewitt.sources.source import Source


class Assumed(NamedTuple):
    """All that a pass takes from the assumptions."""

    experience: Basis
    formulaic: Basis
    inforce: InforceSettings
    """For its terms of deferred pensions."""


class Reading(NamedTuple):
    of: End
    job: CoveredJob
    source: Source


def readings(opening: End, closing: End) -> list[Reading]:
    """Each date's records on the opening's assumptions, and then the closing's on its own if those are others."""
    old, new = map(_assumed_at, (opening, closing))
    # Rules grow each quarter. Where they agree on the older contracts, the later ones also serve the new.
    experience, formulaic = (
        now if is_same_basis(then, now, opening.on) else then
        for then, now in zip(old[:2], new[:2], strict=True)
    )
    old = Assumed(experience, formulaic, old.inforce)
    as_then, as_now = (new.inforce.with_deferred_of(each.inforce) for each in (old, new))
    is_same = old[:2] == new[:2] and as_then == as_now
    passes = [(opening, old), (closing, old), (closing, new)][: 2 if is_same else 3]
    return [_reading(end, assumed, closing.on) for end, assumed in passes]


def _assumed_at(end: End) -> Assumed:
    experience, formulaic = (
        end.config.bases[name] for name in (end.settings.experience, end.settings.formulaic)
    )
    # The experience's interest is not used, and a file of curves need not have the other date.
    experience = replace(experience, interest=0.0) if experience.curves else experience
    return Assumed(experience, formulaic, end.config.settings.inforce)


def _reading(end: End, assumed: Assumed, on: date) -> Reading:
    config, names = end.config, {"experience": "the experience", "formulaic": "the formulaic"}
    settings = {
        "vm22": end.settings.model_copy(update=names),
        "inforce": config.settings.inforce.with_deferred_of(assumed.inforce),
    }
    mixed: DatedConfig = replace(
        config,
        settings=config.settings.model_copy(update=settings),
        bases={**config.bases, **dict(zip(names.values(), assumed[:2], strict=True))},
        deaths={name: each and _up_to(each, end.on) for name, each in config.deaths.items()},
    )
    job = covered_job(mixed, on, RejectLimit(0, ""), only_reserve=True)
    request = request_for(mixed, job.bases.each, (), on, covered=True)
    return Reading(end, job, mixed.open(config.extract(end.on), request))


def _up_to(deaths: Deaths, on: date) -> Deaths:
    """A death in the period is a change in the in-force, however early it was filed."""
    dates = deaths.filed.dates
    by_then = dates.assign(
        **{name: dates[name].where(dates[name] <= pd.Timestamp(on)) for name in DEATH_DATES}
    )
    return replace(deaths, filed=replace(deaths.filed, dates=by_then))


class Read(NamedTuple):
    covered: dict[Owner, Covered]
    findings: list[Finding]


def read(reading: Reading, engine: Working) -> Read:
    end, job, source = reading
    totals, source = engine.read(job, source)
    rejected = counts_at(totals, job.bases.on, source.name, source.rows)[State.REJECTED]
    for extract in filter(None, [source.extract]):
        extract.check_unchanged()
    return Read(job.covered(totals), list(_left_out(end, rejected - end.result.counts[State.REJECTED])))


def _left_out(end: End, count: int) -> Iterator[Finding]:
    if count > 0:
        message = (
            f"In the VM-22 movement, {counted(count, 'record')} of {end.on} could not be valued at the closing date "
            "on the opening's assumptions, and may be in the wrong step. Give those assumptions a rule for each."
        )
        yield finding(Code.NOT_SPLIT, message, count, cents=0)
