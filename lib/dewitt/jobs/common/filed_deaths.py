"""Signs that a file of deaths and an extract do not fit each other."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
import pyarrow.compute as pc

from dewitt.core.calendar import as_dates
from dewitt.core.findings import Code, Finding, finding
from dewitt.jobs.common.totals import Count, Totals
from dewitt.records.inforce.batch import InforceBatch
from dewitt.records.inforce.columns import RAW_IDS
from dewitt.records.inforce.deaths import FiledDeaths, as_typed_loosely, contract_ids, deaths_on_file
from dewitt.records.layout import Layout
from dewitt.records.raw import ids_in


@dataclass(frozen=True)
class Filed(Count):
    """Records whose contract is in the file of deaths, or nearly."""

    on: date
    file: str


@dataclass(frozen=True)
class AheadOfExtract(Count):
    """Records with a death that a file of deaths has, and their extract lacks."""

    on: date


def check_filed_deaths(batch: InforceBatch, totals: Totals, on: date) -> None:
    for other in batch.layout.request.other_deaths:
        _flag_deaths_filed_elsewhere(batch, other, on)
    if (deaths := batch.layout.request.deaths) is None:
        return
    loose = as_typed_loosely(ids_in(batch.raw, RAW_IDS[0]))
    near = np.fromiter((each in deaths.near for each in loose), bool, len(loose))
    totals.add(Filed(on, deaths.file), int(near.sum()))
    totals.add(AheadOfExtract(on), int(batch.death_from_file.sum()))
    _flag_ids_without_prefix(batch, deaths)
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


def _flag_deaths_filed_elsewhere(batch: InforceBatch, deaths: FiledDeaths, on: date) -> None:
    """The contract may have moved between systems. Or the other system may once have had the same id."""
    filed = deaths_on_file(batch.records, deaths)
    missed = [(filed[name] <= as_dates(on)) & batch.records[name].isna().to_numpy() for name in filed]
    batch.flag(
        Code.DEATH_NOT_APPLIED,
        np.any(missed, axis=0),
        f"had a death in {deaths.file}, which the source {batch.layout.request.source} does not read, so it would "
        "not be applied; if it is the same contract, put the death in that source's extract or file of deaths",
    )


def _flag_ids_without_prefix(batch: InforceBatch, deaths: FiledDeaths) -> None:
    """A file that serves every source has the book's ids. One with no prefixed id may have this system's own."""
    prefix = batch.layout.request.settings.id_prefix
    if prefix and not any(each.startswith(prefix) for each in deaths.near.values()):
        loose = as_typed_loosely(pc.utf8_slice_codeunits(ids_in(batch.raw, RAW_IDS[0]), len(prefix)))
        batch.flag(
            Code.DEATH_NOT_APPLIED,
            np.fromiter((each in deaths.near for each in loose), bool, len(loose)),
            f"had an id that {deaths.file} has without the prefix {prefix}, so the death would not be applied; "
            "write the prefix there, or name the file under the source whose ids it has",
        )


def deaths_findings(totals: Totals, layouts: Sequence[Layout], on: date) -> Iterator[Finding]:
    files = {each.request.deaths.file: each for each in layouts if each.request.deaths is not None}
    dropping = {
        each.request.deaths.file
        for each in layouts
        if each.request.deaths and each.request.settings.drops_dead
    }
    for file, layout in files.items():
        if file not in dropping and (ids := layout.request.deaths.near) and not totals[Filed(on, file)]:
            message = (
                f"No contract in {file if len(layouts) > 1 else 'the file of deaths'} is in the extract of "
                f"{layout.as_of}. If they were not dropped, check how their ids are written."
            )
            remedy = f"[{layout.request.kind.section}]\ndrops_dead = true"
            yield finding(Code.DEATHS_UNMATCHED, message, len(ids), remedy=remedy)
