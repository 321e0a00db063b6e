"""What each treaty cedes of a valuation."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa

from dewitt.bases.choice import Bases
from dewitt.bases.measures import ceded_cents
from dewitt.core.arrays import Floats, Ints
from dewitt.core.findings import Code, Finding, finding
from dewitt.jobs.common.job import in_money
from dewitt.jobs.common.totals import Sums, Totals


@dataclass(frozen=True)
class Ceded(Sums):
    treaty: str


def add_ceded(
    totals: Totals, bases: Bases, shares: Floats, groups: Mapping[str, pa.Array], reserves: Mapping[str, Ints]
) -> dict[str, Ints]:
    """Gives, by basis, the credit that each record takes."""
    credit = {name: np.zeros(shares.shape[1], np.int64) for name in reserves}
    for treaty, share in zip(bases.treaties, shares, strict=True):
        rows = np.flatnonzero(share)
        figures = {"records": np.ones(len(rows), np.int64)}
        for place, (name, cents) in enumerate(reserves.items()):
            figures[f"ceded {place}"] = ceded = ceded_cents(cents[rows], share[rows])
            credit[name][rows] += ceded * treaty.takes_credit
        keys = {key: cells.take(rows) for key, cells in groups.items()}
        Ceded(tuple(groups), treaty.name).add(totals, keys | figures)
    return credit


def ceded_table(totals: Totals, bases: Bases, names: Sequence[str], groups: Sequence[str]) -> pd.DataFrame:
    parts = []
    for place, name in enumerate(names):
        for treaty in bases.treaties:
            sums = Ceded(tuple(groups), treaty.name).table(totals, ["records", f"ceded {place}"])
            keys = {"valuation_date": bases.on, "basis": name, "treaty": treaty.name, "kind": treaty.kind}
            parts.append(sums.assign(**keys)[[*keys, *sums]].rename(columns={f"ceded {place}": "ceded"}))
    return in_money(pd.concat([each for each in parts if len(each)] or parts, ignore_index=True), "ceded")


def idle_treaties(totals: Totals, bases: Bases, groups: Sequence[str]) -> Iterator[Finding]:
    """Such as one whose block is misspelt."""
    for treaty in bases.treaties:
        if treaty.covers(bases.on) and not len(totals[Ceded(tuple(groups), treaty.name)]):
            message = (
                f"The treaty {treaty.name} is in force at {bases.on}, and covers no record. Check its terms."
            )
            yield finding(Code.IDLE_TREATY, message)
