"""The rows of a published result, as a source."""

from collections.abc import Sequence

import pyarrow as pa

from dewitt.files.locations import Entry, parent_of, shown
from dewitt.records.inforce.columns import IDS
from dewitt.sources.file import DataFile, on_a_disk
from dewitt.sources.parquet import ParquetRows, RowGroup, ToRaw, footer_of, row_groups
from dewitt.sources.source import Source


def open_published(parts: Sequence[Entry], columns: Sequence[str], to_raw: ToRaw) -> Source:
    """`to_raw` makes the job's own columns from those that are stored."""
    groups: list[RowGroup] = []
    fields: dict[str, pa.Field] = {}
    for key, entry in enumerate(parts):
        file = DataFile(shown(entry.location), entry.location, entry.size, modified=on_a_disk(entry))
        footer = footer_of(file)
        fields = fields or {name: footer.schema.to_arrow_schema().field(name) for name in columns}
        groups += row_groups(key, file, footer)
    name = shown(parent_of(parts[0].location)) if parts else "the result"
    return Source(
        name,
        [ParquetRows(groups, fields, to_raw, IDS)] if groups else [],
        counted=sum(group.rows for group in groups),
    )
