"""Open the files of a set of scenarios as far as their headers. Contents decide how each is read, not its name."""

import gzip
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import pyarrow.parquet as pq

from dewitt.config.scenario_columns import header_score, layout_of, named_terms, no_header
from dewitt.config.scenario_settings import ScenarioFileSettings
from dewitt.core.errors import ConfigError, listed
from dewitt.core.findings import Code, Finding, InputAudit, Unused, finding
from dewitt.files.delimited import HEADER_SEARCH_ROWS, SEPARATORS, check_line, find_header, split_rows
from dewitt.files.grids import is_figure, read_grids
from dewitt.files.other_sheets import findings_about
from dewitt.files.sheets import choose_grid
from dewitt.files.store import MEGABYTE
from dewitt.files.text import PADDING, decode, encoding_of, lines_of
from dewitt.files.workbooks import is_workbook
from dewitt.sources.extracts import FileExtract
from dewitt.sources.file import DataFile, in_memory, unzipped
from dewitt.sources.reader import files_of
from dewitt.sources.scenario_rows import ScenarioLayout, ScenarioTable
from dewitt.sources.scenario_tables import ParquetTable, SheetTable, TextTable

SMALL_LIMIT = 64 * MEGABYTE
"""Up to this much, the driver reads the scenarios, and they travel with the job."""
_HEAD_BYTES = MEGABYTE
_GZIP, _ZIP, _PARQUET = b"\x1f\x8b", b"PK\x03\x04", b"PAR1"


class Opened(NamedTuple):
    table: ScenarioTable
    audit: InputAudit


def open_tables(extract: FileExtract, settings: ScenarioFileSettings) -> tuple[list[Opened], bool]:
    """Each file, and whether they are small when taken together."""
    files, room, is_packed = [], SMALL_LIMIT, False
    for file in (each for packed in files_of(extract) for each in _unpacked(packed)):
        files.append(file)
        room -= _size_of(file, settings)
        is_packed |= file.content is not None
        if is_packed and room < 0:
            raise _too_large(extract.name, "packed", "Unpack it.")
    return [_open(file, settings, room >= 0) for file in files], room >= 0


def _too_large(name: str, fault: str, remedy: str) -> ConfigError:
    return ConfigError(
        f"{name} has over {SMALL_LIMIT // MEGABYTE} MB of scenarios, so each task must read its own part, "
        f"and cannot where the file is {fault}. {remedy}"
    )


def _head_of(file: DataFile, size: int = 4) -> bytes:
    with file.opened() as stream:
        return stream.read(min(size, file.size))


def _unpacked(file: DataFile) -> list[DataFile]:
    if (head := _head_of(file)).startswith(_GZIP):
        with file.opened() as stream:
            return [in_memory(file.name, gzip.GzipFile(fileobj=stream).read(SMALL_LIMIT + 1))]
    return unzipped(file)[0] if head == _ZIP else [file]


def _size_of(file: DataFile, settings: ScenarioFileSettings) -> int:
    """Parquet counts as the bytes of its numbers, since it may be packed into far fewer."""
    if _head_of(file) != _PARQUET:
        return file.size
    layout, rows = _parquet_layout(file, settings)
    return 8 * rows * len(layout.places)


def _parquet_layout(file: DataFile, settings: ScenarioFileSettings) -> tuple[ScenarioLayout, int]:
    with file.opened() as stream:
        footer = pq.read_metadata(stream)
        headers = footer.schema.to_arrow_schema().names
    return replace(layout_of(file.name, headers, settings), row_word="row"), footer.num_rows


def _open(file: DataFile, settings: ScenarioFileSettings, is_small: bool) -> Opened:
    if is_workbook(head := _head_of(file)):
        if not is_small:
            raise _too_large(file.name, "a workbook", "Save it as CSV.")
        return _open_workbook(file, settings)
    if settings.sheet:
        raise ConfigError(
            f"{file.name} is not a workbook, so it has no sheet '{settings.sheet}'. Leave it out."
        )
    if head == _PARQUET:
        layout, _ = _parquet_layout(file, settings)
        return Opened(ParquetTable(layout, file), _audit(layout, settings))
    if is_small:
        file = in_memory(file.name, "\n".join(lines_of(decode(_head_of(file, file.size)))).encode())
    return _open_text(file, settings)


def _open_text(file: DataFile, settings: ScenarioFileSettings) -> Opened:
    stored = _head_of(file, _HEAD_BYTES).split(b"\n")[:HEADER_SEARCH_ROWS]
    encoding = encoding_of(b"\n".join(stored)) if file.content is None else "utf_8"
    if file.content is None and (b"\0" in stored[0] or b"\r" in stored[0].rstrip(b"\r")):
        raise _too_large(
            file.name, "in UTF-16, or ends its lines as old Macs did", "Save it as CSV in UTF-8."
        )
    lines = [decode(line, encoding).rstrip("\r") for line in stored]
    for number, line in enumerate(lines, 1):
        check_line(line, SEPARATORS, file.name, number)
    if (header := find_header(lines, partial(header_score, settings))) is None:
        raise no_header(file.name, settings)
    layout = layout_of(file.name, [cell.strip(PADDING) for cell in header.cells], settings)
    header_bytes = sum(len(line) + 1 for line in stored[: header.last_line])
    titles = _titles(split_rows(lines[: header.line - 1], header.separator), layout)
    table = TextTable(layout, file, header.separator, header.last_line, header_bytes)
    return Opened(table, _audit(layout, settings, titles))


def _open_workbook(file: DataFile, settings: ScenarioFileSettings) -> Opened:
    score = partial(header_score, settings)
    grids = read_grids(_head_of(file, file.size), file.name, score)
    advice = f"Put all the scenarios on one, or name one as {settings.key}.sheet."
    grid = choose_grid(grids, score, settings.sheet, advice)
    if grid is None or not grid.best_row(score)[0]:
        raise no_header(file.name, settings)
    top, others = grid.best_row(score)[1], [each for each in grids if each is not grid]
    layout = replace(layout_of(grid.name, grid.texts(top), settings), row_word="row")
    unused = [
        *_titles(((grid.rows[place][0], grid.texts(place)) for place in range(top)), layout),
        *(Unused("sheet", str(each.sheet), "the scenarios are on another") for each in others),
    ]
    findings = [] if settings.sheet else findings_about(others, grid, top, lambda _: False, f"# {advice}")
    return Opened(SheetTable(layout, grid, top), _audit(layout, settings, unused, findings))


def _titles(rows: Iterable[tuple[int, Sequence[str] | str]], layout: ScenarioLayout) -> Iterator[Unused]:
    """The lines above the header, none of which may be a row of a scenario."""
    for line, cells in rows:
        is_wide = not isinstance(cells, str) and len(cells) > max(layout.places)
        if is_wide and all(is_figure(cells[place].strip(PADDING)) for place in layout.places[1:]):
            raise layout.error(line, "it looks like part of a scenario, and lies above the header. Move it.")
        if "".join(cells).strip(PADDING):
            yield Unused("rows", f"{layout.row_word} {line}", "it lies above the header")


def _audit(
    layout: ScenarioLayout,
    settings: ScenarioFileSettings,
    unused: Iterable[Unused] = (),
    findings: Sequence[Finding] = (),
) -> InputAudit:
    """A user who has chosen among the columns needs no note of the rest."""
    others = [each or f"column {at + 1}" for at, each in enumerate(layout.headers) if at not in layout.places]
    named = [each for each in others if each in layout.headers]
    if named and "terms" not in settings.columns and not named_terms(settings):
        message = f"{layout.file} has the columns {listed(named)}, which were not used."
        findings = [*findings, finding(Code.UNUSED_COLUMNS, message, len(named))]
    return InputAudit(
        (layout.file,),
        tuple(layout.headers[place] for place in layout.places),
        (*unused, *(Unused("column", each, "it is none of the columns that are read") for each in others)),
        tuple(findings),
    )
