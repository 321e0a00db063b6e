"""The file of deaths."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from dewitt.core.errors import DataError, listed
from dewitt.core.findings import InputAudit, of_file
from dewitt.files.dates import LATEST
from dewitt.files.store import MEGABYTE
from dewitt.records.batch import Batch
from dewitt.records.checks import run_checks
from dewitt.records.inforce.columns import IDS
from dewitt.records.inforce.deaths import DEATH_DATES, FiledDeaths, filed_deaths
from dewitt.records.inforce.request import DEATHS
from dewitt.records.inforce.settings import SystemSettings
from dewitt.records.kinds import LOADED_FORMAT, LOADED_MARK
from dewitt.records.layout import Request
from dewitt.sources.file import in_memory
from dewitt.sources.reader import open_files, read_whole
from dewitt.sources.source import Source

DEATHS_LIMIT = 200 * MEGABYTE


@dataclass(frozen=True, eq=False)
class Deaths:
    filed: FiledDeaths
    audits: list[InputAudit]
    used_part: bytes
    """The ids and the dates alone, for a result to keep. The file may also have names and causes."""


def read_deaths(data: bytes, file: str, *settings: SystemSettings) -> Deaths:
    """The file may outlast a change of layout. It is read by the first of the `settings` whose headers it has."""
    for each in settings:
        shared = each.model_copy(update={"defaults": {}, "sheet": None, "separator": None, "id_prefix": None})
        request = Request(shared, DEATHS.columns, kind=DEATHS)
        source = open_files(file, [in_memory(file, data)], request, LATEST)
        if not (lacking := list(filter(request.lacks, source.reading.files.values()))):
            break
    else:
        raise DataError(
            f"{file} has the columns {listed(lacking[0].headers)}. "
            "A file of deaths needs contract_id, and death_date or joint_death_date."
        )
    raw, source = read_whole(source)
    batch = Batch(raw, source.reading)
    run_checks(batch)
    batch.stop_at_first_reject()  # a death that was left out would overstate a reserve
    filed = filed_deaths(batch.records, file)
    return Deaths(filed, of_file(file, [*source.audits, batch.audit()]), _as_parquet(batch.records))


def _as_parquet(records: pd.DataFrame) -> bytes:
    """The copy has the mark of loaded records, so that the config's headers and codes are not applied again."""
    columns = {name: pa.array(records[name], pa.string()) for name in IDS}
    columns |= {name: pa.array(records[name]).cast(pa.date32()) for name in DEATH_DATES}
    content = pa.BufferOutputStream()
    pq.write_table(pa.table(columns | {LOADED_MARK.name: pa.repeat(LOADED_FORMAT, len(records))}), content)
    return content.getvalue().to_pybytes()


def with_deaths(source: Source, deaths: Deaths | None, of_book: Iterable[FiledDeaths] = ()) -> Source:
    """`of_book` are the files of every source."""
    own = deaths.filed if deaths else None
    others = [each for each in of_book if each is not own]
    layout = replace(source.reading, request=replace(source.reading.request, deaths=own, other_deaths=others))
    audits = [*source.audits, *(deaths.audits if deaths else ())]
    return replace(source, layout=layout, audits=audits)
