"""The two extracts' parts of a batch, and the buckets that differ between them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from dewitt.annuity.contracts import is_word
from dewitt.bases.choice import Bases, chosen_by_bucket
from dewitt.core.findings import Code
from dewitt.jobs.common.classify import Valued
from dewitt.jobs.common.flags import add_flags
from dewitt.jobs.common.totals import Totals
from dewitt.jobs.rollforward.ledger import Labels
from dewitt.records.inforce.batch import InforceBatch, labels

FOR_THE_STATEMENT = ("its product", "its exhibit")
"""Labels of a place beside the user's, whose names have no spaces."""


@dataclass(frozen=True)
class Side:
    """One extract's part of the batch. `keys` has the key of each of its rows."""

    batch: InforceBatch
    keys: np.ndarray
    issued: Valued

    @cached_property
    def issued_keys(self) -> np.ndarray:
        return self.keys[self.issued.records.index]

    def labels(self, groups: dict[str, str]) -> Labels:
        """Of each of its rows."""
        records = self.batch.records
        is_certain, exhibits = is_word(records, "form", "certain"), pd.Index(["5", "7"], object)
        statement = labels(records["product"]).array, pd.Categorical.from_codes(1 * is_certain, exhibits)
        chosen = {name: labels(records[column]).array for name, column in groups.items()}
        return chosen | dict(zip(FOR_THE_STATEMENT, statement, strict=True))


def flag_drifted_buckets(old: Side, new: Side, closing: Bases, totals: Totals) -> None:
    """Rows whose bucket has moved since their contract lost a row, as when a system drops a lump sum once paid."""
    before, records = old.batch.records, new.issued.records
    if records["benefit_id"].isna().all():
        return
    shortened = before["contract_id"][~np.isin(old.keys, new.keys)]
    was = np.full(max(old.keys.max(initial=0), new.keys.max()) + 1, -1)
    was[old.issued_keys] = old.issued.records["rate_bucket"].array.codes
    was = was[new.issued_keys]
    has_moved = (was >= 0) & (was != records["rate_bucket"].array.codes)
    moved = records[has_moved & new.issued.in_force & ~is_word(records, "product", "group")]
    moved = moved[moved["contract_id"].isin(shortened)]
    moved = moved.drop(new.batch.in_file("rate_bucket", moved.index).index)
    new.batch.flags.clear()  # those so far are in the totals
    new.batch.flag(
        Code.BUCKET_IN_DOUBT,
        chosen_by_bucket(new.batch, moved, closing),
        "had another rate_bucket than at the opening, since a row of the contract has left the extract; "
        "a bucket is fixed at issue, so keep rows that have ended, or give the column rate_bucket",
        '[inforce.columns]\nrate_bucket = "..."',
    )
    add_flags(new.batch, totals, closing.on)
