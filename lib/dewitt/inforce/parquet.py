"""Typed data as a raw frame: Parquet files, and DataFrames that the user hands in."""

import io
import json
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from urllib.parse import unquote

import pyarrow as pa
import pyarrow.parquet as pq
import xxhash
from pyspark.sql import Column as SparkColumn
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F
from pyspark.sql import types as T

from dewitt.errors import DataError
from dewitt.inforce.columns import column_named
from dewitt.inforce.extracts import Extract
from dewitt.inforce.layout import LOADED_FORMAT, LOADED_KEY, Request, SourceFile, constants_of, match_headers
from dewitt.storage import files
from dewitt.storage.locations import Entry, path_of, pattern_of, shown

_PER_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}
_MICROS_A_DAY = 86_400_000_000
_SPARK_SCHEMA = b"org.apache.spark.sql.parquet.row.metadata"
_SPARK_TYPES = {
    "bool": T.BooleanType(),
    "float": T.FloatType(),
    "double": T.DoubleType(),
    "date32[day]": T.DateType(),
    "date64[ms]": T.DateType(),
    "uint64": T.DecimalType(20, 0),
    **dict.fromkeys(("int64", "uint32"), T.LongType()),
    **dict.fromkeys(("int8", "int16", "int32", "uint8", "uint16"), T.IntegerType()),
    **dict.fromkeys(("string", "large_string", "string_view", "binary", "large_binary"), T.StringType()),
}


def footer_of(file: Entry) -> pq.FileMetaData:
    """A file's schema and row count, without Spark."""
    tail = files.read_part(file.location, max(file.size - 8, 0), min(file.size, 8))
    length = int.from_bytes(tail[:4], "little") + 8
    try:
        if not tail.endswith(b"PAR1") or length > file.size:
            raise ValueError("it has no footer")
        footer = pq.read_metadata(
            io.BytesIO(b"PAR1" + files.read_part(file.location, file.size - length, length))
        )
        footer.schema.to_arrow_schema()
    except (pa.ArrowException, OSError, ValueError) as error:
        raise DataError(
            f"{shown(file.location)} is cut short or damaged ({error}). Copy or export it again."
        ) from error
    return footer


def file_keys(frame: DataFrame, entries: Sequence[Entry]) -> dict[int, Entry]:
    """Each file by the value that `FILE_KEY` has on its rows."""
    by_path = {re.sub("/+", "/", path_of(entry.location)): entry for entry in entries}
    keys = {}
    for url in frame.inputFiles():
        unsigned = xxhash.xxh64_intdigest(url.encode(), seed=42)
        keys[unsigned - (unsigned >> 63 << 64)] = by_path.pop(re.sub("/+", "/", path_of(unquote(url))))
    if by_path:
        raise DataError(
            f"Spark passes over {shown(by_path.popitem()[1].location)} because of its name. Rename it."
        )
    return keys


FILE_KEY = "xxhash64(input_file_name()) AS _file"


def read_parquet(
    spark: SparkSession, extract: Extract, footers: Mapping[Entry, pq.FileMetaData], request: Request
) -> Iterator[tuple[DataFrame, dict[int, SourceFile]]]:
    """A raw frame for each set of files that share a schema, since Spark cannot read differing ones together."""
    groups = defaultdict(list)
    for entry, footer in footers.items():
        notes = footer.metadata or {}
        groups[
            str(footer.schema).partition("\n")[2], notes.get(b"ARROW:schema"), notes.get(_SPARK_SCHEMA)
        ].append(entry)
    alike: dict[str, list[Entry]] = defaultdict(list)
    for (physical, _, spark_schema), entries in groups.items():
        types = footers[entries[0]].schema.to_arrow_schema().types
        alike[f"{physical} {types} {spark_schema}"] += entries
    for entries in alike.values():
        footer = footers[entries[0]]
        schema, name = footer.schema.to_arrow_schema(), shown(entries[0].location)
        stored = json.loads((footer.metadata or {}).get(_SPARK_SCHEMA, "{}")).get("fields", [])
        loaded = _is_loaded([field.get("metadata", {}) for field in stored], name)
        source = SourceFile(
            name, schema.names, match_headers(schema.names, request, name, loaded), loaded=loaded
        )
        frame = _read_alike(spark, entries, footer, source, request)
        constants: dict[str, dict[str, str]] = {}
        sources = {}
        for key, entry in file_keys(frame, entries).items():
            folder = entry.location.removesuffix(entry.name)
            if folder not in constants:
                constants[folder] = constants_of(extract.folder_values(entry), request, name, loaded)
            sources[key] = replace(source, name=shown(entry.location), constants=constants[folder])
        yield frame, sources


def _is_loaded(metadata: Sequence[Mapping[str, int]], file: str) -> bool:
    version = max((each.get(LOADED_KEY, 0) for each in metadata), default=0)
    if version > LOADED_FORMAT:
        raise DataError(
            f"{file} was loaded by a newer dewitt, at format {version}. Upgrade dewitt to read it."
        )
    return version > 0


def _read_alike(
    spark: SparkSession,
    entries: Sequence[Entry],
    footer: pq.FileMetaData,
    source: SourceFile,
    request: Request,
) -> DataFrame:
    schema = footer.schema.to_arrow_schema()
    legacy = {column.path for column in footer.schema if column.physical_type == "INT96"}
    fields, views = {}, []
    for name, place in source.places.items():
        header, kind = schema.names[place], schema.types[place]
        kind = kind.value_type if pa.types.is_dictionary(kind) else kind
        cell, stored = _quoted(header), _spark_type(kind)
        if pa.types.is_null(kind):
            continue
        if header in legacy:
            stored = T.TimestampType()
            view = _from_instant(name, F.unix_micros(cell), request.settings.time_zone, request)
        elif pa.types.is_timestamp(kind):
            scale = _PER_SECOND[kind.unit]
            micros = F.floor(cell / (scale // 10**6)) if scale > 10**6 else cell * (10**6 // scale)
            # Spark marks every instant as UTC, which says nothing of the zone whose midnight it was.
            own_zone = kind.tz if b"ARROW:schema" in (footer.metadata or {}) else None
            zone = (request.settings.time_zone or own_zone) if kind.tz else "UTC"
            stored, view = T.LongType(), _from_instant(name, micros, zone, request)
        elif stored is None:
            raise _unusable(source.name, header, kind)
        else:
            view = _view(name, cell, stored, request)
        fields[header] = T.StructField(header, stored)
        views.append(view)
    reader = spark.read.schema(T.StructType(list(fields.values())))
    whole = reader.options(recursiveFileLookup=True, ignoreCorruptFiles=False, ignoreMissingFiles=False)
    return whole.parquet(*(pattern_of(entry.location) for entry in entries)).select(*views, F.expr(FILE_KEY))


def read_frame(frame: DataFrame, request: Request) -> tuple[DataFrame, dict[int, SourceFile]]:
    """A user's DataFrame as a raw frame."""
    label, fields = "the DataFrame", frame.schema.fields
    loaded = _is_loaded([field.metadata for field in fields], label)
    source = SourceFile(
        label, frame.columns, match_headers(frame.columns, request, label, loaded), loaded=loaded
    )
    views = []
    for name, place in source.places.items():
        cell, kind = _quoted(fields[place].name), fields[place].dataType
        if isinstance(kind, T.TimestampType):
            views.append(_from_instant(name, F.unix_micros(cell), request.settings.time_zone, request))
        elif isinstance(kind, T.TimestampNTZType):
            views.append(_view(name, cell.cast("date"), T.DateType(), request))
        elif isinstance(kind, T.AtomicType | T.NullType):
            views.append(_view(name, cell, kind, request))
        else:
            raise _unusable(label, fields[place].name, kind.simpleString())
    return frame.select(*views, F.lit(0).cast("long").alias("_file")), {0: source}


def _unusable(file: str, header: str, kind: object) -> DataError:
    return DataError(
        f"In {file}, {header} has the type {kind}. Write it as text, a number or a date, or leave it out."
    )


def _quoted(header: str) -> SparkColumn:
    return F.col("`" + header.replace("`", "``") + "`")


def _spark_type(kind: pa.DataType) -> T.DataType | None:
    if pa.types.is_decimal(kind) and kind.precision <= 38:
        return T.DecimalType(kind.precision, kind.scale)
    return _SPARK_TYPES.get(str(kind))


def _kind_wanted(name: str, request: Request) -> str:
    """Codes are matched as text, whatever the column holds."""
    return (
        "text" if name in request.settings.codes else (request.columns.get(name) or column_named(name)).kind
    )


def _from_instant(name: str, micros: SparkColumn, zone: str | None, request: Request) -> SparkColumn:
    """Days in the zone, never Spark's own. With no zone, anything but midnight keeps its fraction and is rejected."""
    local = F.unix_micros(F.from_utc_timestamp(F.timestamp_micros(micros), F.lit(zone or "UTC")))
    days = F.floor(local / _MICROS_A_DAY)
    if _kind_wanted(name, request) == "date":
        return (days.cast("double") if zone else local / _MICROS_A_DAY).alias(f"{name}__date")
    return F.date_from_unix_date(days.cast("int")).cast("string").alias(f"{name}__text")


def _view(name: str, cell: SparkColumn, stored: T.DataType, request: Request) -> SparkColumn:
    """Always doubles, for Spark turns whole numbers with a null among them into Python objects, one by one."""
    wanted = _kind_wanted(name, request)
    if isinstance(stored, T.FloatType):
        cell = cell.cast("string").cast("double")  # 0.05, and not 0.0500000007
    if wanted == "date" and isinstance(stored, T.DateType):
        return F.unix_date(cell).cast("double").alias(f"{name}__date")
    if wanted == "number" and isinstance(stored, T.NumericType):
        return cell.cast("double").alias(f"{name}__number")
    text = cell.cast("string")
    if isinstance(stored, T.DecimalType):
        text = F.regexp_replace(text, r"\.0+$", "")
    elif isinstance(stored, T.FractionalType):
        whole = (F.abs(cell) < 1e18) & (cell == F.rint(cell))
        text = F.when(whole, cell.cast("long").cast("string")).when(~F.isnan(cell), text)
    return text.alias(f"{name}__text")
