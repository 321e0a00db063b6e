"""The file of deaths."""

from dataclasses import dataclass, replace

import pandas as pd

from dewitt.errors import DataError, listed
from dewitt.files.dates import LATEST
from dewitt.files.store import MEGABYTE
from dewitt.inforce.batch import Batch
from dewitt.inforce.columns import STANDARD
from dewitt.inforce.conform import conform
from dewitt.inforce.deaths import DEATH_DATES, deaths_by_contract
from dewitt.inforce.layout import Request
from dewitt.inforce.settings import InforceSettings
from dewitt.sources.file import in_memory
from dewitt.sources.reader import open_files, read_whole
from dewitt.sources.source import Source

DEATHS_LIMIT = 200 * MEGABYTE


@dataclass(frozen=True, eq=False)
class Deaths:
    by_contract: pd.DataFrame
    warnings: list[str]


def read_deaths(data: bytes, file: str, settings: InforceSettings) -> Deaths:
    own = settings.model_copy(update={"defaults": {}, "sheet": None, "separator": None})
    request = Request(own, {name: STANDARD[name] for name in ("contract_id", *DEATH_DATES)})
    source = open_files(file, [in_memory(file, data)], request, LATEST)
    described = source.reading.files[0]
    if not described.has("contract_id") or not any(map(described.has, DEATH_DATES)):
        raise DataError(
            f"{file} has the columns {listed(described.headers)}. "
            "A file of deaths needs contract_id, and death_date or joint_death_date."
        )
    raw, source = read_whole(source)
    batch = Batch(raw, source.reading)
    conform(batch)
    return Deaths(deaths_by_contract(batch), [f"{file}: {warning}" for warning in source.warnings])


def with_deaths(source: Source, deaths: Deaths | None) -> Source:
    if deaths is None:
        return source
    layout = replace(source.reading, deaths=deaths.by_contract)
    return replace(source, layout=layout, warnings=[*source.warnings, *deaths.warnings])
