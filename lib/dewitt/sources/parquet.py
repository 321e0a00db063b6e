"""Parquet files, read by row group."""

import json
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import accumulate, groupby, pairwise

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from dewitt.core.errors import DataError, counted
from dewitt.files.store import MEGABYTE
from dewitt.records.kinds import LOADED_FORMAT, LOADED_MARK
from dewitt.records.layout import Request, SourceFile, describe_file, in_folders
from dewitt.records.raw import BATCH_ROWS, check_readable, gathered, is_text, typed
from dewitt.sources.file import DataFile, damage_named

SPARK_SCHEMA = b"org.apache.spark.sql.parquet.row.metadata"
"""The footer's key under which Spark keeps a file's schema, with each field's metadata."""
_MOST_BYTES_A_CELL = 1000
"""On average, in a column that is read."""

ToRaw = Callable[[Mapping[str, pa.ChunkedArray]], Mapping[str, pa.ChunkedArray]]


@dataclass(frozen=True)
class RowGroup:
    key: int
    file: DataFile
    number: int
    rows: int
    """Those that are read."""
    stored: range
    """The places of all its rows in the file."""


@dataclass(frozen=True)
class ParquetRows:
    """Row groups that share a schema. It serves as a part, and as each of that part's splits."""

    groups: Sequence[RowGroup]
    fields: Mapping[str, pa.Field]
    """The stored field behind each column that is read."""
    to_raw: ToRaw
    ids: Collection[str]
    """The columns of text that are too varied to read as a dictionary."""
    legacy_instants: Collection[str] = ()
    """The columns that are stored as INT96, as Spark and Hive write them."""

    @property
    def rows(self) -> int:
        return sum(group.rows for group in self.groups)

    @property
    def files(self) -> dict[int, DataFile]:
        return {group.key: group.file for group in self.groups}

    @property
    def locations(self) -> list[str]:
        return [file.location for file in self.files.values() if file.content is None]

    def only(self, names: Collection[str]) -> "ParquetRows":
        return replace(self, fields={name: field for name, field in self.fields.items() if name in names})

    def splits(self) -> list["ParquetRows"]:
        """Small row groups are gathered, to fill a batch."""
        splits: list[list[RowGroup]] = []
        room = 0
        for group in self.groups:
            if room <= 0:
                splits.append([])
                room = BATCH_ROWS
            splits[-1].append(group)
            room -= group.rows
        return [replace(self, groups=groups) for groups in splits]

    def read(self) -> Iterator[pa.Table]:
        return map(self.raw_from, gathered(self._stored()))

    def raw_from(self, stored: pa.Table) -> pa.Table:
        """Raw rows from the stored columns and `_file`, whoever has read them."""
        columns = {}
        with damage_named(self.files[stored["_file"][0].as_py()].name):
            for name, field in self.fields.items():
                cells = stored[name]
                columns[name] = cells.cast(field.type) if pa.types.is_timestamp(field.type) else cells
            return pa.table({**self.to_raw(columns), "_file": stored["_file"]})

    def _stored(self) -> Iterator[pa.Table]:
        headers = list(dict.fromkeys(field.name for field in self.fields.values()))
        words = [
            field.name for name, field in self.fields.items() if is_text(field.type) and name not in self.ids
        ]
        for key, groups in groupby(self.groups, lambda group: group.key):
            of_file = list(groups)
            with of_file[0].file.opened() as stream:
                # Nanoseconds cannot hold 9999-12-31, which often stands for never.
                file = pq.ParquetFile(stream, read_dictionary=words, coerce_int96_timestamp_unit="us")
                numbers, kept = [group.number for group in of_file], _rows_kept(of_file)
                for batch in file.iter_batches(BATCH_ROWS, numbers, headers, use_threads=False):
                    if kept is not None:
                        batch, kept = _without_views(batch).filter(kept[: len(batch)]), kept[len(batch) :]
                    columns = {name: batch[field.name] for name, field in self.fields.items()}
                    for cells in columns.values():
                        if pa.types.is_dictionary(cells.type):
                            cells.dictionary.validate(full=True)
                    yield pa.table(columns | {"_file": np.full(len(batch), key, np.int32)})


def _without_views(batch: pa.RecordBatch) -> pa.RecordBatch:
    """deltalake stores text as views, which Arrow cannot filter."""
    plain = (
        each.with_type(pa.string()) if str(each.type).endswith("_view") else each for each in batch.schema
    )
    return batch.cast(pa.schema(plain))


def _rows_kept(groups: Sequence[RowGroup]) -> np.ndarray | None:
    """Which rows are read, in some row groups of one file. None means all."""
    if groups[0].file.kept is None:
        return None
    return np.concatenate([each.file.keeps(each.stored.start, len(each.stored)) for each in groups])


def footer_of(file: DataFile) -> pq.FileMetaData:
    with file.opened() as stream:
        return pq.read_metadata(stream)


def row_groups(key: int, file: DataFile, footer: pq.FileMetaData) -> list[RowGroup]:
    sizes = (footer.row_group(number).num_rows for number in range(footer.num_row_groups))
    groups = []
    for number, (first, end) in enumerate(pairwise(accumulate(sizes, initial=0))):
        rows = end - first if file.kept is None else int(file.keeps(first, end - first).sum())
        groups += [RowGroup(key, file, number, rows, range(first, end))] if rows else []
    return groups


def open_parquet(
    files: Mapping[int, DataFile], request: Request
) -> tuple[list[ParquetRows], dict[int, SourceFile]]:
    """A part for each set of files that share a schema, and what each file holds."""
    kinds: dict[object, tuple[ParquetRows, SourceFile]] = {}
    groups: dict[object, list[RowGroup]] = defaultdict(list)
    placed: dict[object, SourceFile] = {}
    described = {}
    for key, file in files.items():
        footer = footer_of(file)
        notes = footer.metadata or {}
        kind = (str(footer.schema).partition("\n")[2], notes.get(b"ARROW:schema"), notes.get(SPARK_SCHEMA))
        if kind not in kinds:
            kinds[kind] = _describe(file, footer, request)
        place = (kind, *file.folders.items())
        if place not in placed:
            placed[place] = in_folders(kinds[kind][1], file.folders, request)
        described[key] = replace(placed[place], name=file.name)
        _refuse_enormous_cells(file, footer, {field.name for field in kinds[kind][0].fields.values()})
        groups[kind] += row_groups(key, file, footer)
    return [replace(kinds[kind][0], groups=found) for kind, found in groups.items() if found], described


def _refuse_enormous_cells(file: DataFile, footer: pq.FileMetaData, read: Collection[str]) -> None:
    """The footer gives each column's size once unpacked, so nothing need be unpacked to tell."""
    for group in map(footer.row_group, range(footer.num_row_groups)):
        room = 64 * MEGABYTE + _MOST_BYTES_A_CELL * group.num_rows
        for column in map(group.column, range(group.num_columns) if group.total_byte_size > room else ()):
            if column.path_in_schema in read and column.total_uncompressed_size > room:
                raise DataError(
                    f"{file.name} has enormous cells in its column {column.path_in_schema}: "
                    f"{column.total_uncompressed_size // MEGABYTE:,} MB in {counted(group.num_rows, 'row')}. "
                    "Shorten them, or export it again."
                )


def _describe(file: DataFile, footer: pq.FileMetaData, request: Request) -> tuple[ParquetRows, SourceFile]:
    notes = footer.metadata or {}
    with damage_named(file.name):
        schema = footer.schema.to_arrow_schema()
    stored = json.loads(notes.get(SPARK_SCHEMA, "{}")).get("fields", [])
    loaded = is_marked([field.get("metadata", {}) for field in stored], file.name)
    source = describe_file(file.name, schema.names, request, loaded=loaded)
    fields = {name: schema.field(place) for name, place in source.places.items()}
    for field in fields.values():
        check_readable(field.type, file.name, field.name)
    int96 = {column.path for column in footer.schema if column.physical_type == "INT96"}
    legacy = [name for name, field in fields.items() if field.name in int96]
    fields |= {name: fields[name].with_type(pa.timestamp("us", "UTC")) for name in legacy}
    fields = {name: field for name, field in fields.items() if not pa.types.is_null(field.type)}
    # Spark marks every instant as UTC, which says nothing of the zone whose midnight it was.
    zoneless = legacy if b"ARROW:schema" in notes else list(fields)
    return ParquetRows(
        [], fields, partial(typed, request=request, zoneless=zoneless), request.kind.ids, legacy
    ), source


def is_marked(metadata: Sequence[Mapping[str, int]], file: str) -> bool:
    """Whether Spark's metadata for some field says that `dewitt load` wrote it. Release 1 left no other mark."""
    version = max((each.get(LOADED_MARK.name, 0) for each in metadata), default=0)
    if version > LOADED_FORMAT:
        raise DataError(
            f"{file} was loaded by a newer dewitt, at format {version}. Upgrade dewitt to read it."
        )
    return version > 0
