"""Findings about particular records: how many there are, their income, and the first of their ids."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from dewitt.core.errors import counted, listed
from dewitt.core.findings import Code, Finding, finding
from dewitt.core.money import from_cents
from dewitt.jobs.common.totals import Count, Key, Listing, Totals
from dewitt.records.batch import Batch, Flag
from dewitt.records.raw import ids_in

_IDS_SHOWN = 5
_LARGEST = 10
_TIMES_THE_AVERAGE, _TIMES_THE_NEXT = 30, 5


class Marked(NamedTuple):
    records: int
    cents: int
    ids: list[str]
    cells: list[str]


@dataclass(frozen=True)
class Flagged(Key[Marked]):
    flag: Flag
    on: date

    def empty(self) -> Marked:
        return Marked(0, 0, [], [])

    def merged(self, ours: Marked, theirs: Marked) -> Marked:
        ids, cells = sorted({*ours.ids, *theirs.ids}), sorted({*ours.cells, *theirs.cells})
        return Marked(ours.records + theirs.records, ours.cents + theirs.cents, ids[:_IDS_SHOWN], cells)


@dataclass(frozen=True)
class BookIncome(Count):
    """In cents a year, of the records that were valued."""

    on: date


@dataclass(frozen=True)
class Largest(Listing):
    on: date

    def order(self) -> tuple[str, ...]:
        return ("minus_income", "id")

    def most(self) -> int:
        return _LARGEST


def _ids_of(batch: Batch) -> pa.ChunkedArray:
    return ids_in(batch.raw, f"{batch.kind.ids[0]}__text")


def add_flags(batch: Batch, totals: Totals, on: date) -> None:
    """A rejected record is in the list of rejects, and is not flagged as well."""
    income = batch.cents() if batch.flags else np.zeros(0)
    for flag, marked in batch.flags.items():
        if len(rows := np.flatnonzero(marked & ~batch.rejected)):
            ids = sorted(_ids_of(batch).take(rows).drop_null().unique().to_pylist())
            found = Marked(len(rows), int(income[rows].sum()), ids[:_IDS_SHOWN], batch.cells_of(flag, rows))
            totals.add(Flagged(flag, on), found)


def add_incomes(batch: Batch, valued: np.ndarray, totals: Totals, on: date) -> None:
    """`valued` has places in the batch."""
    income = batch.cents()[valued]
    totals.add(BookIncome(on), int(income.sum()))
    top = np.argpartition(-income, _LARGEST)[:_LARGEST] if len(income) > _LARGEST else slice(None)
    ids = _ids_of(batch).take(valued[top])
    Largest(on).add(totals, pa.table({"minus_income": -income[top], "id": ids}))


def flag_findings(totals: Totals, on: date, noun: str = "record") -> Iterator[Finding]:
    for key in sorted(totals.keys(Flagged), key=lambda each: (each.flag.what, each.flag.section)):
        if key.on == on:
            flag, (records, cents, ids, cells) = key.flag, totals[key]
            more = ", and others" if records > len(ids) == _IDS_SHOWN else ""
            message = f"{counted(records, noun)} at {on} {flag.what}. See {', '.join(ids)}{more}."
            yield finding(Code[flag.code], message, records, cents or None, flag.remedy_for(cells))


def large_records(totals: Totals, on: date, valued: int) -> Iterator[Finding]:
    """Such as an amount with a lost decimal point, or a policy number typed as a payment."""
    top = Largest(on).table(totals, ["minus_income", "id"])
    incomes = [-int(cents) for cents in top["minus_income"]]
    for count in range(min(len(incomes) - 1, (valued - 1) // 2), 0, -1):
        least, cents = incomes[count - 1], sum(incomes[:count])
        average = (totals[BookIncome(on)] - cents) / (valued - count)
        if least > _TIMES_THE_NEXT * incomes[count] and least > _TIMES_THE_AVERAGE * average > 0:
            message = (
                f"{counted(count, 'record')} at {on} had a far larger income than the rest: "
                f"{listed(top['id'][:count])}, up to {from_cents(incomes[0]):,.2f} a year against an average "
                f"of {average / 100:,.2f}. Check the amount and the frequency."
            )
            yield finding(Code.LARGE_RECORD, message, count, cents)
            return
