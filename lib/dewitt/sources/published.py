"""The rows of a published result, as a source."""

from collections.abc import Sequence

import pyarrow as pa

from dewitt.files import store
from dewitt.files.locations import shown
from dewitt.sources.file import DataFile
from dewitt.sources.parquet import ParquetRows, RowGroup, ToRaw, footer_of, row_groups
from dewitt.sources.source import Source


def open_published(folder: str, columns: Sequence[str], to_raw: ToRaw) -> Source:
    """`to_raw` makes the job's own columns from those that are stored."""
    groups: list[RowGroup] = []
    fields: dict[str, pa.Field] = {}
    for key, entry in enumerate(store.parts_under(folder)):
        file = DataFile(shown(entry.location), entry.location, entry.size)
        footer = footer_of(file)
        fields = fields or {name: footer.schema.to_arrow_schema().field(name) for name in columns}
        groups += row_groups(key, file, footer)
    parts = [ParquetRows(groups, fields, to_raw)] if groups else []
    return Source(shown(folder), parts, counted=sum(group.rows for group in groups))
