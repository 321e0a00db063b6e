"""A first look at holdings or schedules that no config describes: their headers, their date, and their cells."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from itertools import islice

import pyarrow as pa

from dewitt.files.columns import Column
from dewitt.files.dates import LATEST, dates_it_may_be
from dewitt.files.locations import parent_of
from dewitt.files.workbooks import text_of
from dewitt.records.holdings.columns import COLUMNS, SCHEDULE_COLUMNS
from dewitt.records.holdings.kinds import HOLDINGS
from dewitt.records.holdings.likely import likely_holdings, likely_schedules
from dewitt.records.kinds import AS_OF, RecordKind
from dewitt.records.layout import Request
from dewitt.records.raw import gathered
from dewitt.records.settings import ExtractSettings
from dewitt.records.totals_rows import split_trailers
from dewitt.sources.extracts import FileExtract, dates_in_name
from dewitt.sources.inforce import Inforce
from dewitt.sources.reader import files_of, open_files
from dewitt.sources.titles import dates_in_title


@dataclass(frozen=True)
class ByAssetHeaders(Request):
    settings: ExtractSettings = field(default_factory=ExtractSettings)
    columns: Mapping[str, Column] = field(default_factory=lambda: COLUMNS | SCHEDULE_COLUMNS)
    kind: RecordKind = field(default=HOLDINGS, kw_only=True)

    def header_score(self, cells: Sequence[str]) -> int:
        return max(len(likely_holdings(cells)), len(likely_schedules(cells)))

    def is_header(self, cells: Sequence[str]) -> bool:
        return False


@dataclass(frozen=True)
class HoldingsLook:
    headers: list[str]
    columns: dict[str, list[str]]
    """The headers that each column may have, likeliest first."""
    cells: dict[str, set[str]]
    """The distinct cells of the first rows, in each of those columns."""
    dates: list[date]
    """Those of its as_of= folders."""
    stated_date: date | None
    """That of its rows, or else of its title, or else of its name."""
    has_trailer: bool


def look_at_assets(settings: ExtractSettings, kind: RecordKind, headers: list[str]) -> HoldingsLook:
    """At the files of the last date. The `settings` say only where they are."""
    kept = Inforce(settings, parent_of(str(settings.path)), [LATEST], [], kind)
    extract = kept.extract(max(dates := kept.dates(), default=LATEST))
    assert isinstance(extract, FileExtract)
    columns = (likely_holdings if kind == HOLDINGS else likely_schedules)(headers)

    # A column that has codes is read as text, whatever type the file gives it.
    named, codes = (
        {name: each[0] for name, each in columns.items()},
        {name: dict[str, str]() for name in columns},
    )
    settings = settings.model_copy(update={"columns": named, "codes": codes})
    request = Request(settings, {name: kind.column(name) for name in (*kind.columns, *columns)}, kind=kind)
    files = files_of(extract)[:100]
    source = open_files(extract.name, files, request, LATEST)
    cells, has_trailer = {name: set[str]() for name in columns}, False
    for rows in islice(
        gathered(raw for part in source.parts for split in part.splits() for raw in split.read()), 1
    ):
        raw, trailers = split_trailers(rows, kind)
        has_trailer = len(trailers) > 0
        for name in (name for name in columns if f"{name}__text" in raw.column_names):
            cells[name] = set(
                map(text_of, raw[f"{name}__text"].cast(pa.string()).drop_null().unique().to_pylist())
            )
    in_rows = {day for cell in cells.get(AS_OF.name, ()) for day in dates_it_may_be(cell)}
    stated = in_rows or dates_in_title(files[0], request.header_score) or dates_in_name(files[0].location)
    dates = dates or [extract.as_of] * extract.is_dated
    return HoldingsLook(headers, columns, cells, dates, max(stated, default=None), has_trailer)
