"""Whether a file that lies among an extract, and is not read, may hold records. Its contents tell."""

import gzip
import re
from collections.abc import Iterator, Sequence

from dewitt.core.errors import DewittError, listed
from dewitt.core.findings import Code, Finding, finding
from dewitt.files import store
from dewitt.files.delimited import HEADER_SEARCH_ROWS, HeaderScore
from dewitt.files.grids import Grid, grid_of, read_grids
from dewitt.files.locations import Entry, name_of, shown
from dewitt.files.text import decode, key_for, name_for
from dewitt.files.workbooks import WORKBOOK_LIMIT, is_workbook, read_workbook
from dewitt.records.layout import Request
from dewitt.sources.file import DataFile, unzipped
from dewitt.sources.listing import DATA
from dewitt.sources.parquet import footer_of
from dewitt.sources.scope import Scope

_HEAD_BYTES = 64 << 10
_MARKED_UP = re.compile(r"(?i).*\.(jsonl?|xml)")
_UNREADABLE = re.compile(r"(?i).*\.(orc|avro|sas7bdat)")
_LEFT_BY_TOOLS = ("._", "~$", ".~", ".git", ".svn", ".ipynb", ".snapshot", ".zfs", ".Trash", ".as_of=")
_DESCRIBES = re.compile(
    r"(^|_)(read_?me|note|comment|summary|total|control|manifest|layout|dictionary|schema|metadata|(change_?)?log"
    r"|cover|legend|pivot|recon(ciliation)?|about|licen[cs]e|instruction|version)s?(_|\d|$)"
)
_DATE = re.compile(r"\d{4}-\d\d-\d\d|\d\d?[/.]\d\d?[/.]\d{4}")


def describes_records(name: str) -> bool:
    """Whether a file or a sheet is named as notes or totals are."""
    return bool(_DESCRIBES.search(name_for(name)))


def files_not_read(files: Sequence[DataFile], request: Request, scope: Scope | None) -> Iterator[Finding]:
    """`scope` is None for a file, such as that of deaths, which has no `ignore_files`."""
    if found := [file for file in files if _may_hold_records(file, request)]:
        yield _not_read([file.name for file in found], [file.location for file in found], scope)


def strays_not_read(strays: Sequence[Entry], request: Request, scope: Scope) -> Iterator[Finding]:
    if found := [entry.location for entry in strays if _has_records_under(entry, request, scope)]:
        yield _not_read(list(map(shown, found)), found, scope)


def _not_read(names: Sequence[str], locations: Sequence[str], scope: Scope | None) -> Finding:
    message = (
        f"These lie among the extract, may hold records, and were not read: {listed(names, 5)}. "
        "Any that belongs to it needs a header, a plain name, and a place beside its other files."
    )
    remedy = scope.how_to_ignore(locations, "if they are no part of the book") if scope else ""
    return finding(Code.FILE_NOT_READ, message, len(names), remedy=remedy)


def _has_records_under(entry: Entry, request: Request, scope: Scope) -> bool:
    location = entry.location
    if entry.name.startswith(_LEFT_BY_TOOLS) or location in scope.others or scope.ignores(location):
        return False
    if not entry.is_folder:
        return _may_hold_records(DataFile(shown(location), location, entry.size), request)
    entries = store.children(location)
    is_a_result = any(each.name == "manifest.json" for each in entries) and bool(_DATE.fullmatch(entry.name))
    return not is_a_result and any(_has_records_under(each, request, scope) for each in entries)


def _may_hold_records(file: DataFile, request: Request) -> bool:
    name = name_of(file.name)
    if not file.size or name.startswith(_LEFT_BY_TOOLS):
        return False
    try:
        if _MARKED_UP.fullmatch(name):
            text = decode(_head_of(file))
            has_the_names = _names_an_id_or_amount(re.findall(r"\w[\w -]*", text), request)
            return not describes_records(name) and (has_the_names or len(_DATE.findall(text)) > 9)
        return _has_rows(file, request) if DATA.fullmatch(name) else bool(_UNREADABLE.fullmatch(name))
    except DewittError:  # what cannot be read may hold anything
        return True


def _head_of(file: DataFile) -> bytes:
    with file.opened() as stream:
        is_packed = stream.read(2) == b"\x1f\x8b"
        stream.seek(0)
        return (gzip.GzipFile(fileobj=stream) if is_packed else stream).read(_HEAD_BYTES)


def _has_rows(file: DataFile, request: Request) -> bool:
    content = _head_of(file)
    if content.startswith(b"PAR1"):
        return footer_of(file).num_rows > 0
    if is_workbook(content):
        members, clutter = unzipped(file)
        if members != [file]:
            return any(_may_hold_records(each, request) for each in (*members, *clutter))
        if file.size > WORKBOOK_LIMIT:
            return True
        with file.opened() as stream:
            content = stream.read(file.size)
    is_a_note = describes_records(name_of(file.name))
    grids = read_grids(content, file.name, request.header_score)
    return any(_looks_like_records(grid, request, is_a_note) for grid in grids)


def top_grids(file: DataFile, score: HeaderScore) -> list[Grid]:
    """The first rows of a text or of each sheet. Parquet and a zip have none, and nor has what cannot be read."""
    try:
        content = _head_of(file)
        if not is_workbook(content):
            return [] if content.startswith(b"PAR1") else read_grids(content, file.name, score)
        if file.size > WORKBOOK_LIMIT or unzipped(file)[0] != [file]:
            return []
        with file.opened() as stream:
            sheets = read_workbook(stream.read(file.size), file.name)
    except DewittError:
        return []
    return [
        grid_of(each, file.name, HEADER_SEARCH_ROWS) for each in sheets if each.lines and not each.is_hidden
    ]


def _looks_like_records(grid: Grid, request: Request, is_a_note: bool) -> bool:
    """Notes and totals may have dates, and may name columns. They do not have both ids and dates."""
    score, top = grid.best_row(request.header_score)
    header = grid.texts(top) if score else []
    if is_a_note:
        return score > 1 and _has_header(header, request, request.kind.ids[0]) and grid.has_dated_rows
    return grid.has_dated_rows or (
        _names_an_id_or_amount(header, request) and not lists_columns(grid, request)
    )


def lists_columns(grid: Grid, request: Request) -> bool:
    """Whether it has the columns' names one to a row, as a description of the layout does."""
    rows = (grid.texts(place) for place in range(min(len(grid.rows), HEADER_SEARCH_ROWS)))
    named = [request.known_headers.intersection(map(key_for, row)) for row in rows]
    return max(map(len, named), default=0) < 3 and len(set(map(frozenset, filter(None, named)))) > 2


def _names_an_id_or_amount(cells: Sequence[str], request: Request) -> bool:
    return any(_has_header(cells, request, name) for name in (request.kind.ids[0], *request.kind.amounts))


def _has_header(cells: Sequence[str], request: Request, column: str) -> bool:
    return key_for(request.settings.columns.get(column, column)) in map(key_for, cells)
