"""Large text files, split into raw rows on Spark. Only their first lines are read on the driver."""

import zlib
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, groupby, islice

import numpy as np
import pandas as pd
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F

from dewitt.errors import DataError
from dewitt.inforce.layout import Request, SourceFile
from dewitt.inforce.parquet import FILE_KEY, file_keys
from dewitt.inforce.text_files import TextShape, raw_rows, shape_of
from dewitt.reading.delimited import split_rows
from dewitt.reading.text import PADDING, decode, encoding_of, lines_of
from dewitt.spark.workers import map_batches
from dewitt.storage import files
from dewitt.storage.locations import Entry, pattern_of, shown

_HEAD = 256 << 10
_BATCH = 50_000
_JAVA_NAMES = {
    "utf-16-le": "UTF-16LE",
    "utf-16-be": "UTF-16BE",
    "utf-32-le": "UTF-32LE",
    "utf-32-be": "UTF-32BE",
}


@dataclass(frozen=True)
class TextFile:
    entry: Entry
    shape: TextShape
    encoding: str | None
    """None for UTF-8, with Windows-1252 for a line that is not: the first lines cannot speak for the rest."""


def inspect_text(entry: Entry, request: Request) -> TextFile:
    head = files.read_part(entry.location, 0, min(entry.size, _HEAD))
    name = shown(entry.location)
    if entry.name.endswith(".gz"):
        try:
            head = zlib.decompressobj(wbits=31).decompress(head, _HEAD)
        except zlib.error as error:
            raise DataError(f"{name} is not a sound gzip file ({error}). Copy it again.") from error
    seen = encoding_of(head)
    encoding = seen if seen in _JAVA_NAMES else request.settings.encoding
    return TextFile(entry, shape_of(lines_of(decode(head, encoding)), name, request), encoding)


def read_large_text(
    spark: SparkSession, texts: Sequence[TextFile], in_order: Sequence[str] = ()
) -> Iterator[tuple[DataFrame, dict[int, tuple[Entry, SourceFile]]]]:
    """Raw frames. The files named by `in_order` have cells that span lines, so one task reads each whole."""
    groups = defaultdict(list)
    for text in texts:
        name = text.shape.source.name
        groups[_JAVA_NAMES.get(text.encoding or ""), name if name in in_order else ""].append(text)
    for (wide, alone), group in groups.items():
        options = {"encoding": wide, "lineSep": "\n"} if wide else {}
        reader = spark.read.options(
            recursiveFileLookup=True, ignoreCorruptFiles=False, ignoreMissingFiles=False, **options
        )
        lines = reader.text([pattern_of(text.entry.location) for text in group])
        by_entry = {text.entry: text for text in group}
        keyed = {key: by_entry[entry] for key, entry in file_keys(lines, list(by_entry)).items()}
        lines = lines.select(F.col("value").cast("binary").alias("line"), F.expr(FILE_KEY))
        names = [
            *dict.fromkeys(f"{name}__text" for text in group for name in text.shape.source.places),
            "_misshapen",
        ]
        schema = ", ".join(f"`{name}` string" for name in names) + ", _file long"
        frame = map_batches(lines.coalesce(1) if alone else lines, _split, (keyed, names), schema)
        yield frame, {key: (text.entry, text.shape.source) for key, text in keyed.items()}


def _split(
    batches: Iterator[pd.DataFrame], shared: tuple[dict[int, TextFile], list[str]]
) -> Iterator[pd.DataFrame]:
    texts, names = shared
    pairs = chain.from_iterable(zip(batch["_file"].tolist(), batch["line"], strict=True) for batch in batches)
    for key, own in groupby(pairs, key=lambda pair: pair[0]):
        shape, encoding = texts[key].shape, texts[key].encoding
        lines = (decode(bytes(line), encoding).rstrip("\r") for _, line in own)
        rows = split_rows(
            (line for line in lines if line.strip(PADDING) not in shape.top),
            shape.source.separator,
            shape.width,
        )
        while some := list(islice(rows, _BATCH)):
            raw = raw_rows(some, shape)
            yield pd.DataFrame({name: raw.get(name) for name in names}, index=raw.index).assign(
                _file=np.int64(key)
            )
