"""Sort checked records into valued, ended, not yet issued and rejected, and join the first to their bases."""

from dataclasses import dataclass
from datetime import date
from enum import StrEnum

import numpy as np
import pandas as pd

from dewitt.annuity.assumptions import Assumptions, outside_table
from dewitt.annuity.calendar import as_dates
from dewitt.annuity.contracts import Contracts, Mask, contracts_at, in_force_and_income
from dewitt.bases.choice import Bases, Choice, assumptions_of, basis_warnings, choose
from dewitt.errors import DataError, counted
from dewitt.inforce.batch import Batch
from dewitt.jobs.filed_deaths import count_filed_deaths, deaths_warnings
from dewitt.jobs.rejects import list_rejects
from dewitt.jobs.totals import Count, Totals
from dewitt.sources.source import Source
from dewitt.tables.rates import Floats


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
class BelowTable(Count):
    basis: str
    on: date


@dataclass(frozen=True)
class PastTable(Count):
    basis: str
    on: date


@dataclass(frozen=True)
class Valued:
    """The records that are to be valued. `choices` and `assumptions` have an entry for each basis."""

    records: pd.DataFrame
    contracts: Contracts
    in_force: Mask
    income: Floats
    choices: list[Choice]
    assumptions: list[Assumptions]


def classify(batch: Batch, bases: Bases, totals: Totals, keep_ended: bool = False) -> Valued:
    """The records in force at the bases' date. Every row of the batch is counted under that date."""
    on, records = bases.on, batch.sound()
    contracts = contracts_at(records, on, batch.layout.as_of)
    in_force, income = in_force_and_income(contracts)
    issued = as_dates(records["issue_date"]) <= as_dates(on)
    choices, complete = choose(batch, records, bases, needed=issued & in_force)
    count_rows(batch, totals, on, issued & in_force & complete, issued & ~in_force, ~issued)

    kept = np.flatnonzero(issued & complete & (in_force | keep_ended))
    records = records.take(kept)
    contracts = contracts.take(kept)
    choices = [choice.take(kept) for choice in choices]
    valued = Valued(
        records, contracts, in_force[kept], income[kept], choices, assumptions_of(records, bases, choices)
    )
    # A projection has a basis twice where it is both the experience and a reserve.
    for name, rows in dict(zip(bases.names, valued.assumptions, strict=True)).items():
        below, past = outside_table(contracts, rows, bases.grid)
        totals.add(BelowTable(name, on), int(np.count_nonzero(below & valued.in_force)))
        totals.add(PastTable(name, on), int(np.count_nonzero(past & valued.in_force)))
    return valued


def count_rows(
    batch: Batch, totals: Totals, on: date, valued: Mask, ended: Mask, not_yet_issued: Mask
) -> None:
    totals.add(RowsIn(State.READ, on), len(batch.raw))
    totals.add(RowsIn(State.VALUED, on), int(np.count_nonzero(valued)))
    totals.add(RowsIn(State.ENDED, on), int(np.count_nonzero(ended)))
    totals.add(RowsIn(State.NOT_YET_ISSUED, on), int(np.count_nonzero(not_yet_issued)))
    totals.add(RowsIn(State.REJECTED, on), int(np.count_nonzero(batch.rejected)))
    count_filed_deaths(batch, totals, on)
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


def warnings_at(totals: Totals, source: Source, bases: Bases) -> list[str]:
    on, layout = bases.on, source.reading
    warnings = [*basis_warnings(bases), *source.warnings, *deaths_warnings(totals, layout, on)]
    if layout.as_of != on:
        warnings.append(
            f"The extract is of another date, {layout.as_of}. "
            f"Its records were moved along their schedules to {on}."
        )
    for key, what in (
        (BelowTable, "below the table's first age, and took its first rate"),
        (PastTable, "past the table's last age, who is taken to die within a year"),
    ):
        by_count: dict[int, list[str]] = {}
        for name in dict.fromkeys(bases.names):
            by_count.setdefault(totals[key(name, on)], []).append(name)
        warnings += [
            f"{counted(count, 'record')} at {on} had a life {what} ({', '.join(names)})."
            for count, names in by_count.items()
            if count
        ]
    return warnings
