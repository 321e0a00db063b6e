"""The experience study: exposure, deaths and expected deaths, over every extract of the period."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import ClassVar

import pyarrow as pa

from dewitt.annuity.exposure import split_exposure
from dewitt.bases.choice import Bases, accounts_of, prepare_bases
from dewitt.config.loading import Config
from dewitt.errors import ConfigError, counted
from dewitt.findings import Code, Finding, finding
from dewitt.inforce.layout import Layout
from dewitt.jobs.classify import State, counts_at, findings_at
from dewitt.jobs.job import Plan, bases_described, targets_of
from dewitt.jobs.rejects import RejectLimit, allowed_rejects, reject_limit
from dewitt.jobs.study.experience import experience_tables
from dewitt.jobs.study.gaps import gap_findings
from dewitt.jobs.study.observation import (
    BY_TIME,
    DaysLeftOut,
    DeathsLeftOut,
    Study,
    Superseded,
    Vanished,
    observe_batch,
)
from dewitt.jobs.totals import Totals
from dewitt.results.writing import Draft
from dewitt.sources.inforce import Extract
from dewitt.sources.source import Source

JOB = "study"


@dataclass(frozen=True)
class StudyJob:
    by_contract: ClassVar[bool] = True
    study: Study
    confidence: float
    reject_limit: RejectLimit
    output: None = None

    def process(self, raw: pa.Table, layouts: Sequence[Layout], totals: Totals) -> None:
        observe_batch(raw, layouts, self.study, totals)

    def finish(self, totals: Totals, sources: Sequence[Source]) -> Draft:
        study, bases, last = self.study, self.study.bases, sources[-1]
        rows = sum(source.rows for source in sources) - totals[Superseded()]
        counts = counts_at(totals, bases.on, last.name, rows)
        rejects, rejected = allowed_rejects(totals, bases.on, counts[State.REJECTED], self.reject_limit)
        # A study moves no record along its schedule, so the extract's own date calls for no warning.
        at_the_end = replace(last.reading, as_of=bases.on)
        gaps = gap_findings(totals, sources[0].reading, study.opens, bases.on)
        return Draft(
            experience_tables(totals, study, self.confidence) | {"rejects": rejects},
            counts,
            [*rejected, *gaps, *_findings(totals, bases), *findings_at(totals, at_the_end, bases)],
            bases_described(bases)
            | {"from": study.opens, "confidence": self.confidence, "groups": study.groups},
            accounts=accounts_of(bases),
        )


def plan_study(config: Config, only: date | None, overwrite: bool) -> list[Plan]:
    """A date before the study's own end cuts it short there."""
    settings = config.settings.study
    if settings is None:
        raise ConfigError(f"{config.name} has no [study]. Add one, with its from and to dates.")
    if only and only < settings.opens:
        raise ConfigError(f"{only} is before study.from, which is {settings.opens}. Give a later date.")
    [(to, target)] = targets_of(config, JOB, [min(settings.to, only or settings.to)], overwrite).items()
    extracts = _extracts(config, settings.opens, to)
    chosen = [
        replace(config.bases[name], interest=0.0, inflation=0.0) for name in settings.bases or config.bases
    ]
    always = Study(prepare_bases(chosen, to), settings.opens, [], config.settings.entity)
    study = replace(
        always, groups=(groups := [name for name in settings.group_by if name not in always.keys])
    )
    job = StudyJob(study, settings.confidence, reject_limit(config, target))
    request = config.request(chosen, [name for name in groups if name not in BY_TIME])

    def start() -> tuple[StudyJob, list[Source]]:
        return job, [config.open(extract, request) for extract in extracts]

    return [Plan(JOB, to, target, f"Studying {settings.opens} to {to}", start, config.inputs, split_exposure)]


def _extracts(config: Config, opens: date, to: date) -> list[Extract]:
    """From the last one before the study opens. Those after its end count too: they have the late deaths."""
    dates = config.inforce.dates() or config.settings.valuation_dates[-1:]
    first = max((day for day in dates if day < opens), default=dates[0])
    extracts = [config.extract(day) for day in dates if day >= first]
    if extracts[-1].as_of < to:
        raise ConfigError(
            f"The study runs to {to}, and the last extract is of {extracts[-1].as_of}, so later deaths "
            "cannot be known. End study.to by then."
        )
    return extracts


def _findings(totals: Totals, bases: Bases) -> Iterator[Finding]:
    if vanished := totals[Vanished()]:
        yield finding(
            Code.VANISHED,
            f"{counted(vanished, 'record')} vanished from the extracts with no death. "
            "Each is observed to its last extract. They may be deaths: see inforce.deaths.",
            vanished,
        )
    for name in bases.names:
        if days := totals[DaysLeftOut(name)]:
            yield finding(
                Code.CERTAIN_DEATH,
                f"On {name}, years of age whose rate is 1 are left out: {days / 360:,.2f} years of exposure "
                f"and {counted(totals[DeathsLeftOut(name)], 'death')}.",
                cents=0,
            )
