"""Price a census as its batches pass, or model points all at once."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar
from unicodedata import normalize

import numpy as np
import pandas as pd
import pyarrow as pa

from dewitt.bases.choice import basis_findings
from dewitt.core.errors import ConfigError, DataError
from dewitt.files.cells import code_key
from dewitt.jobs.common.classify import State, counts_at, findings_at
from dewitt.jobs.common.rejects import RejectLimit, allowed_rejects
from dewitt.jobs.common.totals import MOST_ROWS, Key, Totals
from dewitt.jobs.projection.new_business import ModelPoints, yearly_sales
from dewitt.jobs.projection.pricing.cases import Cases, Terms, run_offs
from dewitt.jobs.projection.pricing.census import bought, reject_unnamed
from dewitt.jobs.projection.pricing.prices import price_tables, priced
from dewitt.jobs.projection.sums import NEW, GroupSums, RunOff
from dewitt.records.inforce.batch import labels
from dewitt.records.inforce.checks import checked
from dewitt.records.layout import Layout
from dewitt.results.writing import Draft
from dewitt.sources.source import Source

ALONE = "contract_id"
MOST_CASES = 2_000
"""Of a census that is priced `by` a column. The run-off of each is held until every batch has passed."""


@dataclass(frozen=True)
class Priced(Key[list[pd.DataFrame]]):
    def empty(self) -> list[pd.DataFrame]:
        return []

    def merged(self, ours: list[pd.DataFrame], theirs: list[pd.DataFrame]) -> list[pd.DataFrame]:
        return ours + theirs


@dataclass(frozen=True)
class CensusJob:
    by_contract: ClassVar[bool] = True
    terms: Terms
    by: str
    reject_limit: RejectLimit
    rest: Draft
    """What the result has beside the census's prices."""
    output: None = None

    def process(self, raw: pa.Table, layouts: Sequence[Layout], totals: Totals) -> None:
        valued = bought(raw, layouts[0], self.terms.bases, self.by, totals)
        names = _cases_of(valued.records, self.by)
        for cases in run_offs(self.terms, names, valued.parts, valued.assumptions, np.ones(len(names))):
            if self.by == ALONE:
                totals.add(Priced(), priced(cases, self.terms))
                continue
            for place, name in enumerate(cases.names):
                totals.add(GroupSums((name,), NEW), RunOff(cases.by_date[:, place].copy(), cases.risk[place]))
            self._limit_cases(totals)

    def finish(self, totals: Totals, sources: Sequence[Source]) -> Draft:
        [source], bases = sources, self.terms.bases
        counts = counts_at(totals, bases.on, source.name, source.rows)
        allowed_rejects(totals, bases.on, counts[State.REJECTED], self.reject_limit)
        if not counts[State.VALUED]:
            raise DataError(f"Nothing is left to pay on {source.name} after {bases.on}. Check its dates.")
        self._limit_cases(totals)
        _refuse_look_alikes((key.group[0] for key in totals.keys(GroupSums)), self.by)
        pieces = list(totals[Priced()])
        for key in totals.keys(GroupSums):
            by_date, risk = totals[key]
            pieces += priced(Cases(list(key.group), by_date[:, None], risk[None], 0.0), self.terms)
        return replace(
            self.rest,
            tables={**price_tables(pieces, self.terms), **self.rest.tables},
            counts=counts,
            findings=list(dict.fromkeys([*findings_at(totals, source.layouts, bases), *self.rest.findings])),
        )

    def _limit_cases(self, totals: Totals) -> None:
        if len(totals.keys(GroupSums)) > MOST_CASES:
            raise ConfigError(
                f"pricing.by is {self.by}, which has over {MOST_CASES:,} values. "
                "Name a column with fewer, or leave it out to price each contract alone."
            )


def _cases_of(records: pd.DataFrame, by: str) -> pd.Series:
    """An accent may be stored in two ways that nobody can tell apart."""
    names = labels(records[by])
    return names if by == ALONE else labels(names.map(lambda name: normalize("NFC", name)))


def _refuse_look_alikes(cases: Iterable[str], by: str) -> None:
    """One plan under two spellings would be quoted for only part of its lives."""
    seen: dict[str, str] = {}
    for name in sorted(cases):
        unpunctuated = re.sub(r"[.,;:](?!\d)", " ", normalize("NFKC", name))
        if (other := seen.setdefault(code_key(unpunctuated), name)) != name:
            raise DataError(
                f"The column {by} has both {other!a} and {name!a}, which would be priced apart. "
                "Spell them alike, or make them differ by more than case, spacing, punctuation or leading zeros."
            )


def refuse_long_census(source: Source, by: str) -> None:
    if by == ALONE and source.rows > MOST_ROWS:
        raise ConfigError(
            f"{source.name} has over {MOST_ROWS:,} records, too many to price one by one. "
            'Price them together, as with pricing.by = "block".'
        )


def with_points(rest: Draft, points: ModelPoints, terms: Terms, by: str) -> Draft:
    """Each is sold on its own issue date, in the year after the valuation date."""
    batch = checked(points.raw, points.layout, terms.bases.on)
    batch.reject(
        batch.records["refund"].notna(),
        "refund",
        "gives back a premium that is yet to be found, so the point cannot be priced; remove it, "
        "or price it in pricing.census if its refund_balance is a fixed amount",
    )
    reject_unnamed(batch, by)
    batch.stop_at_first_reject()
    [sales] = yearly_sales(points, terms.bases)
    names, issues = _cases_of(sales.records, by), sales.records["issue_date"].dt.date
    _refuse_look_alikes(names.unique() if by != ALONE else (), by)
    if (several := issues.groupby(names, observed=True).nunique() > 1).any():
        raise DataError(
            f"The model points whose {by} is {several.idxmax()} have several issue dates, and one premium is paid "
            "on one day. Give them one issue_date, or price them apart."
        )
    every = run_offs(terms, names, sales.parts, sales.assumptions, sales.weights)
    tables = price_tables([table for cases in every for table in priced(cases, terms)], terms)
    return replace(
        rest,
        tables={**tables, **rest.tables},
        findings=rest.findings or list(basis_findings(terms.bases)),
        details={**rest.details, "issue_dates": sorted(map(str, set(issues)))},
        audits=[*rest.audits, *points.audits],
    )
