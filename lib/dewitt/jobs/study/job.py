"""The experience study: exposure, deaths and expected deaths, over every extract of the period."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

import pyarrow as pa

from dewitt.bases.choice import Bases, audits_of
from dewitt.core.errors import counted
from dewitt.core.findings import Code, Finding, finding
from dewitt.jobs.common.classify import State, counts_at, findings_at
from dewitt.jobs.common.job import bases_described
from dewitt.jobs.common.rejects import RejectLimit, allowed_rejects
from dewitt.jobs.common.totals import Totals
from dewitt.jobs.study.experience import experience_tables
from dewitt.jobs.study.gaps import gap_findings
from dewitt.jobs.study.observation import (
    DaysLeftOut,
    DeathsLeftOut,
    Study,
    Superseded,
    Vanished,
    observe_batch,
)
from dewitt.jobs.study.reporting_lag import OnlyOnFile, lag_table
from dewitt.records.layout import Layout
from dewitt.results.writing import Draft
from dewitt.sources.source import Source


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
        # A study moves no record along its schedule, so an extract of another date calls for no warning.
        at_the_end = [replace(layout, as_of=bases.on) for layout in last.layouts]
        gaps = gap_findings(totals, study.filed, sources[0].reading.as_of, study.opens)
        details = {"from": study.opens, "confidence": self.confidence, "groups": study.groups}
        return Draft(
            experience_tables(totals, study, self.confidence)
            | {"reporting_lag": lag_table(totals), "rejects": rejects},
            counts,
            [*rejected, *gaps, *_findings(totals, bases), *findings_at(totals, at_the_end, bases)],
            bases_described(bases) | details | {"deaths_only_on_file": totals[OnlyOnFile()]},
            audits=audits_of(bases),
        )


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
