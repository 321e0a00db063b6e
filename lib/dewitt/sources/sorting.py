"""What a file is that no config describes: an extract, holdings, a file that goes with them, or none of those."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Literal

from dewitt.core.errors import DewittError
from dewitt.files.dates import LATEST
from dewitt.files.delimited import HEADER_SEARCH_ROWS
from dewitt.files.grids import Grid, grid_of
from dewitt.files.locations import Entry, shown
from dewitt.files.text import PADDING, key_for
from dewitt.files.workbooks import WORKBOOK_LIMIT, is_workbook, read_workbook
from dewitt.records.holdings.likely import are_of_holdings, are_of_schedules
from dewitt.records.inforce.deaths import DEATH_DATES
from dewitt.records.inforce.likely import likely_columns
from dewitt.records.inforce.request import InforceRequest
from dewitt.records.inforce.settings import InforceSettings
from dewitt.records.layout import Request
from dewitt.sources.file import DataFile, unzipped
from dewitt.sources.first_look import ByLikelyHeaders
from dewitt.sources.holdings_look import ByAssetHeaders
from dewitt.sources.reader import open_files
from dewitt.sources.strays import files_not_read

Role = Literal["extract", "unknown", "deaths", "control_totals", "holdings", "schedules", "other"]
"""An `unknown` file may hold records, though too few of its headers are known, or it cannot be read."""
OF_ASSETS = ("holdings", "schedules")
_OF_A_BENEFIT = ("start_date", "payment", "annual_payment")
ESSENTIAL = ("contract_id", *_OF_A_BENEFIT, "sex", "birth_date")
_REQUEST, _ASSET_REQUEST = ByLikelyHeaders(InforceSettings()), ByAssetHeaders()


@dataclass(frozen=True)
class Sorted:
    location: str
    role: Role
    headers: Sequence[str] = ()
    sheet: str | None = None
    """Named only in a workbook where another sheet has like headers."""
    sheets_left: Sequence[str] = ()
    """That workbook's sheets which seem to hold no records."""
    fault: DewittError | None = None


class _ByWidth(InforceRequest):
    """Splits a file none of whose headers is known, so that its dates and figures show."""

    def header_score(self, cells: Sequence[str]) -> int:
        return max(len(_named(cells)) - 1, 0)


def sort_file(entry: Entry) -> list[Sorted]:
    """Its contents tell, and not its name."""
    file = DataFile(shown(entry.location), entry.location, entry.size)
    headers, fault = list[str](), None
    try:
        if sheets := _sheets_of_records(file):
            return sheets
        headers = _headers_of(file, _REQUEST)
    except DewittError as error:
        fault = error
    role = _role_of(headers)
    if not _are_of_lives(headers):
        with suppress(DewittError):  # the first reading's fault is the one to report
            if of_assets := _role_in_assets(found := _headers_of(file, _ASSET_REQUEST)):
                return [Sorted(file.location, of_assets, found)]
    if role == "other" and any(files_not_read([file], _ByWidth(InforceSettings()), None)):
        role = "unknown"
    return [Sorted(file.location, role, headers, fault=fault)]


def _headers_of(file: DataFile, request: Request) -> list[str]:
    first, *_ = open_files(file.name, [file], request, LATEST).reading.files.values()
    return _named(first.headers)


def _are_of_lives(headers: Sequence[str]) -> bool:
    return not likely_columns(headers).keys().isdisjoint(("sex", "birth_date"))


def _role_in_assets(headers: Sequence[str]) -> Role | None:
    if _are_of_lives(headers):
        return None
    return "holdings" if are_of_holdings(headers) else "schedules" if are_of_schedules(headers) else None


def _sheets_of_assets(location: str, grids: Mapping[str, Grid], shown_sheets: Sequence[str]) -> list[Sorted]:
    headers = {
        name: _named(grids[name].texts(grids[name].best_row(_ASSET_REQUEST.header_score)[1]))
        for name in shown_sheets
    }
    return [
        Sorted(location, role, each, name if len(grids) > 1 else None)
        for name, each in headers.items()
        if (role := _role_in_assets(each))
    ]


def _named(cells: Sequence[str]) -> list[str]:
    return [text for cell in cells if (text := cell.strip(PADDING))]


def _role_of(headers: Sequence[str]) -> Role:
    columns, keys = likely_columns(headers).keys(), set(map(key_for, headers))
    if "contract_id" in columns and columns & DEATH_DATES and columns.isdisjoint(_OF_A_BENEFIT):
        return "deaths"
    if len(columns & ESSENTIAL) >= 3:
        return "extract"
    is_totals = "asof" in keys and keys & {"records", "payment"} and "contract_id" not in columns
    return "control_totals" if is_totals else "other"


def _sheets_of_records(file: DataFile) -> list[Sorted]:
    with file.opened() as stream:
        if not is_workbook(stream.read(4)) or file.size > WORKBOOK_LIMIT or unzipped(file)[0] != [file]:
            return []
        stream.seek(0)
        sheets = [each for each in read_workbook(stream.read(file.size), file.name) if each.lines]
    grids = {each.name: grid_of(each, file.name, HEADER_SEARCH_ROWS) for each in sheets}
    best = {name: grid.best_row(_REQUEST.header_score) for name, grid in grids.items()}
    headers = {name: _named(grids[name].texts(top)) for name, (_, top) in best.items()}
    visible = [each.name for each in sheets if not each.is_hidden]
    assets = _sheets_of_assets(file.location, grids, visible)
    taken = [each.sheet or visible[0] for each in assets]
    read = [name for name in visible if name not in taken and _role_of(headers[name]) == "extract"]
    left = [name for name in grids if name not in read]
    if len(read) == 1 and not assets and all(best[name][0] <= best[read[0]][0] / 2 for name in left):
        return [Sorted(file.location, "extract", headers[read[0]])]
    return [Sorted(file.location, "extract", headers[name], name, left) for name in read] + assets
