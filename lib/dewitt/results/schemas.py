"""The Parquet that jobs write: its columns, and money as Spark's `decimal(18,2)`."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal

import numpy as np
import pyarrow as pa

from dewitt.core.arrays import Ints
from dewitt.files.columns import Column
from dewitt.records.kinds import LOADED_FORMAT, LOADED_MARK
from dewitt.results.tables import Table

MONEY = pa.decimal128(18, 2)
ZERO = Decimal("0.00")
ARROW_TYPES = {
    "text": pa.string(),
    "whole": pa.int64(),
    "number": pa.float64(),
    "money": MONEY,
    "date": pa.date32(),
}


@dataclass(frozen=True)
class ParquetOutput:
    """A job may give a column of text as a dictionary. It is stored as plain text all the same."""

    folder: str
    """Inside the result. An extract is the result itself, and has a folder for each block."""
    schema: pa.Schema
    money: str | None = None
    """The column whose sum is read back, and held against the totals."""

    @property
    def by_block(self) -> bool:
        return not self.folder


def parquet_output(table: Table, groups: Collection[str], money: str) -> ParquetOutput:
    """`groups` are the block and the columns that the config puts beside it, in their order."""
    declared = [name for name, column in table.columns.items() if not column.is_optional]
    at = declared.index("block")
    names = dict.fromkeys([*declared[:at], *groups, *declared[at:]])
    types = ARROW_TYPES | {"whole": pa.int32()}
    return ParquetOutput(
        table.name, pa.schema({name: types[table.column(name).kind] for name in names}), money
    )


def extract_output(columns: Mapping[str, Column]) -> ParquetOutput:
    """A loaded extract has its mark twice, since a user's later steps may keep either: a column, or metadata."""
    fields = []
    for name, column in columns.items():
        kind = {"date": pa.date32(), "number": pa.float64()}.get(column.kind, pa.string())
        is_marked = name == "contract_id" and LOADED_MARK.name in columns
        metadata = {LOADED_MARK.name: str(LOADED_FORMAT)} if is_marked else None
        fields.append(
            pa.field(name, pa.int32() if column.whole or column.choices else kind, metadata=metadata)
        )
    return ParquetOutput("", pa.schema(fields))


def spark_schema(schema: pa.Schema) -> dict[str, object]:
    """The schema in the JSON that Spark keeps in a footer."""
    names = {pa.date32(): "date", pa.int32(): "integer", pa.int64(): "long", MONEY: "decimal(18,2)"}
    fields = [
        {
            "name": field.name,
            "type": names.get(field.type, str(field.type)),
            "nullable": True,
            "metadata": {key.decode(): int(value) for key, value in (field.metadata or {}).items()},
        }
        for field in schema
    ]
    return {"type": "struct", "fields": fields}


def as_money(cents: Ints) -> pa.Array:
    """A decimal is stored as its cents, in two words of which the second holds the sign."""
    words = np.empty((len(cents), 2), np.int64)
    words[:, 0], words[:, 1] = cents, cents >> 63
    return pa.Array.from_buffers(MONEY, len(cents), [None, pa.py_buffer(words)])


def cents_of(money: pa.ChunkedArray) -> Ints:
    whole = money.fill_null(0).combine_chunks()
    return np.frombuffer(whole.buffers()[1], np.int64)[2 * whole.offset :: 2][: len(whole)]


def as_words(places: np.ndarray, words: Sequence[str]) -> pa.DictionaryArray:
    """Text from each row's place among `words`."""
    return pa.DictionaryArray.from_arrays(places.astype(np.int32), pa.array(words, pa.string()), safe=False)
