"""The sheets of a workbook that are not read: which may hold more of the table, and which are only workings."""

import re
from collections.abc import Callable, Sequence

from dewitt.core.errors import listed
from dewitt.core.findings import Code, Finding, finding
from dewitt.files.dates import dates_it_may_be
from dewitt.files.grids import Grid, is_figure


def split_sheet(name: str) -> tuple[str, str | None]:
    """A file, and the sheet that is named after it, as in rules.xlsx#2026."""
    found = re.fullmatch(r"(?i)(.+\.(?:xls[xmb]?|ods))#(.+)", name)
    return (found[1], found[2]) if found else (name, None)


def findings_about(
    others: Sequence[Grid], read: Grid, top: int, has_a_table: Callable[[Grid], bool], remedy: str
) -> list[Finding]:
    """`has_a_table` says whether a sheet has the headers of one like that in `read`, whose header is at `top`."""
    rivals = [grid.sheet for grid in others if has_a_table(grid) or _goes_on(grid, read, top)]
    workings = [grid.sheet for grid in others if grid.has_figures and grid.sheet not in rivals]
    start, findings = f"{read.file} was read from its sheet {read.sheet}.", []
    if rivals:
        message = (
            f"{start} These may hold the table, or more of it: {listed(rivals)}. "
            "Put all its rows on one sheet, or name the sheet that is meant."
        )
        findings.append(finding(Code.SHEET_NOT_READ, message, len(rivals), remedy=remedy))
    if workings:
        message = f"{start} These have other figures, which were not used: {listed(workings)}."
        findings.append(finding(Code.UNUSED_SHEETS, message, len(workings)))
    return findings


def _goes_on(grid: Grid, read: Grid, top: int) -> bool:
    """Whether a sheet has no header, and starts with a row like those that were read."""
    first = next(filter(any, map(grid.texts, range(len(grid.rows)))), [])
    rows = [read.texts(place) for place in range(top + 1, len(read.rows))]
    cells = [(cell, {row[at] for row in rows if at < len(row)}) for at, cell in enumerate(first) if cell]
    if len(cells) < 2 or any(_kind(cell) not in map(_kind, column) for cell, column in cells):
        return False
    kinds = {_kind(cell) for cell, _ in cells}
    is_familiar = any(cell in column for cell, column in cells if _kind(cell) == "text")
    return "date" in kinds or kinds == {"figure"} or is_familiar


def _kind(cell: str) -> str:
    return "" if not cell else "figure" if is_figure(cell) else "date" if dates_it_may_be(cell) else "text"
