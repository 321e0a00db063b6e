"""Hold `vm22.where` against the dates of issue from which VM-22 may be used, and must be."""

import numpy as np
import pandas as pd

from dewitt.config.vm22_settings import FIRST_ISSUE, MANDATORY_FROM
from dewitt.core.arrays import Mask
from dewitt.core.findings import Code
from dewitt.jobs.common.classify import Valued
from dewitt.records.inforce.batch import InforceBatch


def flag_too_early(batch: InforceBatch, valued: Valued, covered: Mask) -> None:
    """A `where` of the user's own replaces the default one, and with it the first date of issue."""
    batch.flag(
        Code.COVERED_TOO_EARLY,
        _in_batch(batch, valued, covered & ~_issued_from(valued, FIRST_ISSUE)),
        f"came under VM-22, which does not apply to a contract issued before {FIRST_ISSUE}; "
        "add that date to vm22.where as issue_date_from",
    )


def flag_left_out(batch: InforceBatch, valued: Valued, covered: Mask) -> None:
    """The valuation does this too, since a date at which nothing can be covered has no VM-22 result."""
    batch.flag(
        Code.NOT_COVERED,
        _in_batch(batch, valued, ~covered & _issued_from(valued, MANDATORY_FROM)),
        f"fell outside VM-22, which must be used for a contract issued from {MANDATORY_FROM}; "
        "widen vm22.where, or accept this with the reason for the exemption",
    )


def _issued_from(valued: Valued, day: str) -> Mask:
    return (valued.records["issue_date"] >= pd.Timestamp(day)).to_numpy()


def _in_batch(batch: InforceBatch, valued: Valued, chosen: Mask) -> Mask:
    rows = np.zeros(len(batch.raw), bool)
    rows[valued.records.index[chosen]] = True
    return rows
