"""Signs that a file of deaths and an extract do not fit each other."""

from collections.abc import Iterator
from datetime import date

import pandas as pd

from dewitt.errors import counted
from dewitt.inforce.batch import Batch
from dewitt.inforce.layout import Layout
from dewitt.runs.tally import Tally


def tally_deaths(batch: Batch, deaths: pd.DataFrame, tally: Tally, on: date) -> None:
    ids = batch.records["contract_id"].dropna()
    filed = deaths.index.get_indexer(ids) >= 0
    bare = [each.lstrip("0") for each in ids[~filed] if each[0] == "0"]
    tally.counts[on, "filed"] += int(filed.sum())
    tally.counts[on, "filed_without_zeros"] += int((deaths.index.get_indexer(bare) >= 0).sum())
    tally.counts[on, "restored_by_file"] += int((batch.restored & batch.death_from_file).sum())


def deaths_warnings(tally: Tally, layout: Layout, on: date) -> Iterator[str]:
    if count := tally.counts[on, "filed_without_zeros"]:
        yield (
            f"The file of deaths has the id of {counted(count, 'record')} without its leading zeros, so those "
            "deaths were not applied. If they are the same contracts, save the ids as text."
        )
    elif layout.deaths is not None and len(layout.deaths) and not tally.counts[on, "filed"]:
        yield (
            f"No contract in the file of deaths is in the extract of {layout.as_of}. "
            "If they were not dropped, check how their ids are written."
        )
    if count := tally.counts[on, "restored_by_file"]:
        yield (
            f"{counted(count, 'payment')} at {on} counted as already reduced, for a death that only the file "
            "of deaths has. If the extract was made before the system knew of it, that reserve is wrong: "
            "put the reduced check in the extract."
        )
