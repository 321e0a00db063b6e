"""The one route from files to records, for the in-force, deaths, model points and a single record.

`open_files` reads only headers and footers. `scan_batch` then sees every row that has text for a number or a
date, on an engine or here, and `scanned` gives the source with each file's formats and its warnings.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any

import pyarrow as pa

from dewitt.errors import listed
from dewitt.files.locations import shown
from dewitt.files.store import MEGABYTE
from dewitt.files.workbooks import is_workbook
from dewitt.inforce.formats import Evidence, columns_in_doubt, gather_evidence, infer_formats, merged_evidence
from dewitt.inforce.layout import Layout, Request, column_warnings, describe_file, require_columns
from dewitt.inforce.raw import joined, raw_table
from dewitt.sources.cells import open_workbook, rows_of_cells
from dewitt.sources.extracts import Extract
from dewitt.sources.file import DataFile
from dewitt.sources.parquet import ParquetRows, open_parquet
from dewitt.sources.source import Part, RowsInMemory, Source
from dewitt.sources.text import RangeEnd, TextRows, inspect_text, range_ends_in

SMALL_TEXT_LIMIT = 16 * MEGABYTE
"""Up to this much text, the driver reads it once and hands out the rows, so the executors need not reach it."""


@dataclass(frozen=True)
class Scan:
    """What the first reading of some rows found."""

    rows: int = 0
    evidence: Evidence = field(default_factory=dict)
    range_ends: Sequence[RangeEnd] = ()

    def merged(self, other: "Scan") -> "Scan":
        evidence = merged_evidence(dict(self.evidence), other.evidence)
        return Scan(self.rows + other.rows, evidence, [*self.range_ends, *other.range_ends])


def open_extract(extract: Extract, request: Request) -> Source:
    files = [
        DataFile(shown(entry.location), entry.location, entry.size, extract.folder_values(entry))
        for entry in extract.files
    ]
    source = open_files(extract.name, files, request, extract.as_of)
    require_columns(source.reading.files.values(), request)
    kinds = (".csv", ".txt", ".xlsx", ".parquet")
    if unread := [shown(file) for file in extract.passed_over if file.lower().endswith(kinds)]:
        warning = f"These files lie beside the extract and were not read as records: {listed(unread, 5)}."
        source = replace(source, warnings=[warning])
    return replace(source, extract=extract)


def open_files(name: str, files: Sequence[DataFile], request: Request, as_of: date) -> Source:
    """Contents decide how a file is read, and not its name."""
    parts: list[Part] = []
    parquet, texts, described = {}, [], {}
    for key, file in enumerate(files):
        head = _head_of(file)
        if head == b"PAR1":
            parquet[key] = file
        elif is_workbook(head):
            rows, described[key] = open_workbook(key, file, request)
            parts.append(rows)
        else:
            texts.append(inspect_text(key, file, request))
            described[key] = texts[-1].shape.source
    groups, in_parquet = open_parquet(parquet, request)
    parts += groups
    if texts:
        text = TextRows(texts, request, {column for file in texts for column in file.shape.source.places})
        is_small = sum(file.text_size for file in texts) <= SMALL_TEXT_LIMIT
        parts.append(_read_here(text) if is_small else text)
    layout = Layout(request, dict(sorted((described | in_parquet).items())), as_of)
    has_text = any(not isinstance(part, ParquetRows) or _has_text(part, request) for part in parts)
    return Source(name, parts, layout, counted=None if has_text else sum(part.rows for part in parts))


def open_record(name: str, record: Mapping[str, Any], request: Request, as_of: date) -> Source:
    file = describe_file(name, list(record), request)
    return Source(
        name, [rows_of_cells(0, file, [list(record.values())], request)], Layout(request, {0: file}, as_of)
    )


def _head_of(file: DataFile) -> bytes:
    if file.name.endswith(".parquet"):
        return b"PAR1"
    with file.opened() as stream:
        return stream.read(4)


def _has_text(part: ParquetRows, request: Request) -> bool:
    views = part.to_raw({name: pa.nulls(0, field.type) for name, field in part.fields.items()})
    return any(f"{name}__text" in views for name in columns_in_doubt(request))


def _read_here(text: TextRows) -> RowsInMemory:
    whole = replace(
        text,
        files=[replace(file, in_one_range=True) for file in text.files],
        lines_before={(file.key, 0): 0 for file in text.files},
    )
    return RowsInMemory(_all_rows([whole]))


def _all_rows(parts: Iterable[Part]) -> pa.Table:
    tables = [table for part in parts for split in part.splits() for table in split.read()]
    return joined(tables) if tables else raw_table({}, 0, 0)


def scan_batch(raw: pa.Table, request: Request) -> Scan:
    raw, ends = range_ends_in(raw)
    return Scan(len(raw), gather_evidence(raw, request) if len(raw) else {}, ends)


def scanned(source: Source, scan: Callable[[Source], Scan]) -> Source:
    """The source with its rows counted, each file's formats, and its warnings. `scan` reads it once."""
    layout, evidence = source.reading, {}
    if source.counted is None:
        found = scan(source.only(["contract_id", *columns_in_doubt(layout.request)]))
        parts = [
            part.numbered(found.range_ends) if isinstance(part, TextRows) else part for part in source.parts
        ]
        if any(isinstance(part, TextRows) and part.lines_before is None for part in parts):
            return scanned(replace(source, parts=parts), scan)
        source, evidence = replace(source, parts=parts, counted=found.rows), found.evidence
    files, warnings = infer_formats(layout.files, evidence, layout.request)
    warnings += [*column_warnings(files.values(), layout.request), *source.warnings]
    return replace(source, layout=replace(layout, files=files), warnings=warnings)


def read_whole(source: Source) -> tuple[pa.Table, Source]:
    """For a small source: all its raw rows, and the source as `scanned` gives it."""
    request = source.reading.request
    source = scanned(source, lambda own: scan_batch(_all_rows(own.parts), request))
    return _all_rows(source.parts), source
