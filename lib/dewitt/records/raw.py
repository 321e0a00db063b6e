"""Raw rows: the Arrow tables that every source gives, and the one place where stored types are interpreted.

A column comes as `NAME__text`, or as `NAME__number` or `NAME__date` where the file has such types. A date is
its days since 1970. `_file` keys the row's `SourceFile`. Text files and workbooks add `_line`, and text files
`_misshapen`, which says why a line could not be split.
"""

from collections.abc import Collection, Iterable, Iterator, Mapping
from datetime import UTC, datetime, timedelta, tzinfo
from zoneinfo import ZoneInfo

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dewitt.core.errors import DataError
from dewitt.files.cells import NO_TEXT
from dewitt.files.text import ERROR_PATTERN, PADDING
from dewitt.records.layout import Request

BATCH_ROWS = 125_000
"""A batch has a large fixed cost, and one much longer than this no longer fits the processor's cache."""
WORDS = pa.dictionary(pa.int32(), pa.string())
_PER_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}
_ZONED_SECONDS = (-6 * 10**9, 8 * 10**9)
"""From about 1780 to 2220. Beyond, an instant is no date that we take, in any zone."""
_BITS_OF_DIGITS = {16: 11, 32: 24, 64: 53}
"""By the width of a float. It holds every whole number up to 2 to this power."""
ROUNDED_ID = r"^\d([.,]\d+)?[eE]\+\d+$|^\d[.,]\d+[eE]\d+$|^\d{16,}\.0$"
ANY_TOTAL = r"(?i)^\s*(?:grand |sub-?)?(?:totals?|sum)\b"
SIGNS_OF_A_BAD_ID = b"#:+.,"
"""A spreadsheet's error, or a number that has lost digits, has one of these."""
_SIGNS_OF_NO_ID = SIGNS_OF_A_BAD_ID + b"oOuU"
"""The label of a total has one of the letters."""
_types = pa.types


def is_text(kind: pa.DataType) -> bool:
    return str(kind).removeprefix("large_").removesuffix("_view") in ("string", "binary")


def check_readable(kind: pa.DataType, file: str, header: str) -> None:
    plain = kind.value_type if _types.is_dictionary(kind) else kind
    tests = (_types.is_null, _types.is_boolean, _types.is_date, _types.is_timestamp, _is_number, is_text)
    if not any(test(plain) for test in tests):
        raise unreadable(file, header, kind)


def unreadable(file: str, header: str, kind: object) -> DataError:
    return DataError(
        f"In {file}, {header} has the type {kind}. Write it as text, a number or a date, or leave it out."
    )


def typed(
    stored: Mapping[str, pa.Array | pa.ChunkedArray], request: Request, zoneless: Collection[str] = ()
) -> dict[str, pa.ChunkedArray]:
    """The raw columns for stored ones. `zoneless` names the instants whose own time zone was never recorded."""
    raw = {}
    for name, cells in stored.items():
        kind, wanted = cells.type, request.kind_of(name)
        if _types.is_dictionary(kind) and not is_text(kind.value_type):
            cells, kind = cells.cast(kind.value_type), kind.value_type
        if _types.is_null(kind):
            continue
        if _types.is_timestamp(kind):
            stored_zone = None if name in zoneless else kind.tz
            days = _days_of_instants(cells, (request.settings.time_zone or stored_zone) if kind.tz else "UTC")
            view, cells = ("date", days) if wanted == "date" else ("text", _date_texts(days))
        elif _types.is_date(kind) and wanted == "date":
            view, cells = "date", cells.cast(pa.date32(), safe=False).cast(pa.int32()).cast(pa.float64())
        elif _is_number(kind) and wanted == "number":
            view, cells = "number", _numbers(cells)
        else:
            view = "text"
        raw[f"{name}__{view}"] = _texts(cells, name in request.kind.ids) if view == "text" else cells
    if (prefix := request.settings.id_prefix) and (view := f"{request.kind.ids[0]}__text") in raw:
        raw[view] = with_prefix(raw[view], prefix)
    return raw


def with_prefix(ids: pa.ChunkedArray, prefix: str) -> pa.ChunkedArray:
    """A cell that is no id stays as it is, so that the checks still know it."""
    prefixed = pc.binary_join_element_wise(prefix, ids, "")
    letters = bytes_of(ids)
    if not any(sign in letters for sign in _SIGNS_OF_NO_ID):
        return prefixed
    patterns = (ERROR_PATTERN, "^#N/A$", ROUNDED_ID, ANY_TOTAL)
    return pc.if_else(
        pc.match_substring_regex(ids, "|".join(f"(?:{each})" for each in patterns)), ids, prefixed
    )


def _is_number(kind: pa.DataType) -> bool:
    return _types.is_integer(kind) or _types.is_floating(kind) or _types.is_decimal(kind)


def _numbers(cells: pa.ChunkedArray) -> pa.ChunkedArray:
    """A short float or a decimal is cast by way of text, so that it gives 0.05, and not 0.0500000007."""
    exact = _types.is_integer(cells.type) or _types.is_float64(cells.type)
    return (cells if exact else cells.cast(pa.string())).cast(pa.float64(), safe=False)


def _days_of_instants(cells: pa.ChunkedArray, zone: str | None) -> pa.Array:
    """With no zone, any instant but midnight UTC keeps its fraction of a day, for which it is rejected."""
    ticks, per_second = cells.cast(pa.int64()).fill_null(0).to_numpy(), _PER_SECOND[cells.type.unit]
    seconds = ticks // per_second
    if zone is None:
        days = seconds / 86400
    else:
        days = ((seconds if zone == "UTC" else _wall_clock(seconds, zone)) // 86400).astype(float)
    return pa.array(days, mask=np.asarray(cells.is_null()))


def _wall_clock(seconds: np.ndarray, zone: str) -> np.ndarray:
    """Python's zones are used because Arrow's have no summer time after 2037, when many pensions start."""
    there: tzinfo | None = datetime.strptime(zone, "%z").tzinfo if zone[0] in "+-" else ZoneInfo(zone)
    distinct, places = np.unique(np.clip(seconds, *_ZONED_SECONDS), return_inverse=True)
    epoch = datetime.fromtimestamp(0, UTC)
    offsets = [(epoch + timedelta(seconds=each)).astimezone(there).utcoffset() for each in distinct.tolist()]
    return seconds + np.array(offsets, "timedelta64[s]").astype(np.int64)[places]


def _date_texts(days: pa.Array) -> pa.Array:
    return pc.floor(days).cast(pa.int32(), safe=False).cast(pa.date32())


def _texts(cells: pa.ChunkedArray, is_id: bool) -> pa.ChunkedArray:
    """Whole numbers lose their decimal point, so that an id stored as 101.0 is 101.

    An id that is too long for its float has lost digits. It is spelt with an exponent, for which it is rejected.
    """
    if _types.is_decimal(cells.type):
        cells = pc.replace_substring_regex(cells.cast(pa.string()), r"^(0)E-\d+$|\.0+$", r"\1")
    elif _types.is_floating(cells.type):
        numbers = _numbers(cells)
        is_exact = pc.less(pc.abs(numbers), 2.0 ** _BITS_OF_DIGITS[cells.type.bit_width] if is_id else 1e18)
        whole = pc.and_(is_exact, pc.equal(numbers, pc.floor(numbers)))
        digits = pc.if_else(whole, numbers, 0.0).cast(pa.int64()).cast(pa.string())
        others = numbers.cast(pa.string())
        if is_id and pc.any(pc.invert(is_exact)).as_py():
            exponents = pa.array([f"{each:E}" for each in numbers.fill_null(0).to_pylist()], pa.string())
            others = pc.if_else(is_exact, others, exponents)
        cells = pc.if_else(whole, digits, pc.if_else(pc.is_nan(numbers), None, others))
    if is_id:
        cells = _clean_ids(cells.cast(pa.string()))
    else:
        cells = cells.cast(WORDS) if _types.is_dictionary(cells.type) else cells.cast(pa.string()).cast(WORDS)
    return cells


def bytes_of(texts: pa.ChunkedArray) -> bytes:
    """All the texts end to end. One look at these is far quicker than a test of each text."""
    return b"".join(letters[starts[0] : starts[-1]].tobytes() for letters, starts in buffers_of(texts))


def buffers_of(texts: pa.ChunkedArray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """For each chunk: its bytes, and where among them each text starts. The last place is where they end."""
    for chunk in filter(len, texts.chunks if isinstance(texts, pa.ChunkedArray) else [texts]):
        _, offsets, letters = chunk.buffers()
        starts = np.frombuffer(memoryview(offsets).toreadonly(), np.int32, len(chunk) + 1, 4 * chunk.offset)
        yield np.frombuffer(memoryview(letters or b"").toreadonly(), np.uint8), starts


def _clean_ids(ids: pa.ChunkedArray) -> pa.ChunkedArray:
    """Trimmed, and null where a cell says that it is empty. Most ids plainly need neither, and both are slow."""
    # As signed bytes, spaces and all that is not ASCII lie below the first visible character.
    if np.frombuffer(bytes_of(ids), np.int8).min(initial=ord("!")) < ord("!"):
        ids.validate(full=True)
        ids = pc.utf8_trim(ids, PADDING)
    if all(np.diff(starts).min() > max(map(len, NO_TEXT)) for _, starts in buffers_of(ids)):
        return ids
    nothing = pc.is_in(ids, pa.array([text for text in NO_TEXT if text != "#N/A"]))
    return pc.if_else(nothing, None, ids) if pc.any(nothing).as_py() else ids


def ids_in(raw: pa.Table, view: str) -> pa.ChunkedArray:
    return raw[view] if view in raw.column_names else pa.chunked_array([pa.nulls(len(raw), pa.string())])


def raw_table(columns: Mapping[str, pa.Array | pa.ChunkedArray], file: int, rows: int) -> pa.Table:
    return pa.table({**columns, "_file": np.full(rows, file, np.int32)})


def joined(tables: Iterable[pa.Table]) -> pa.Table:
    """Raw rows from files that may have different columns."""
    return pa.concat_tables(tables, promote_options="default")


def gathered(tables: Iterable[pa.Table], rows: int | None = None) -> Iterator[pa.Table]:
    """The same rows in fewer tables, none of which is cut."""
    held, size = [], 0
    for table in filter(len, tables):
        held.append(table)
        size += len(table)
        if size >= 0.75 * (rows or BATCH_ROWS):
            yield joined(held)
            held, size = [], 0
    if held:
        yield joined(held)


def coded_text(cells: pa.ChunkedArray) -> tuple[np.ndarray, pa.Array]:
    """Each row's place among the distinct texts, or -1 where it is null, and those texts."""
    words = cells.cast(WORDS).unify_dictionaries().combine_chunks()
    return words.indices.fill_null(-1).to_numpy(), words.dictionary
