"""The cash-flow test's one pass over the records."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import pyarrow as pa

from dewitt.bases.choice import Bases
from dewitt.jobs.common.classify import classify
from dewitt.jobs.common.outgo import add_expected, outgo_draft
from dewitt.jobs.common.rejects import RejectLimit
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
        return outgo_draft(totals, sources, self.bases, self.reject_limit)
