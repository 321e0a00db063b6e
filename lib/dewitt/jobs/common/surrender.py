"""The surrender values of a batch that holds every row of its contracts."""

from typing import NamedTuple

import numpy as np
import pyarrow.compute as pc

from dewitt.core.arrays import Ints
from dewitt.core.findings import Code
from dewitt.core.money import to_cents
from dewitt.records.inforce.batch import InforceBatch
from dewitt.records.inforce.columns import RAW_IDS, SURRENDER_VALUE
from dewitt.records.inforce.ids import greatest_of
from dewitt.records.raw import ids_in

_SAY_WHICH = '[inforce]\nsurrender_value_per = "contract"   # or "row"'


class Floors(NamedTuple):
    order: Ints
    """The places among the valued rows that bring each contract's together."""
    cents: Ints
    """In that order, amounts that add up to each contract's surrender value."""
    firsts: Ints | None
    """Where each contract begins in that order. With none, each row is a contract."""


def floors_of(batch: InforceBatch, rows: Ints) -> Floors:
    """`rows` are the places of the valued records in the batch. It flags the values that are in doubt."""
    stated = np.nan_to_num(batch.records[SURRENDER_VALUE.name].to_numpy()) * ~batch.rejected
    stated = to_cents(stated, batch.records["contract_id"])
    if not len(rows) or (contracts := batch.contracts) is None:
        return Floors(np.arange(len(rows)), stated[rows], None)

    # In the order of their benefit ids, the same rows take the odd cents however the extract is laid out.
    benefits = ids_in(batch.raw, RAW_IDS[1]).fill_null("").combine_chunks().dictionary_encode()
    ranks = pc.rank(benefits.dictionary).to_numpy().astype(np.int64)[benefits.indices.to_numpy()]
    order = np.argsort((contracts * (len(ranks) + 1) + ranks)[rows])
    firsts = np.flatnonzero(np.diff(contracts[rows[order]], prepend=-1))
    return Floors(order, _surrender_values(batch, stated, contracts, rows[order], firsts), firsts)


def _surrender_values(batch: InforceBatch, stated: Ints, contracts: Ints, rows: Ints, firsts: Ints) -> Ints:
    """For the valued `rows`, amounts that add up to each contract's. Each contract begins at one of `firsts`."""
    per, of_rows = batch.layout.request.settings.surrender_value_per, stated[rows]
    if per == "row" or not stated.any():
        return of_rows

    def flag(in_doubt: np.ndarray, what: str, remedy: str) -> None:
        """All the valued rows of the contracts that have these rows."""
        marked = np.zeros(len(stated), bool)
        marked[rows] = np.isin(contracts[rows], contracts[in_doubt])
        batch.flag(Code.SURRENDER_VALUE_IN_DOUBT, marked, what, remedy)

    # A value for the whole contract may stand on any of its rows, even one that has ended.
    greatest = greatest_of(stated, contracts)
    if per == "contract":
        flag(
            (stated > 0) & (stated < greatest),
            'had surrender values that differ within a contract, and surrender_value_per is "contract"; '
            "correct them, or say that each row has its own",
            '[inforce]\nsurrender_value_per = "row"',
        )
        whole = np.zeros_like(of_rows)
        whole[firsts] = greatest[rows[firsts]]
        return whole
    given = rows[of_rows > 0]
    given = given[np.lexsort((stated[given], contracts[given]))]
    repeats = (np.diff(contracts[given]) == 0) & (np.diff(stated[given]) == 0)
    what = "had one surrender_value on several rows of a contract, which may be each row's or the contract's"
    flag(given[1:][repeats], what, _SAY_WHICH)
    left_behind = (np.add.reduceat(of_rows, firsts) == 0) & (greatest[rows[firsts]] > 0)
    what = (
        "had a surrender_value only on a row that is not in force, which may be that row's or the contract's"
    )
    flag(rows[firsts][left_behind], what, _SAY_WHICH)
    return of_rows
