"""The first pass over the records: what the covered ones of each segment will be paid, on each mortality."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import ClassVar, NamedTuple

import numpy as np
import pyarrow as pa

from dewitt.annuity.monthly_sums import Gross, monthly_sums
from dewitt.annuity.reserves import reserves_of
from dewitt.bases.basis import Basis
from dewitt.bases.choice import Bases, prepare_bases
from dewitt.bases.measures import ceded_cents
from dewitt.bases.shocks import Shocks
from dewitt.config.dated import DatedConfig
from dewitt.core.arrays import Ints
from dewitt.core.money import to_cents
from dewitt.jobs.common.allocation import Allocation, allocation_of, surrender_values
from dewitt.jobs.common.classify import Valued, classify
from dewitt.jobs.common.flags import add_flags
from dewitt.jobs.common.outgo import (
    IncomeOf,
    Owner,
    added,
    outgo_draft,
    owners_in,
    rows_by_owner,
)
from dewitt.jobs.common.rejects import RejectLimit
from dewitt.jobs.common.totals import Key, Sums, Totals
from dewitt.jobs.common.vm22_scope import flag_left_out, flag_too_early
from dewitt.records.inforce.checks import checked
from dewitt.records.layout import Layout
from dewitt.results.writing import Draft
from dewitt.sources.source import Source

Mortality = float | str
"""That of the experience with a shift in its improvement, or `STANDARD`."""
EXPERIENCE, STANDARD = 0.0, "standard"
SHIFTS = (-0.01, EXPERIENCE, 0.01)
"""Those of the ratio test."""


@dataclass(frozen=True)
class GrossOf(Key[Gross]):
    owner: Owner
    mortality: Mortality

    def empty(self) -> Gross:
        return Gross(*np.zeros((2, 1, 2)))

    def merged(self, ours: Gross, theirs: Gross) -> Gross:
        return Gross._make(map(added, ours, theirs))


@dataclass(frozen=True)
class SumsOf(Sums):
    owner: Owner


class Covered(NamedTuple):
    """The covered records of one segment, before reinsurance."""

    records: int
    formulaic: int
    """In cents, as is the surrender value."""
    surrender_value: int
    gross_up: float
    """What the segment's holdings are multiplied by, to stand for those that went to reinsurers too."""
    expected: Mapping[Mortality, Gross]


@dataclass(frozen=True)
class CoveredJob:
    by_contract: ClassVar[bool] = False
    bases: Bases
    """One for each of the `mortalities`, and then the formulaic."""
    mortalities: Sequence[Mortality]
    allocation: Allocation
    reject_limit: RejectLimit
    output: None = None

    def formulaic(self, valued: Valued) -> Ints:
        reserves = reserves_of(valued.parts, valued.assumptions[-1], self.bases.grid)
        return to_cents(reserves, valued.records["contract_id"])

    def process(self, raw: pa.Table, layouts: Sequence[Layout], totals: Totals) -> None:
        bases, owners = self.bases, self.allocation.owners
        valued = classify(batch := checked(raw, layouts[0], bases.on), bases, totals)
        formulaic, covered = self.formulaic(valued), self.allocation.covers(valued.records, bases.on)
        batch.flags.clear()  # those so far are in the totals
        floors = surrender_values(batch, valued, formulaic)
        flag_too_early(batch, valued, covered)
        flag_left_out(batch, valued, covered)
        add_flags(batch, totals, bases.on)
        # Under the other kinds of treaty, the company keeps the assets.
        shares = valued.shares[[each.kind == "coinsurance" for each in bases.treaties]]
        figures = {
            "covered": covered,
            "records": np.ones_like(formulaic),
            "formulaic": formulaic,
            "surrender_value": floors,
            "coinsured": ceded_cents(formulaic, shares).sum(axis=0),
            "kept": shares.sum(axis=0) < 1 - 1e-9,
        }
        groups = rows_by_owner(valued.records, owners, np.ones_like(covered))
        owners_in(totals, groups)  # too many are refused before the work
        for owner, rows in groups.items():
            totals.add(IncomeOf(*owner), int(np.rint(100 * valued.income[rows]).sum()))
            sums = {name: each[rows].astype(np.int64) for name, each in figures.items()}
            SumsOf(("covered",), owner).add(totals, sums)
            parts = valued.parts.take(rows := rows[covered[rows]])
            for mortality, assumptions in zip(self.mortalities, valued.assumptions, strict=False):
                if len(rows):
                    totals.add(
                        GrossOf(owner, mortality), monthly_sums(parts, assumptions.take(rows), bases.grid)
                    )

    def covered(self, totals: Totals) -> dict[Owner, Covered]:
        """In order, each segment that has a covered record."""
        found = {}
        for owner in owners_in(totals):
            rows = totals[SumsOf(("covered",), owner)].to_pandas().set_index("covered")
            if 1 in rows.index:
                whole, coinsured, kept = rows[["formulaic", "coinsured", "kept"]].sum()
                found[owner] = Covered(
                    **{name: int(rows[name][1]) for name in ("records", "formulaic", "surrender_value")},
                    gross_up=float(whole / (whole - coinsured)) if kept and whole > coinsured else 1.0,
                    expected={each: totals[GrossOf(owner, each)] for each in self.mortalities},
                )
        return found

    def finish(self, totals: Totals, sources: Sequence[Source]) -> Draft:
        return outgo_draft(totals, sources, self.bases, self.reject_limit)


def covered_job(config: DatedConfig, on: date, limit: RejectLimit, only_reserve: bool = False) -> CoveredJob:
    """With `only_reserve`, it has none of the mortalities of the exclusion tests and the standard projection."""
    settings = config.settings.vm22
    assert settings
    experience = config.bases[settings.experience]
    bases: dict[Mortality, Basis] = {EXPERIENCE: experience}
    if settings.exclusion_scenarios and not only_reserve:
        bases |= {
            each: experience.shocked(experience.name, Shocks(improvement_shift=each)) for each in SHIFTS
        }
    if settings.standard and settings.method != "excluded" and not only_reserve:
        standard = config.bases[settings.standard]
        shocks = standard.shocks.model_copy(update={"inflation_shift": experience.shocks.inflation_shift})
        bases[STANDARD] = replace(standard, inflation=experience.inflation, shocks=shocks)
    prepared = prepare_bases(
        [*bases.values(), config.bases[settings.formulaic]], on, treaties=config.treaties, cover=config.cover
    )
    return CoveredJob(prepared, list(bases), allocation_of(config), limit)
