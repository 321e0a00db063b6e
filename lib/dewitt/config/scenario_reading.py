"""Read a file of scenarios once, checking every row, and cut it into blocks."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import date

from dewitt.config.scenario_checks import Checker, check_count, check_terms, months_skipped
from dewitt.config.scenario_opening import open_tables
from dewitt.config.scenario_settings import ScenarioFileSettings
from dewitt.core.errors import DataError, listed
from dewitt.core.findings import Code, Finding, InputAudit, Unused, finding
from dewitt.files.locations import shown
from dewitt.finance.rate_paths import RatePath
from dewitt.sources.extracts import FileExtract, with_date_in_doubt
from dewitt.sources.listing import DATA
from dewitt.sources.scenario_blocks import (
    FiledPaths,
    HeldPaths,
    held_paths,
    place_of,
    scenarios_in_any_order,
    scenarios_in_order,
)
from dewitt.sources.scenario_rows import Rows, ScenarioTable, rows_of

IN_A_BLOCK = 25
"""How many scenarios are one piece of work. They take a second or two."""


def read_scenario_file(
    extract: FileExtract, settings: ScenarioFileSettings, on: date, treasury: RatePath
) -> tuple[list[HeldPaths | FiledPaths], list[InputAudit]]:
    opened, is_small = open_tables(extract, settings)
    tables = [each.table for each in opened]
    check_terms([each.layout for each in tables], treasury, settings)
    checker, notes = Checker(treasury, is_small), defaultdict[str, list[int]](list)

    def rows_in(table: ScenarioTable) -> Iterator[Rows]:
        for cells in table.cells():
            notes[table.layout.file] += cells.notes
            yield rows_of(cells, table.layout)

    blocks: list[HeldPaths | FiledPaths] = []
    if not is_small:
        for table in tables:
            blocks += _filed(table, checker.checked(scenarios_in_order(rows_in(table))))
    elif parts := [rows for table in tables for rows in rows_in(table)]:
        blocks += _held(list(checker.checked(scenarios_in_any_order(parts))))
    if checker.first is None:
        raise DataError(f"{extract.name} has a header and no rows. Check that it is the right file.")
    check_count(extract.name, checker.names, settings)
    doubts = (*_doubts(extract, on), *months_skipped(extract.name, tables[0].layout, checker.first.months))
    audits = [_with_notes(each.audit, notes[each.table.layout.file]) for each in opened]
    return blocks, [replace(extract.audit, findings=doubts), *audits]


def _held(scenarios: list[Rows]) -> list[HeldPaths]:
    return [
        held_paths(scenarios[first : first + IN_A_BLOCK]) for first in range(0, len(scenarios), IN_A_BLOCK)
    ]


def _filed(table: ScenarioTable, scenarios: Iterable[Rows]) -> Iterator[FiledPaths]:
    places = list(map(place_of, scenarios))
    for first in range(0, len(places), IN_A_BLOCK):
        end = first + IN_A_BLOCK
        yield FiledPaths(table, places[first:end], places[end].start if end < len(places) else None)


def _with_notes(audit: InputAudit, lines: Sequence[int]) -> InputAudit:
    notes = [Unused("rows", f"line {listed(lines)}", "they are comments or notes")] if lines else []
    return replace(audit, unused=(*audit.unused, *notes))


def _doubts(extract: FileExtract, on: date) -> Iterator[Finding]:
    """Whether these are the right files, and all of them."""
    if extract.as_of != on:
        message = (
            f"{extract.name} is in the folder of {extract.as_of}, and the scenarios of {on} are needed. "
            "Check the path."
        )
        yield finding(Code.DATE_IN_DOUBT, message)
    for each in (extract if extract.is_dated else with_date_in_doubt(extract)).audit.findings:
        # A file of scenarios has no as_of setting, which is what the remedy for an extract's date would give.
        yield replace(each, remedy="") if each.code == Code.DATE_IN_DOUBT.name else each
    if strays := [each.location for each in extract.strays if DATA.fullmatch(each.name)]:
        message = f"{listed(map(shown, strays), 5)} may hold scenarios, and would be passed over."
        remedy = extract.scope.how_to_ignore(strays, "beside path, if they are no part of the set")
        yield finding(Code.FILE_NOT_READ, message, len(strays), remedy=remedy)
