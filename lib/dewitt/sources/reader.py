"""The one route from files to records, for an extract of any kind and for a single record.

`open_files` reads only headers and footers. `scan_batch` then sees every row that has text for a number or a
date, on an engine or here, and `scanned` gives the source with each file's formats and its audit.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from itertools import count

import pyarrow as pa

from dewitt.core.errors import DataError, DewittError
from dewitt.core.findings import Code, Finding, InputAudit, Unused, finding
from dewitt.files.dates import LATEST
from dewitt.files.locations import name_of, shown
from dewitt.files.store import MEGABYTE
from dewitt.files.workbooks import is_workbook
from dewitt.records.formats import Evidence, columns_in_doubt, gather_evidence, infer_formats, merged_evidence
from dewitt.records.layout import Layout, Request, SourceFile, describe_file, require_columns
from dewitt.records.raw import joined, raw_table
from dewitt.records.totals_rows import split_trailers
from dewitt.records.unused import column_audits
from dewitt.sources.cells import rows_of_cells
from dewitt.sources.extracts import FileExtract
from dewitt.sources.file import DataFile, on_a_disk, unzipped
from dewitt.sources.listing import is_late_file
from dewitt.sources.parquet import ParquetRows, open_parquet
from dewitt.sources.scope import Scope
from dewitt.sources.source import Part, RowsInMemory, Source
from dewitt.sources.strays import files_not_read, strays_not_read
from dewitt.sources.text import RangeEnd, TextRows, inspect_text, range_ends_in
from dewitt.sources.workbook import sheets_of_records

SMALL_TEXT_LIMIT = 16 * MEGABYTE
"""Up to this much text, the driver reads it once and hands out the rows, so the executors need not reach it."""


@dataclass(frozen=True)
class Scan:
    """What the first reading of some rows found."""

    rows: int = 0
    evidence: Evidence = field(default_factory=dict)
    range_ends: Sequence[RangeEnd] = ()
    trailers: Sequence[pa.Table] = ()

    def merged(self, other: "Scan") -> "Scan":
        evidence = merged_evidence(self.evidence, other.evidence)
        return Scan(
            self.rows + other.rows,
            evidence,
            [*self.range_ends, *other.range_ends],
            [*self.trailers, *other.trailers],
        )


def open_extract(extract: FileExtract, request: Request) -> Source:
    source = open_files(extract.name, files_of(extract), request, extract.as_of, extract.scope)
    require_columns(source.reading.files.values(), request)
    layout = replace(source.reading, dated_by_rows=extract.dated_by_rows)
    doubts = (*strays_not_read(extract.strays, request, extract.scope), *extract.audit.findings)
    audits = [replace(extract.audit, findings=doubts), *source.audits]
    return replace(source, layout=layout, extract=extract, audits=audits)


def files_of(extract: FileExtract) -> list[DataFile]:
    return [
        DataFile(
            shown(entry.location),
            entry.location,
            entry.size,
            extract.folder_values(entry),
            kept=extract.rows_kept(entry),
            # A Delta table's files have names that are never used twice, and its log has its own times for them.
            modified=None if entry.location in extract.live else on_a_disk(entry),
        )
        for entry in extract.files
    ]


def open_files(
    name: str, files: Sequence[DataFile], request: Request, as_of: date, scope: Scope | None = None
) -> Source:
    """Contents decide how a file is read, and not its name."""
    parts: list[Part] = []
    described: dict[int, SourceFile] = {}
    parquet, texts, keys = {}, [], count(request.first_key)
    files, unused, findings = _readable(files, request, scope)
    if not files:
        raise DataError(
            f"{name} holds no file of records. Check {request.kind.section}.ignore_files, or export it again."
        )
    for file in files:
        head = _head_of(file)
        if head == b"PAR1":
            parquet[next(keys)] = file
        elif is_workbook(head):
            sheets, doubts = sheets_of_records(file, request)
            findings += doubts
            for sheet, key in zip(sheets, keys, strict=False):
                described[key] = sheet.source
                parts.append(rows_of_cells(key, sheet.source, sheet.rows, request))
        else:
            texts.append(inspect_text(next(keys), file, request))
            described[texts[-1].key] = texts[-1].shape.source
    groups, in_parquet = open_parquet(parquet, request)
    parts += groups
    is_small = sum(file.text_size for file in texts) <= SMALL_TEXT_LIMIT
    for is_here in {is_small or file.data.content is not None for file in texts}:
        alike = [file for file in texts if is_here == (is_small or file.data.content is not None)]
        text = TextRows(alike, request, {column for file in alike for column in file.shape.source.places})
        parts.append(_read_here(text) if is_small else text)
    layout = Layout(request, dict(sorted((described | in_parquet).items())), as_of)
    has_text = any(not isinstance(part, ParquetRows) or _has_text(part, request) for part in parts)
    audits = [InputAudit((name,), (), tuple(unused), tuple(findings))] if unused or findings else []
    return Source(name, parts, layout, None, audits, None if has_text else sum(part.rows for part in parts))


def _readable(
    files: Sequence[DataFile], request: Request, scope: Scope | None
) -> tuple[list[DataFile], list[Unused], list[Finding]]:
    """The files with any zip unpacked. One that Spark would pass over is read only if it has the columns."""
    kept, unused, findings, strays = [], [], [], []
    for file in files:
        if len(files) > 1 and is_late_file(name_of(file.location)):
            if not _has_the_columns(file, request):
                unused.append(
                    Unused("file", file.name, "its name marks it as hidden, and it lacks the columns")
                )
                strays.append(file)
                continue
            message = (
                f"{file.name} was read, though Spark would pass over its name. Rename it, or move it away."
            )
            findings.append(finding(Code.ALSO_READ, message))
        members, clutter = unzipped(file) if _head_of(file) == b"PK\x03\x04" else ([file], [])
        for each in (*members, *clutter):
            if each is not file and scope and scope.ignores(each.location):
                unused.append(Unused("file", each.name, scope.why_ignored))
            elif each in clutter:
                unused.append(Unused("file", each.name, "it is no kind of file that records are read from"))
                strays.append(each)
            else:
                kept.append(each)
    return kept, unused, [*findings, *files_not_read(strays, request, scope)]


def _has_the_columns(file: DataFile, request: Request) -> bool:
    try:
        require_columns(open_files(file.name, [file], request, LATEST).reading.files.values(), request)
    except DewittError:
        return False
    return True


def open_record(name: str, record: Mapping[str, object], request: Request, as_of: date) -> Source:
    file = describe_file(name, list(record), request)
    return Source(
        name,
        [rows_of_cells(0, file, [(1, dict(enumerate(record.values())))], request)],
        Layout(request, {0: file}, as_of),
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
    raw, trailers = split_trailers(raw, request.kind) if request.has_trailer else (raw, raw[:0])
    return Scan(
        len(raw), gather_evidence(raw, request) if len(raw) else {}, ends, [trailers] if len(trailers) else []
    )


def scanned(source: Source, scan: Callable[[Source], Scan]) -> Source:
    """The source with its rows counted, each file's formats, and its audit. `scan` reads it once."""
    layout, evidence = source.reading, {}
    if source.counted is None or layout.request.has_trailer:
        in_doubt = [layout.request.kind.ids[0], *columns_in_doubt(layout.request)]
        found = scan(source if layout.request.has_trailer else source.only(in_doubt))
        parts = [
            part.numbered(found.range_ends) if isinstance(part, TextRows) else part for part in source.parts
        ]
        if any(isinstance(part, TextRows) and part.lines_before is None for part in parts):
            return scanned(replace(source, parts=parts), scan)
        source, evidence = replace(source, parts=parts, counted=found.rows), found.evidence
        source = replace(source, trailers=joined(list(found.trailers)) if found.trailers else None)
    files, findings = infer_formats(layout.files, evidence, layout.request)
    first, *audits = column_audits(files.values(), layout.request)
    audits = [replace(first, findings=(*findings, *first.findings)), *audits, *source.audits]
    return replace(source, layout=replace(layout, files=files), audits=audits)


def read_whole(source: Source) -> tuple[pa.Table, Source]:
    """For a small source: all its raw rows, and the source as `scanned` gives it."""
    request = source.reading.request
    source = scanned(source, lambda each: scan_batch(_all_rows(each.parts), request))
    return _all_rows(source.parts), source
