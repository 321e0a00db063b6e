"""Each segment's expected benefits, expenses and reserves, from one pass over the records."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, cast

import numpy as np
import pandas as pd

from dewitt.annuity.monthly_sums import Gross, monthly_sums
from dewitt.annuity.projection import BENEFITS, RESERVES, Timeline
from dewitt.annuity.projection_sums import as_numbers, project_records
from dewitt.bases.choice import Bases, audits_of
from dewitt.config.office_settings import ExpenseSettings
from dewitt.config.settings import ALL
from dewitt.core.arrays import Floats, Ints, Mask
from dewitt.core.calendar import NEVER, close_of
from dewitt.core.errors import ConfigError
from dewitt.finance.months import up_to
from dewitt.jobs.common.classify import State, Valued, counts_at, findings_at
from dewitt.jobs.common.job import bases_described
from dewitt.jobs.common.rejects import RejectLimit, allowed_rejects
from dewitt.jobs.common.totals import Count, Key, Totals
from dewitt.records.inforce.batch import labels
from dewitt.results.writing import Draft
from dewitt.sources.source import Source

MOST_SEGMENTS = 200
Owner = tuple[str, str]
"""An entity and one of its segments."""


class Expected(NamedTuple):
    """Exact sums, as `project_records` gives them. The first three are by month, and the others by year."""

    records: Floats
    benefits: Floats
    retained_benefits: Floats
    retained_reserves: Floats
    retained_by_year: Floats
    """The benefits that fall due in the year to each of those dates, before they are gridded."""


@dataclass(frozen=True)
class ExpectedOf(Key[Expected]):
    entity: str
    segment: str

    def empty(self) -> Expected:
        return Expected(*np.zeros((len(Expected._fields), 1, 2)))

    def merged(self, ours: Expected, theirs: Expected) -> Expected:
        return Expected._make(map(added, ours, theirs))


@dataclass(frozen=True)
class IncomeOf(Count):
    """The yearly income of a segment's records, in cents."""

    entity: str
    segment: str


def owners_in(totals: Totals, more: Iterable[tuple[str, str]] = ()) -> list[tuple[str, str]]:
    """Each entity and segment that has records, in order."""
    owners = {*more, *((key.entity, key.segment) for key in totals.keys(IncomeOf))}
    if len(owners) > MOST_SEGMENTS:
        raise ConfigError(
            f"The in-force has over {MOST_SEGMENTS} segments. Give segment a column with fewer values."
        )
    return sorted(owners)


def name_of(owner: Owner) -> str:
    """To begin a sentence. It leaves out what the config has no column for."""
    entity, segment = owner
    if segment == ALL:
        return "The book" if entity == ALL else f"Entity {entity}"
    return f"Segment {segment}" + ("" if entity == ALL else f" of entity {entity}")


def rows_by_owner(records: pd.DataFrame, owners: Sequence[str | None], chosen: Mask) -> dict[Owner, Ints]:
    """The places of the chosen records. `owners` are the columns of the entity and the segment."""
    keys = pd.DataFrame(
        {place: labels(records[column]) if column else ALL for place, column in enumerate(owners)},
        records.index,
    )
    groups, places = keys[chosen].groupby([0, 1], observed=True, sort=False).indices, np.flatnonzero(chosen)
    return {cast(Owner, owner): places[rows] for owner, rows in groups.items()}


def added(ours: Floats, theirs: Floats) -> Floats:
    shorter, longer = sorted((ours, theirs), key=len)
    return np.concatenate([shorter + longer[: len(shorter)], longer[len(shorter) :]])


def add_expected(valued: Valued, bases: Bases, owners: Sequence[str | None], totals: Totals) -> None:
    """`bases` are the experience and then the reserve's. `owners` are the columns of the entity and the segment."""
    records, retained = valued.records, np.maximum(1 - valued.shares.sum(axis=0), 0.0)
    groups = rows_by_owner(records, owners, np.ones(len(records), bool))
    owners_in(totals, groups)  # too many are refused before the work
    for owner, rows in groups.items():
        parts = valued.parts.take(rows)
        both = np.stack(
            [each.take(rows) for each in valued.assumptions], 1, dtype=valued.assumptions[0].dtype
        )
        gross = monthly_sums(parts, both[:, 0], bases.grid)
        yearly = Timeline(np.arange(int(close_of(bases.on)), NEVER + 360, 360), 1, 0.0)
        net = project_records(parts, both, 1, bases.grid, yearly, retained[rows], by_month=True)
        reserves, due = net.by_date[:, 0, RESERVES], net.by_date[:, 0, BENEFITS]
        totals.add(ExpectedOf(*owner), Expected(*gross, net.by_month, reserves, due))
        totals.add(IncomeOf(*owner), int(np.rint(100 * valued.income[rows]).sum()))


def outgo_draft(totals: Totals, sources: Sequence[Source], bases: Bases, limit: RejectLimit) -> Draft:
    """The counts, the rejects and the findings of the pass."""
    [source] = sources
    counts = counts_at(totals, bases.on, source.name, source.rows)
    rejects, rejected = allowed_rejects(totals, bases.on, counts[State.REJECTED], limit)
    findings = [*rejected, *findings_at(totals, source.layouts, bases)]
    return Draft({"rejects": rejects}, counts, findings, bases_described(bases), audits=audits_of(bases))


class Liability(NamedTuple):
    """What a segment's assets must pay, by month, and the reserve that stands for it, by year. All are retained."""

    benefits: Floats
    expenses: Floats
    reserves: Floats
    paid_early: Floats
    """By year: benefits that the reserve still has, and that the grid has paid since they fall in the next 30 days."""

    @property
    def outgo(self) -> Floats:
        return self.benefits + self.expenses


def benefits_and_expenses(gross: Gross | Expected, costs: ExpenseSettings) -> tuple[Floats, Floats]:
    """By month, before reinsurance."""
    last = max(len(gross.records), len(gross.benefits))
    records, benefits = up_to(last, as_numbers(gross.records)), up_to(last, as_numbers(gross.benefits))
    middles = (np.arange(last) + 0.5) / 12
    upkeep = costs.per_record / 12 * (1 + costs.inflation) ** middles * (records[:-1] + records[1:]) / 2
    return benefits, (np.append(upkeep, 0.0) + np.append(0.0, upkeep)) / 2 + costs.of_benefits * benefits


def liability_of(expected: Expected, costs: ExpenseSettings) -> Liability:
    _, expenses = benefits_and_expenses(expected, costs)
    retained = up_to(len(expenses) - 1, as_numbers(expected.retained_benefits))
    due = np.cumsum(as_numbers(expected.retained_by_year))
    paid = np.cumsum(up_to(12 * (len(due) - 1), retained))[::12]
    return Liability(retained, expenses, as_numbers(expected.retained_reserves), paid - due)


def years_of_benefits(expected: Sequence[Gross | Expected]) -> int:
    """To the end of the year of the last benefit."""
    last = max((np.flatnonzero(as_numbers(each.benefits)).max(initial=0) for each in expected), default=0)
    return max(-(-int(last) // 12), 1)
