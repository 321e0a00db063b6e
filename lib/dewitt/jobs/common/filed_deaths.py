"""Signs that a file of deaths and an extract do not fit each other."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

import numpy as np

from dewitt.core.findings import Code, Finding, finding
from dewitt.jobs.common.totals import Count, Totals
from dewitt.records.inforce.batch import InforceBatch
from dewitt.records.inforce.columns import RAW_IDS
from dewitt.records.inforce.deaths import as_typed_loosely, contract_ids
from dewitt.records.layout import Layout
from dewitt.records.raw import ids_in


@dataclass(frozen=True)
class Filed(Count):
    """Records whose contract is in the file of deaths, or nearly."""

    on: date


def check_filed_deaths(batch: InforceBatch, totals: Totals, on: date) -> None:
    if (deaths := batch.layout.request.deaths) is None:
        return
    loose = as_typed_loosely(ids_in(batch.raw, RAW_IDS[0]))
    near = np.fromiter((each in deaths.near for each in loose), bool, len(loose))
    totals.add(Filed(on), int(near.sum()))
    ids, index = contract_ids(batch.records[near]), deaths.dates.index
    near[near] = (index.get_indexer(ids) < 0) & (index.get_indexer(ids + "\x1f") < 0)
    batch.flag(
        Code.DEATH_NOT_APPLIED,
        near,
        "had an id that the file of deaths has with other leading zeros, case or punctuation, so the "
        "death would not be applied; if it is the same contract, write the ids alike and save them as text",
    )
    batch.flag(
        Code.CHECK_RESTORED,
        batch.restored & batch.death_from_file,
        "had its payment counted as already reduced, for a death that only the file of deaths has; if the extract "
        "was made before the system knew of it, that reserve is wrong, so put the reduced check in the extract",
    )


def deaths_findings(totals: Totals, layout: Layout, on: date) -> Iterator[Finding]:
    if layout.request.deaths is None or layout.request.settings.drops_dead:
        return
    if layout.request.deaths.near and not totals[Filed(on)]:
        message = (
            f"No contract in the file of deaths is in the extract of {layout.as_of}. "
            "If they were not dropped, check how their ids are written."
        )
        yield finding(
            Code.DEATHS_UNMATCHED,
            message,
            len(layout.request.deaths.near),
            remedy="[inforce]\ndrops_dead = true",
        )
