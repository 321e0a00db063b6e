"""The cash-flow test's one pass over the records."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import pyarrow as pa

from dewitt.bases.choice import Bases, audits_of
from dewitt.jobs.common.classify import State, classify, counts_at, findings_at
from dewitt.jobs.common.job import bases_described
from dewitt.jobs.common.outgo import add_expected
from dewitt.jobs.common.rejects import RejectLimit, allowed_rejects
from dewitt.jobs.common.totals import Totals
from dewitt.records.inforce.checks import checked
from dewitt.records.layout import Layout
from dewitt.results.writing import Draft
from dewitt.sources.source import Source


@dataclass(frozen=True)
class OutgoJob:
    by_contract: ClassVar[bool] = False
    bases: Bases
    """The experience, and then the basis that is tested."""
    owners: tuple[str | None, str | None]
    """The in-force columns of the entity and the segment."""
    reject_limit: RejectLimit
    output: None = None

    def process(self, raw: pa.Table, layouts: Sequence[Layout], totals: Totals) -> None:
        valued = classify(checked(raw, layouts[0], self.bases.on), self.bases, totals)
        add_expected(valued, self.bases, self.owners, totals)

    def finish(self, totals: Totals, sources: Sequence[Source]) -> Draft:
        [source], on = sources, self.bases.on
        counts = counts_at(totals, on, source.name, source.rows)
        rejects, rejected = allowed_rejects(totals, on, counts[State.REJECTED], self.reject_limit)
        findings = [*rejected, *findings_at(totals, source.layouts, self.bases)]
        return Draft(
            {"rejects": rejects}, counts, findings, bases_described(self.bases), audits=audits_of(self.bases)
        )
