"""A valuation's shares of the VM-22 reserve: their sums, and that they are of the records which were reserved for."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa

from dewitt.bases.choice import Choice
from dewitt.config.settings import ALL
from dewitt.core.arrays import Ints
from dewitt.core.errors import DataError, counted
from dewitt.core.money import to_cents
from dewitt.jobs.common.classify import Valued
from dewitt.jobs.common.grouping import group_labels
from dewitt.jobs.common.job import in_money
from dewitt.jobs.common.outgo import name_of
from dewitt.jobs.common.totals import Sums, Totals
from dewitt.jobs.common.vm22_basis import Held, Vm22Basis

EARNED = -2
"""In place of a choice's curve, for a record that is valued on the rates that its segment earned."""
_MONEY = ["formulaic", "present_value", "minimum", "reserve"]


@dataclass(frozen=True)
class ShareSums(Sums):
    by: tuple[str, ...] = ("entity", "segment")


def add_shares(totals: Totals, vm22: Vm22Basis, valued: Valued, formulaic: Ints, held: Held) -> None:
    values, minimums = np.zeros((2, len(formulaic)))
    for each in held.shares.values():
        values[each.rows], minimums[each.rows] = each.present_value, each.minimum
    rows = np.flatnonzero(held.covered)
    keys = {
        name: group_labels(valued.records[column]).take(rows) if column else pa.repeat(ALL, len(rows))
        for name, column in zip(ShareSums().by, vm22.allocation.owners, strict=True)
    }
    cents = formulaic, to_cents(values), to_cents(minimums), held.cents
    figures = {name: each[rows] for name, each in zip(_MONEY, cents, strict=True)}
    ShareSums().add(totals, keys | {"records": np.ones(len(rows), np.int64)} | figures)


def choice_held(formulaic: Choice, experience: Choice, held: Held) -> Choice:
    """A record that has a share has the experience's table, and no one rate."""
    choice = Choice._make(map(np.copy, formulaic))
    for rows in (each.rows for each in held.shares.values()):
        choice.table[rows], choice.rate[rows], choice.curve[rows] = experience.table[rows], np.nan, EARNED
    return choice


def shares_table(totals: Totals) -> pd.DataFrame:
    return in_money(ShareSums().table(totals, ["records", *_MONEY]), *_MONEY)


def refuse_other_records(totals: Totals, vm22: Vm22Basis) -> None:
    """Otherwise the shares would not add up to the reserve."""
    if (result := vm22.result) is None:
        return
    reserved, valued = (
        {(row.entity, row.segment): (row.records, row.formulaic) for row in table.itertuples() if row.records}
        for table in (result.table("segments"), shares_table(totals))
    )
    for owner in sorted({*reserved, *valued}):
        if reserved.get(owner) != valued.get(owner):
            (records, amount), (here, its_amount) = (each.get(owner, (0, 0)) for each in (reserved, valued))
            raise DataError(
                f"{name_of(owner)} has {counted(here, 'covered record')} with a formulaic reserve of "
                f"{its_amount:,.2f}, and the VM-22 reserve of {result.date} is of {records:,} with {amount:,.2f}. "
                "Value the same records. If one of the two jobs rejects some, dewitt check lists them: correct those."
            )
