"""Which sheets of a workbook hold records. Each of the others is named, with the reason why it is not read."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from dewitt.core.errors import ConfigError, DataError, counted
from dewitt.core.findings import Code, Finding, Unused, finding
from dewitt.files.delimited import HEADER_SEARCH_ROWS
from dewitt.files.formats import Formats
from dewitt.files.grids import Grid, grid_named, grid_of
from dewitt.files.sheets import choose_grid
from dewitt.files.store import MEGABYTE
from dewitt.files.toml import spelt
from dewitt.files.workbooks import WORKBOOK_LIMIT, is_filled, read_workbook, text_of
from dewitt.files.worksheets import Cell, Worksheet
from dewitt.records.layout import (
    Request,
    SourceFile,
    describe_file,
    in_folders,
    rows_above_header,
    with_unnamed_columns,
)
from dewitt.sources.file import DataFile
from dewitt.sources.strays import describes_records, lists_columns
from dewitt.sources.text_rows import no_header

_NOT_IN_FORCE = re.compile(
    r"(?i)terminat|dead|death|deceas|exit|lapse|old\b|prior|prev|last|archive|backup|copy|test"
)


class SheetOfRecords(NamedTuple):
    source: SourceFile
    sheet: Worksheet
    first_line: int
    id_column: str

    @property
    def rows(self) -> list[tuple[int, Mapping[int, Cell]]]:
        return [(line, row) for line, row in self.sheet.lines.items() if line >= self.first_line]

    @property
    def unnamed_cells(self) -> Iterator[dict[int, str]]:
        named = {place for place, header in enumerate(self.source.headers) if header}
        return ({place: text_of(row[place]) for place in row.keys() - named} for _, row in self.rows)

    @property
    def ids(self) -> set[str]:
        place = self.source.places.get(self.id_column)
        return (
            set() if place is None else {text_of(row.get(place, "")).strip() for _, row in self.rows} - {""}
        )


def sheets_of_records(file: DataFile, request: Request) -> tuple[list[SheetOfRecords], list[Finding]]:
    if file.size > WORKBOOK_LIMIT:
        raise ConfigError(
            f"{file.name} is {file.size / MEGABYTE:,.1f} MB, and the limit for a workbook is "
            f"{WORKBOOK_LIMIT // MEGABYTE} MB. Save it as CSV."
        )
    with file.opened() as stream:
        sheets = {sheet.name: sheet for sheet in read_workbook(stream.read(file.size), file.name)}
    grids = [grid_of(sheet, file.name, HEADER_SEARCH_ROWS) for sheet in sheets.values()]
    named = [grid_named(grids, name) for name in request.settings.sheet or ()]
    main = named[0] if named else choose_grid(grids, request.header_score, None, _remedy(request))
    if main is None or not main.best_row(request.header_score)[0]:
        raise no_header(file.name, request.kind)
    read = [_records_in(main, sheets, file, request, None)]
    unused: list[Unused] = []
    findings: list[Finding] = []
    in_doubt: dict[str, str] = {}
    for grid in (grid for grid in grids if grid is not main):
        if named and not any(grid is each for each in named):
            unused.append(Unused("sheet", str(grid.sheet), f"{request.kind.section}.sheet names another"))
            continue
        more = _records_in(grid, sheets, file, request, read[-1].source)
        if named:
            read.append(more)
        elif reason := _reason_against(more, read, request):
            unused.append(Unused("sheet", str(grid.sheet), reason))
            if _may_hold_records(grid, more, read, request):
                in_doubt[grid.name] = reason
        else:
            read.append(more)
            found = counted(len(more.ids), request.kind.noun)
            message = f"{found} came from another sheet, {grid.name}. {_remedy(request)}"
            findings.append(finding(Code.ALSO_READ, message, len(more.ids)))
    names = spelt([each.sheet.name for each in read])
    lines = (
        f"[{request.kind.section}]\nsheet = {names}   # with any other that holds records"
        if request.kind.has_sheet_setting
        else ""
    )
    for name, reason in in_doubt.items():
        message = f"{name} may hold records, and was not read because {reason}. {_remedy(request)}"
        findings.append(finding(Code.SHEET_NOT_READ, message, remedy=lines))
    read = [each._replace(source=with_unnamed_columns(each.source, each.unnamed_cells)) for each in read]
    first = read[0].source
    read[0] = read[0]._replace(source=replace(first, unused=(*first.unused, *unused)))
    return read, findings


def _remedy(request: Request) -> str:
    if not request.kind.has_sheet_setting:
        return "Put the rows that are wanted on one sheet."
    return f"Name the sheet, or list the sheets, that hold the records as {request.kind.section}.sheet."


def _records_in(
    grid: Grid, sheets: dict[str, Worksheet], file: DataFile, request: Request, before: SourceFile | None
) -> SheetOfRecords:
    """A later sheet that has no header may go on from the one `before`."""
    score, top = grid.best_row(request.header_score)
    name, sheet = file.name if before is None else grid.name, sheets[str(grid.sheet)]
    if before and not (grid.rows and request.is_header(grid.texts(top))):
        filled = [grid.texts(place) for place in range(min(len(grid.rows), 20)) if any(grid.texts(place))]
        fits = [request.fits(before, row) and not any(row[len(before.headers) :]) for row in filled]
        if 2 * sum(fits) > len(fits):
            return SheetOfRecords(
                replace(before, name=name, sheet=grid.sheet, unused=()), sheet, 1, request.kind.ids[0]
            )
    source = describe_file(name, grid.texts(top) if score else [], request)
    line = grid.rows[top][0] if grid.rows else 0
    above = [place for place in range(top) if any(grid.texts(place))]
    for place in above if not request.lacks(source) else ():
        if request.fits(source, grid.texts(place)) or request.is_header(grid.texts(place)):
            raise rows_above_header(grid.name, grid.rows[place][0], line)
    titles = (Unused("rows", f"lines 1 to {line - 1}", "they lie above the header"),) if above else ()
    source, formats = in_folders(source, file.folders, request), Formats(from_1904=sheet.counts_from_1904)
    source = replace(source, sheet=grid.sheet, unused=titles, formats=formats)
    return SheetOfRecords(source, sheet, line + 1, request.kind.ids[0])


def _reason_against(more: SheetOfRecords, read: Sequence[SheetOfRecords], request: Request) -> str | None:
    if not any(is_filled(cell) for row in more.sheet.lines.values() for cell in row.values()):
        return "it is empty"
    if not more.ids:
        return f"it has no column of {request.kind.noun} ids"
    if any(more.ids & each.ids for each in read):
        return f"it has {request.kind.noun}s that another sheet has too"
    if more.sheet.is_hidden or (request.kind.amounts and _NOT_IN_FORCE.search(more.sheet.name)):
        return "it is hidden, or its name says that it is not in force"
    if missing := request.lacks(more.source):
        if more.source.has(request.kind.dated_by) and any(map(more.source.has, request.kind.amounts)):
            raise DataError(
                f"{more.source.name} has more records, and no column for {missing[0]}. {_remedy(request)}"
            )
        return f"it has no column for {missing[0]}"
    return None


def _may_hold_records(
    grid: Grid, more: SheetOfRecords, read: Sequence[SheetOfRecords], request: Request
) -> bool:
    """Totals, a list of the columns, and remarks on records that were read do not. Other ids or rows of dates may."""
    if lists_columns(grid, request):
        return grid.has_dated_rows
    if describes_records(more.sheet.name) and (not more.ids or len(more.source.places) == 1):
        return bool(more.ids.difference(*(each.ids for each in read)))
    return bool(more.ids) or grid.has_dated_rows
