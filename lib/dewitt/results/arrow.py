"""Any table of a result as typed Arrow rows, which an engine can read."""

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from dewitt.files import store
from dewitt.results.result import Result, parts_of, pieces_of
from dewitt.results.schemas import ARROW_TYPES
from dewitt.results.tables import Table
from dewitt.sources.published import open_published
from dewitt.sources.source import RowsInMemory, Source


def table_source(result: Result, table: str, declared: Table | None = None) -> tuple[Source, pa.Schema]:
    """Versions before 1.2 stored the columns of an empty table as text, so the declaration has the last word."""
    if table in result.about.parquet:
        parts = parts_of(result, table)
        with store.open_file(parts[0].location) as stream:
            schema = pq.read_schema(stream).remove_metadata()
        return open_published(parts, schema.names, dict), schema
    kinds = result.about.tables[table]
    pieces = [piece for piece in pieces_of(result, table, list(kinds)) if len(piece)]
    schema = pa.schema(
        {name: ARROW_TYPES[kind] for name, kind in (declared.kinds(kinds) if declared else kinds).items()}
    )
    rows = pa.concat_tables([schema.empty_table(), *(_typed(piece, schema) for piece in pieces)])
    return Source(f"{result.job} {table}", [RowsInMemory(rows)], counted=len(rows)), schema


def _typed(piece: pd.DataFrame, schema: pa.Schema) -> pa.Table:
    """An empty cell is null, as it is in the Parquet."""
    texts = {
        each.name: piece[each.name].mask(piece[each.name] == "")
        for each in schema
        if each.type == pa.string()
    }
    return pa.Table.from_pandas(piece.assign(**texts), schema, preserve_index=False).replace_schema_metadata()
