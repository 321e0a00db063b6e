"""A first look at an extract that no config describes: its headers, its dates, and the cells of its first rows."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from itertools import islice

import pyarrow as pa
import pyarrow.compute as pc

from dewitt.core.errors import ConfigError, listed
from dewitt.files.dates import LATEST
from dewitt.files.locations import name_of, parent_of
from dewitt.files.workbooks import text_of
from dewitt.records.inforce.columns import IDS, PREMIUM, STANDARD, SURRENDER_VALUE
from dewitt.records.inforce.deaths import DEATH_DATES
from dewitt.records.inforce.ids import loose_ids
from dewitt.records.inforce.likely import likely_columns
from dewitt.records.inforce.request import InforceRequest
from dewitt.records.inforce.settings import InforceSettings
from dewitt.records.kinds import AS_OF
from dewitt.records.raw import gathered, ids_in
from dewitt.records.totals_rows import split_trailers
from dewitt.sources.extracts import FileExtract, dates_in_name
from dewitt.sources.inforce import Inforce
from dewitt.sources.listing import is_late_file
from dewitt.sources.reader import files_of, open_files

_AMOUNTS = ("payment", "annual_payment")
_BATCHES = 4
"""About half a million rows."""


@dataclass(frozen=True)
class FirstLook:
    headers: list[str]
    columns: dict[str, list[str]]
    """As `likely_columns` gives them."""
    cells: dict[str, set[str]]
    """The distinct cells of those columns, but for the ids and the amounts."""
    folders: set[str]
    """The columns that NAME=VALUE folders give."""
    dates: list[date]
    """Those of its as_of= folders."""
    named_date: date | None
    """The end of a month that its name has, or that of its files."""
    has_trailer: bool
    """Whether a row of totals was seen, with a sum of the payments."""
    has_the_living: bool
    """Whether some row has no date of death."""
    repeated_id: str | None
    """One that is on several rows, with no `benefit_id` to tell them apart."""
    lives: dict[str, tuple[str, str]]
    """Each id and the cell of its date of birth, by the id without its case or leading zeros."""


@dataclass(frozen=True)
class ByLikelyHeaders(InforceRequest):
    def header_score(self, cells: Sequence[str]) -> int:
        return len(likely_columns(cells))


def first_look(settings: InforceSettings, headers: list[str], on: date | None = None) -> FirstLook:
    """At the extract of a date, by default the last. The `settings` say only where it is."""
    inforce = Inforce(settings, parent_of(str(settings.path)), [LATEST], [])
    dates = inforce.dates()
    extract = inforce.extract(on or max(dates, default=LATEST))
    assert isinstance(extract, FileExtract)
    files = sorted(files_of(extract), key=lambda each: is_late_file(name_of(each.location)))
    named_dates = {day for each in files for day in dates_in_name(each.location)}
    if not dates and len(named_dates) > 1:
        raise ConfigError(
            f"{extract.name} has files for {listed(sorted(named_dates), 5)}, and a folder is read as one extract. "
            f"Put each date's files in a folder of their own there, named as in as_of={max(named_dates)}."
        )
    columns = likely_columns(headers)

    # A column that has codes is read as text, whatever type the file gives it.
    wanted = [name for name in columns if name not in (*IDS, *_AMOUNTS, PREMIUM.name, SURRENDER_VALUE.name)]
    named = {name: headers[0] for name, headers in columns.items()}
    settings = settings.model_copy(update={"columns": named, "codes": {name: {} for name in wanted}})
    request = InforceRequest(
        settings, STANDARD | {name: replace(AS_OF, name=name) for name in ("as_of", "entity")}
    )
    source = open_files(extract.name, files[:100], request, LATEST)
    tables = (raw for part in source.parts for split in part.splits() for raw in split.read())
    cells: dict[str, set[str]] = {name: set() for name in columns}
    has_trailer = has_the_living = False
    lives: dict[str, tuple[str, str]] = {}
    rows_of_id = Counter[str]()
    for rows in islice(gathered(tables), _BATCHES):
        raw, trailers = split_trailers(rows, request.kind)
        sums = (trailers[view] for view in trailers.column_names if view.split("__")[0] in _AMOUNTS)
        has_trailer |= any(cell not in (None, "") for cells in sums for cell in cells.to_pylist())
        ids, births, *deaths = (
            ids_in(raw, f"{name}__text").cast(pa.string()).fill_null("")
            for name in ("contract_id", "birth_date", *DEATH_DATES)
        )
        rows_of_id.update(ids.to_pylist())
        pairs = zip(ids.to_pylist(), births.to_pylist(), strict=True)
        lives |= {key: pair for key, pair in zip(loose_ids(ids).to_pylist(), pairs, strict=True) if pair[0]}
        died = pc.binary_join_element_wise(*deaths, "").filter(pc.not_equal(ids, "")).unique().to_pylist()
        has_the_living |= not all(re.search("[1-8]", cell) for cell in died)
        for name in wanted:
            if (view := f"{name}__text") in raw.column_names:
                cells[name] |= set(map(text_of, raw[view].cast(pa.string()).drop_null().unique().to_pylist()))
    folders = {name for file in source.reading.files.values() for name in file.constants}
    repeated = (key for key, count in rows_of_id.items() if key and count > 1)
    return FirstLook(
        headers,
        columns,
        cells,
        folders,
        dates or [extract.as_of] * extract.is_dated,
        max(dates_in_name(extract.name) or named_dates, default=None),
        has_trailer,
        has_the_living,
        None if "benefit_id" in columns else next(repeated, None),
        lives,
    )
