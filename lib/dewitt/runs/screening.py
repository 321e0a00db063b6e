"""Sort checked records into valued, ended, not yet issued and rejected, and join the first to their bases."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from dewitt.annuity.assumptions import Assumptions, outside_table
from dewitt.annuity.calendar import as_dates
from dewitt.annuity.contracts import Contracts, Mask, contracts_at, standing
from dewitt.annuity.money import from_cents
from dewitt.config.assignment import Bases, Choice, assumptions_of, basis_warnings, choose
from dewitt.errors import DataError, counted
from dewitt.inforce.batch import REJECT_COLUMNS, Batch
from dewitt.inforce.reader import OpenExtract
from dewitt.runs.filed_deaths import deaths_warnings, tally_deaths
from dewitt.runs.tally import Tally
from dewitt.tables.rates import Floats

STATES = ("valued", "ended", "not_yet_issued", "rejected")


@dataclass(frozen=True)
class Screened:
    records: pd.DataFrame
    contracts: Contracts
    in_force: Mask
    income: Floats
    choices: list[Choice]
    assumptions: list[Assumptions]


def screen(batch: Batch, bases: Bases, tally: Tally, keep_ended: bool = False) -> Screened:
    """The records in force at the bases' date. Every row of the batch is counted under that date."""
    on, records = bases.on, batch.sound()
    contracts = contracts_at(records, on, batch.layout.as_of)
    in_force, income = standing(contracts)
    issued = as_dates(records["issue_date"]) <= as_dates(on)
    choices, complete = choose(batch, records, bases, needed=issued & in_force)
    count_rows(
        batch,
        tally,
        on,
        valued=issued & in_force & complete,
        ended=issued & ~in_force,
        not_yet_issued=~issued,
    )

    kept = np.flatnonzero(issued & complete & (in_force | keep_ended))
    records = records.take(kept)
    contracts = contracts.take(kept)
    choices = [choice.take(kept) for choice in choices]
    screened = Screened(
        records, contracts, in_force[kept], income[kept], choices, assumptions_of(records, bases, choices)
    )
    # A projection has a basis twice where it is both the experience and a reserve.
    for name, rows in dict(zip(bases.names, screened.assumptions, strict=True)).items():
        for where, outside in zip(("below", "past"), outside_table(contracts, rows, bases.grid), strict=True):
            tally.counts[on, where, name] += int((outside & screened.in_force).sum())
    return screened


def count_rows(batch: Batch, tally: Tally, on: date, **states: Mask) -> None:
    for state, rows in (states | {"rejected": batch.rejected}).items():
        tally.counts[on, state] += int(rows.sum())
    tally.counts[on, "read"] += len(batch.raw)
    if batch.layout.deaths is not None:
        tally_deaths(batch, batch.layout.deaths, tally, on)
    if batch.rejected.any():
        tally.add_rows(
            f"rejects {on}", batch.rejects(), ["file", "line", "contract_id", "benefit_id", "reason", "value"]
        )


def counts_at(tally: Tally, on: date, source: OpenExtract, rows: int | None) -> dict[str, int]:
    """The five counts, which must add up, and match the `rows` that the files are known to hold."""
    counts = {state: tally.counts[on, state] for state in ("read", *STATES)}
    if not counts["read"] and not rows:
        raise DataError(f"{source.name} has no records. Export it again.")
    if counts["read"] != sum(counts[state] for state in STATES) or rows not in (None, counts["read"]):
        raise DataError(
            f"{source.name} holds {rows} rows, and the counts came to {counts}. "
            "It may have changed during the run. Run again."
        )
    return counts


def rejects_at(tally: Tally, on: date) -> pd.DataFrame:
    rejects = tally.table(f"rejects {on}", REJECT_COLUMNS)
    income = [None if pd.isna(cents) else from_cents(cents) for cents in rejects["annual_income"]]
    return rejects.assign(
        annual_income=pd.Series(income, rejects.index, object), line=rejects["line"].astype("Int64")
    )


def screening_warnings(tally: Tally, source: OpenExtract, bases: Bases) -> list[str]:
    on = bases.on
    warnings = [*basis_warnings(bases), *source.warnings, *deaths_warnings(tally, source.layout, on)]
    if source.layout.as_of != on:
        warnings.append(
            f"The extract is of another date, {source.layout.as_of}. "
            f"Its records were moved along their schedules to {on}."
        )
    for where, what in (
        ("below", "below the table's first age, and took its first rate"),
        ("past", "past the table's last age, who is taken to die within a year"),
    ):
        by_count: dict[int, list[str]] = {}
        for name in dict.fromkeys(bases.names):
            by_count.setdefault(tally.counts[on, where, name], []).append(name)
        warnings += [
            f"{counted(count, 'record')} at {on} had a life {what} ({', '.join(names)})."
            for count, names in by_count.items()
            if count
        ]
    return warnings
