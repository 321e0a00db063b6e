"""Sort checked records into valued, ended, not yet issued and rejected, and join the first to their bases."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from enum import StrEnum

import numpy as np
import pandas as pd

from dewitt.annuity.assumptions import Assumptions, outside_table, with_inflation
from dewitt.annuity.contracts import in_force_and_income
from dewitt.annuity.parts import Parts, parts_at, with_assumed_spouses
from dewitt.bases.choice import Bases, Choice, assumptions_of, basis_findings, choose
from dewitt.bases.measures import shares_at
from dewitt.core.arrays import Floats, Ints, Mask
from dewitt.core.calendar import as_dates
from dewitt.core.errors import DataError, counted, listed
from dewitt.core.findings import Code, Finding, dated, finding
from dewitt.jobs.common.filed_deaths import check_filed_deaths, deaths_findings
from dewitt.jobs.common.flags import add_flags, add_incomes, flag_findings, large_records
from dewitt.jobs.common.rejects import list_rejects
from dewitt.jobs.common.totals import Count, Totals
from dewitt.records.inforce.batch import InforceBatch
from dewitt.records.layout import Layout


class State(StrEnum):
    """A row is read, and is then in just one of the other states."""

    READ = "read"
    VALUED = "valued"
    ENDED = "ended"
    NOT_YET_ISSUED = "not_yet_issued"
    REJECTED = "rejected"


@dataclass(frozen=True)
class RowsIn(Count):
    state: State
    on: date


@dataclass(frozen=True)
class ValuedFrom(Count):
    source: str
    on: date


@dataclass(frozen=True)
class BelowTable(Count):
    basis: str
    on: date


@dataclass(frozen=True)
class PastTable(Count):
    basis: str
    on: date


@dataclass(frozen=True)
class IncomeOutside(Count):
    """In cents, of the records that another key counts."""

    of: Count


@dataclass(frozen=True)
class Valued:
    """The records that are to be valued. `choices` and `assumptions` have an entry for each basis."""

    records: pd.DataFrame
    parts: Parts
    in_force: Mask
    income: Floats
    """Yearly, at today's weight and on the first basis, as are the `single_payments`."""
    single_payments: Floats
    choices: list[Choice]
    assumptions: list[Assumptions]
    shares: Floats
    """What is ceded, by treaty and record."""

    def take(self, rows: Ints) -> "Valued":
        return Valued(
            self.records.take(rows),
            self.parts.take(rows),
            self.in_force[rows],
            self.income[rows],
            self.single_payments[rows],
            [each.take(rows) for each in self.choices],
            [each.take(rows) for each in self.assumptions],
            self.shares[:, rows],
        )


def classify(
    batch: InforceBatch, bases: Bases, totals: Totals, keep_ended: bool = False, issued_by: date | None = None
) -> Valued:
    """The records in force at the bases' date. Every row of the batch is counted under that date.

    A price is of records that are issued just after it, and says so with `issued_by`.
    """
    on, records = bases.on, batch.sound()
    as_of, deferred = batch.layout.as_of, batch.layout.request.settings.deferred
    parts = parts_at(records, on, as_of, deferred)
    in_force = parts.in_force()
    issued = as_dates(records["issue_date"]) <= as_dates(issued_by or on)
    choices, complete = choose(batch, records, bases, needed=issued & in_force)
    shares = shares_at(bases.treaties, records, on)
    complete = complete & ~reject_over_ceded(batch, records, bases, shares, issued & in_force)
    counted_rows = records.index[issued & in_force & complete].to_numpy()
    count_rows(batch, totals, on, counted_rows, issued & ~in_force, ~issued)

    kept = np.flatnonzero(issued & complete & (in_force | keep_ended))
    records, parts, in_force = records.take(kept), parts.take(kept), in_force[kept]
    choices = [choice.take(kept) for choice in choices]
    assumptions = assumptions_of(with_assumed_spouses(records, as_of, deferred), bases, choices)
    paid = in_force_and_income(with_inflation(parts.records, assumptions[0]))[1]
    income = paid * (parts.records["count"] != 1)
    # A projection has a basis twice where it is both the experience and a reserve.
    for name, rows in dict(zip(bases.names, assumptions, strict=True)).items():
        below, past = map(parts.any, outside_table(parts.contracts, parts.spread(rows), bases.grid))
        for key, outside in (
            (BelowTable(name, on), below & in_force),
            (PastTable(name, on), past & in_force),
        ):
            totals.add(key, int(np.count_nonzero(outside)))
            totals.add(IncomeOutside(key), int(np.rint(100 * income[outside]).sum()))
    return Valued(records, parts, in_force, income, paid - income, choices, assumptions, shares[:, kept])


def reject_over_ceded(
    batch: InforceBatch, records: pd.DataFrame, bases: Bases, shares: Floats, needed: Mask
) -> Mask:
    """Gives those that it rejects."""
    over = needed & (shares.sum(axis=0) > 1 + 1e-9)
    batch.reject(records.index[over].to_numpy(), "", [_over_ceded(bases, each) for each in shares.T[over]])
    return over


def _over_ceded(bases: Bases, shares: Floats) -> str:
    pairs = zip(bases.treaties, shares, strict=True)
    cessions = [f"{share:g} to {treaty.name}" for treaty, share in pairs if share]
    return f"is more than wholly ceded, with {listed(cessions)}; correct the shares"


def count_rows(
    batch: InforceBatch, totals: Totals, on: date, valued: np.ndarray, ended: Mask, not_yet_issued: Mask
) -> None:
    """`valued` has places in the batch."""
    totals.add(RowsIn(State.READ, on), len(batch.raw))
    totals.add(RowsIn(State.VALUED, on), len(valued))
    totals.add(ValuedFrom(batch.layout.request.source, on), len(valued))
    totals.add(RowsIn(State.ENDED, on), int(np.count_nonzero(ended)))
    totals.add(RowsIn(State.NOT_YET_ISSUED, on), int(np.count_nonzero(not_yet_issued)))
    totals.add(RowsIn(State.REJECTED, on), int(np.count_nonzero(batch.rejected)))
    check_filed_deaths(batch, totals, on)
    add_flags(batch, totals, on)
    add_incomes(batch, valued, totals, on)
    list_rejects(batch, totals, on)


def counts_at(totals: Totals, on: date, name: str, rows: int) -> dict[str, int]:
    """The five counts, which must add up, and match the `rows` that the source is known to hold."""
    counts = {state.value: totals[RowsIn(state, on)] for state in State}
    read = counts[State.READ]
    if not read and not rows:
        raise DataError(f"{name} has no records. Export it again.")
    if read != sum(counts.values()) - read or read != rows:
        raise DataError(
            f"{name} holds {rows} rows, and the counts came to {counts}. "
            "It may have changed during the run. Run again."
        )
    return counts


def record_findings(totals: Totals, layouts: Sequence[Layout], on: date) -> Iterator[Finding]:
    """What `count_rows` found."""
    yield from flag_findings(totals, on)
    yield from large_records(totals, on, totals[RowsIn(State.VALUED, on)])
    yield from deaths_findings(totals, layouts, on)


def findings_at(totals: Totals, layouts: Sequence[Layout], bases: Bases) -> list[Finding]:
    """Each has the bases' date, which in a roll-forward may be the opening."""
    return dated(_findings_at(totals, layouts, bases), bases.on)


def _findings_at(totals: Totals, layouts: Sequence[Layout], bases: Bases) -> Iterator[Finding]:
    on = bases.on
    yield from basis_findings(bases)
    yield from record_findings(totals, layouts, on)
    for layout in (each for each in layouts if each.as_of != on):
        whose = f" of {layout.request.source}" if len(layouts) > 1 else ""
        message = (
            f"The extract{whose} is of another date, {layout.as_of}. "
            f"Its records were moved along their schedules to {on}."
        )
        yield finding(Code.OTHER_DATE, message, totals[ValuedFrom(layout.request.source, on)])
    for key, what in (
        (BelowTable, "below the table's first age, and took its first rate"),
        (PastTable, "past the table's last age, who is taken to die within a year"),
    ):
        by_count: dict[int, list[str]] = {}
        for name in dict.fromkeys(bases.names):
            by_count.setdefault(totals[key(name, on)], []).append(name)
        for count, names in by_count.items():
            if count:
                message = f"{counted(count, 'record')} at {on} had a life {what} ({', '.join(names)})."
                yield finding(Code.OUTSIDE_TABLE, message, count, totals[IncomeOutside(key(names[0], on))])
