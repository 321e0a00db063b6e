"""Signs that a file of deaths and an extract do not fit each other."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

from dewitt.errors import counted
from dewitt.inforce.batch import Batch
from dewitt.inforce.layout import Layout
from dewitt.jobs.totals import Count, Totals


@dataclass(frozen=True)
class Filed(Count):
    """Records whose contract is in the file of deaths."""

    on: date


@dataclass(frozen=True)
class FiledWithoutZeros(Count):
    on: date


@dataclass(frozen=True)
class RestoredByFile(Count):
    """Checks that were taken as reduced, for a death that only the file has."""

    on: date


def count_filed_deaths(batch: Batch, totals: Totals, on: date) -> None:
    if (deaths := batch.layout.deaths) is None:
        return
    ids = batch.records["contract_id"].dropna().to_numpy(object)
    filed = deaths.index.get_indexer(ids) >= 0
    bare = [each.lstrip("0") for each in ids[~filed] if each[0] == "0"]
    totals.add(Filed(on), int(filed.sum()))
    totals.add(FiledWithoutZeros(on), int((deaths.index.get_indexer(bare) >= 0).sum()))
    totals.add(RestoredByFile(on), int((batch.restored & batch.death_from_file).sum()))


def deaths_warnings(totals: Totals, layout: Layout, on: date) -> Iterator[str]:
    if count := totals[FiledWithoutZeros(on)]:
        yield (
            f"The file of deaths has the id of {counted(count, 'record')} without its leading zeros, so those "
            "deaths were not applied. If they are the same contracts, save the ids as text."
        )
    elif layout.deaths is not None and len(layout.deaths) and not totals[Filed(on)]:
        yield (
            f"No contract in the file of deaths is in the extract of {layout.as_of}. "
            "If they were not dropped, check how their ids are written."
        )
    if count := totals[RestoredByFile(on)]:
        yield (
            f"{counted(count, 'payment')} at {on} counted as already reduced, for a death that only the file "
            "of deaths has. If the extract was made before the system knew of it, that reserve is wrong: "
            "put the reduced check in the extract."
        )
