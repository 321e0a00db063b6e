"""Any table of a result as typed Arrow rows, which an engine can read."""

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from dewitt.files import store
from dewitt.records.layout import IDS
from dewitt.results.result import Result, parts_of, pieces_of
from dewitt.results.schemas import MONEY
from dewitt.sources.published import open_published
from dewitt.sources.source import RowsInMemory, Source

_TYPES = {
    "text": pa.string(),
    "whole": pa.int64(),
    "number": pa.float64(),
    "money": MONEY,
    "date": pa.date32(),
}
_KINDS = {
    **dict.fromkeys(
        (
            "annual_income",
            "reserve",
            "amount",
            "benefits",
            "experience_reserve",
            "single_payments",
            "ceded",
            "gross",
            "adjustments",
            "net",
            "debit",
            "credit",
            "present_value",
        ),
        "money",
    ),
    **dict.fromkeys(("valuation_date", "opening_date", "closing_date", "period_end", "death_date"), "date"),
    **dict.fromkeys(("records", "issue_year", "issue_day", "day"), "whole"),
}
"""A manifest tells a column's kind from its cells, so in a table with no rows it may be wrong."""


def _kind_of(name: str, kind: str, is_empty: bool) -> str:
    if name in IDS:
        return "text"
    return _KINDS.get(name, kind) if is_empty and kind == "text" else kind


def table_source(result: Result, table: str) -> tuple[Source, pa.Schema]:
    if table in result.manifest["parquet"]:
        parts = parts_of(result, table)
        with store.open_file(parts[0].location) as stream:
            schema = pq.read_schema(stream).remove_metadata()
        return open_published(parts, schema.names, dict), schema
    kinds = result.manifest["tables"][table]
    pieces = [piece for piece in pieces_of(result, table, list(kinds)) if len(piece)]
    schema = pa.schema({name: _TYPES[_kind_of(name, kind, not pieces)] for name, kind in kinds.items()})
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
