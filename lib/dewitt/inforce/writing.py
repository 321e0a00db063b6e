"""Records as partitioned Parquet, in the layout that the jobs read quickest."""

import io
from collections.abc import Mapping

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from dewitt.inforce.columns import Column
from dewitt.inforce.layout import LOADED_FORMAT, LOADED_KEY
from dewitt.storage import files
from dewitt.storage.locations import join, url_of


def _is_whole(column: Column) -> bool:
    return column.whole or bool(column.choices)


def _arrow_type(column: Column) -> pa.DataType:
    if _is_whole(column):
        return pa.int32()
    return {"date": pa.date32(), "number": pa.float64()}.get(column.kind, pa.string())


def for_spark(records: pd.DataFrame, columns: Mapping[str, Column]) -> pd.DataFrame:
    """Dates cross to the JVM as days, which is quicker and knows no time zone."""

    def crossing(cells: pd.Series, column: Column) -> pd.Series:
        if column.kind == "date":
            return (cells - pd.Timestamp(0).as_unit("s")) / pd.Timedelta(days=1).as_unit("s")
        return cells.astype(float) if column.kind == "number" else cells

    return pd.DataFrame({name: crossing(records[name], column) for name, column in columns.items()})


def spark_schema(columns: Mapping[str, Column]) -> str:
    return ", ".join(
        f"`{name}` {'double' if column.kind in ('date', 'number') else 'string'}"
        for name, column in columns.items()
    )


def write_blocks(rows: DataFrame, columns: Mapping[str, Column], folder: str, loaded: bool) -> None:
    """Write rows from `for_spark` into a folder for each block."""
    typed = []
    for name, column in columns.items():
        cell = F.col(name).cast("int") if column.kind == "date" or _is_whole(column) else F.col(name)
        mark = {LOADED_KEY: LOADED_FORMAT} if loaded and name == "contract_id" else {}
        typed.append(
            (F.date_from_unix_date(cell) if column.kind == "date" else cell).alias(name, metadata=mark)
        )
    rows.select(*typed).write.mode("append").partitionBy("block").parquet(url_of(folder))


def write_blocks_here(records: pd.DataFrame, columns: Mapping[str, Column], folder: str) -> None:
    """The same with no Spark, for a small book whose blocks have plain names."""
    types = {name: _arrow_type(column) for name, column in columns.items() if name != "block"}
    for block, rows in records.groupby("block"):
        content = io.BytesIO()
        pq.write_table(
            pa.table({name: pa.array(rows[name]).cast(kind) for name, kind in types.items()}),
            content,
            compression="zstd",
        )
        files.write(join(folder, f"block={block}", "part-0.parquet"), content.getvalue())
