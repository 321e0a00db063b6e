"""Open an extract: every file, of whatever kind, as one raw Spark frame with its layout."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import reduce

import pandas as pd
from pyspark.sql import Column, DataFrame, SparkSession
from pyspark.sql import functions as F

from dewitt.errors import DataError, listed
from dewitt.inforce.columns import NO_TEXT
from dewitt.inforce.duplicates import find_duplicates
from dewitt.inforce.extracts import Extract
from dewitt.inforce.large_text import TextFile, inspect_text, read_large_text
from dewitt.inforce.layout import (
    RAW_IDS,
    Layout,
    Request,
    SourceFile,
    column_warnings,
    constants_of,
    require_columns,
)
from dewitt.inforce.parquet import footer_of, read_frame, read_parquet
from dewitt.inforce.small_files import read_small
from dewitt.inforce.survey import EVIDENCE, gather_evidence, settle, surveyed_columns
from dewitt.reading.text import PADDING
from dewitt.reading.workbooks import WORKBOOK_LIMIT, is_workbook
from dewitt.spark.workers import map_batches
from dewitt.storage import files
from dewitt.storage.locations import Entry, shown

SMALL_TEXT_LIMIT = 16 * files.MEGABYTE
"""An extract with more text than this is split on Spark, where rejects have no line numbers."""

Part = tuple[DataFrame, dict[int, SourceFile]]


@dataclass(frozen=True)
class OpenExtract:
    name: str
    frame: DataFrame
    layout: Layout
    warnings: list[str]
    rows: int | None
    """Known beforehand unless there is large text."""

    def with_duplicates(self) -> "OpenExtract":
        """For jobs that see a contract's rows in different batches."""
        return replace(
            self, layout=replace(self.layout, duplicates=find_duplicates(self.frame, self.rows, self.name))
        )


def rows_in(sources: Sequence[OpenExtract]) -> int | None:
    """Their rows in all, if every one's are known beforehand."""
    known = [source.rows for source in sources if source.rows is not None]
    return sum(known) if len(known) == len(sources) else None


def union(frames: Iterable[DataFrame]) -> DataFrame:
    return reduce(lambda left, right: left.unionByName(right, allowMissingColumns=True), frames)


def open_extract(
    spark: SparkSession, extract: Extract, request: Request, deaths: pd.DataFrame | None = None
) -> OpenExtract:
    parquet, whole, large = _by_reader(extract.files)
    footers = {entry: footer_of(entry) for entry in parquet}
    typed = list(read_parquet(spark, extract, footers, request))
    small, sources = _read_on_driver(extract, whole, request)
    texts = [inspect_text(entry, request) for entry in large]
    parts = [*typed, *_text_parts(spark, extract, texts, request)]
    sources |= {key: source for _, own in parts for key, source in own.items()}
    require_columns(sources.values(), request)
    rows = len(small) + sum(footer.num_rows for footer in footers.values())
    if not rows and not large:
        raise DataError(f"{extract.name} has no records. Export it again.")

    evidence = [
        *_evidence(parts, request),
        *next(gather_evidence(iter([small]), request)).itertuples(index=False),
    ]
    if in_order := [
        sources[key].name
        for key, _, kind, _ in evidence
        if kind == "open_quote" and key not in range(len(whole))
    ]:
        parts = [*typed, *_text_parts(spark, extract, texts, request, in_order)]
        evidence = [*_evidence(parts, request), *(each for each in evidence if each[0] in range(len(whole)))]
    sources, warnings = settle(sources, evidence, request)
    warnings += column_warnings(sources.values(), request)
    if unread := [
        shown(file)
        for file in extract.passed_over
        if file.lower().endswith((".csv", ".txt", ".xlsx", ".parquet"))
    ]:
        warnings.append(
            f"These files lie beside the extract and were not read as records: {listed(unread, 5)}."
        )
    frames = [_with_clean_ids(frame) for frame, _ in parts] + (
        [_to_spark(spark, small)] if len(small) else []
    )
    return OpenExtract(
        extract.name,
        union(frames),
        Layout(request, sources, extract.as_of, deaths),
        warnings,
        None if large else rows,
    )


def open_frame(
    frame: DataFrame, request: Request, as_of: date, deaths: pd.DataFrame | None = None
) -> OpenExtract:
    """The same for a DataFrame that the user hands in."""
    raw, sources = read_frame(frame, request)
    require_columns(sources.values(), request)
    sources, warnings = settle(sources, _evidence([(raw, sources)], request), request)
    layout = Layout(request, sources, as_of, deaths)
    return OpenExtract(
        sources[0].name,
        _with_clean_ids(raw),
        layout,
        warnings + column_warnings(sources.values(), request),
        None,
    )


def _by_reader(entries: Sequence[Entry]) -> tuple[list[Entry], list[Entry], list[Entry]]:
    """Parquet, files to read on the driver, and text to split on Spark. Contents decide, and not names."""
    parquet, workbooks, text = [], [], []
    for entry in entries:
        head = (
            b"PAR1"
            if entry.name.endswith(".parquet")
            else files.read_part(entry.location, 0, min(entry.size, 4))
        )
        if head == b"PAR1":
            parquet.append(entry)
        elif is_workbook(head):
            workbooks.append(entry)
        else:
            text.append(entry)
    small = sum(entry.size for entry in text) <= SMALL_TEXT_LIMIT
    large = [entry for entry in text if not small or entry.name.endswith(".gz")]
    return parquet, workbooks + ([entry for entry in text if entry not in large] if small else []), large


def _placed(source: SourceFile, entry: Entry, extract: Extract, request: Request) -> SourceFile:
    return replace(source, constants=constants_of(extract.folder_values(entry), request, source.name))


def _read_on_driver(
    extract: Extract, entries: Sequence[Entry], request: Request
) -> tuple[pd.DataFrame, dict[int, SourceFile]]:
    frames, sources = [], {}
    for key, entry in enumerate(entries):
        raw, source = read_small(
            files.read(entry.location, "workbook", WORKBOOK_LIMIT), shown(entry.location), request
        )
        frames += [raw.assign(_file=key)] if len(raw) else []
        sources[key] = _placed(source, entry, extract, request)
    return pd.concat(frames, ignore_index=True) if frames else pd.DataFrame({"_file": []}), sources


def _text_parts(
    spark: SparkSession,
    extract: Extract,
    texts: Sequence[TextFile],
    request: Request,
    in_order: Sequence[str] = (),
) -> Iterator[Part]:
    for frame, own in read_large_text(spark, texts, in_order):
        yield frame, {key: _placed(source, entry, extract, request) for key, (entry, source) in own.items()}


def _evidence(
    parts: Iterable[tuple[DataFrame, Mapping[int, SourceFile]]], request: Request
) -> list[tuple[int, str, str, str]]:
    found = []
    for frame, _ in parts:
        if columns := surveyed_columns(frame.columns, request):
            cells = frame.select(
                *columns, *(name for name in ("_file", "_misshapen") if name in frame.columns)
            )
            found += [
                (row[0], row[1], row[2], row[3])
                for row in map_batches(cells, gather_evidence, request, EVIDENCE).collect()
            ]
    return found


def _with_clean_ids(raw: DataFrame) -> DataFrame:
    def cleaned(name: str) -> Column:
        # Trimming is slow, and an id that starts with a digit or a capital and ends in a digit needs none.
        plain = F.ascii(name).between(ord("0"), ord("Z")) & F.ascii(F.substring(name, -1, 1)).between(
            ord("0"), ord("9")
        )
        trimmed = F.btrim(name, F.lit(PADDING))
        return F.when(plain, F.col(name)).when(~trimmed.isin(*NO_TEXT), trimmed)

    absent = {RAW_IDS[0]: F.lit(None).cast("string")}
    return raw.withColumns(absent | {name: cleaned(name) for name in RAW_IDS if name in raw.columns})


def _to_spark(spark: SparkSession, raw: pd.DataFrame) -> DataFrame:
    types = {
        name: "long" if name == "_file" else "double" if name.endswith(("_line", "__number")) else "string"
        for name in raw
    }
    raw = raw.assign(
        **{
            name: raw[name].astype(object).where(raw[name].notna(), None)
            for name in raw
            if types[name] == "string"
        }
    )
    return spark.createDataFrame(raw, ", ".join(f"`{name}` {kind}" for name, kind in types.items()))
