"""Raw rows to typed records: codes, spellings, ranges and defaults, one column at a time."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from dewitt.core.findings import Code
from dewitt.files.cells import IS_AN_ERROR, code_key, loosely, read_cell
from dewitt.files.columns import EPOCH, Column
from dewitt.files.formats import Formats
from dewitt.files.text import ERROR_PATTERN, PADDING, is_failed_lookup, says_percent
from dewitt.records.batch import Batch
from dewitt.records.layout import ANOTHER_HEADER, another_header
from dewitt.records.raw import ROUNDED_ID, SIGNS_OF_A_BAD_ID, bytes_of, coded_text, ids_in

_NO_ZONE = "is an instant that is not midnight UTC, so its date depends on the zone"
_YEAR_ONE = (date.min - EPOCH).days
"""1 January of year 1 stands for never. In the Julian calendar of older Parquet files, it is two days earlier."""
_NO_DATE = np.iinfo(np.int64).min
_LOST_DIGITS = "has lost digits, as a long number does in a spreadsheet or a float; export it again as text"
_PLAIN_NUMBER = r"^[0-9]{1,15}(\.[0-9]+)?$"
_ISO_DATE = r"^(19|20)\d\d-(0[1-9]|1[0-2])-(0[1-9]|1\d|2[0-8])$"
"""A date that is sure to exist and to be in range."""


class _Origin(NamedTuple):
    """Somewhere that a column's values come from: the cells, the folders, or the default."""

    places: np.ndarray | int
    """Each row's place among the values, or -1 where this has none for it."""
    values: np.ndarray | list[str | float]
    is_default: bool = False


def conform(batch: Batch) -> None:
    """Fill `batch.records`. A cell that cannot be read rejects its row, and is never replaced by a default."""
    raw, columns = batch.raw, {}
    if "_misshapen" in batch.views:
        faults = raw["_misshapen"]
        _refuse_second_header(batch, faults)
        batch.reject(faults.is_valid().to_numpy(), "", faults.drop_null().to_pylist())
    for name, column in batch.layout.columns.items():
        if name in batch.kind.ids:
            columns[name] = pd.arrays.ArrowExtensionArray(_ids(batch, name))
        elif column.kind in ("text", "word"):
            columns[name] = _categories(batch, column)
        elif column.kind == "date" and not _is_given(batch, column):
            columns[name] = np.full(len(raw), _NO_DATE).view("datetime64[s]")
        else:
            numbers = _numbers(batch, column)
            columns[name] = _dates(numbers) if column.kind == "date" else numbers
    batch.records = pd.DataFrame(columns, copy=False)


def stated_amounts(batch: Batch) -> np.ndarray:
    """Each row's amount as the file has it, even a negative one, from the first of `kind.amounts` that it has."""
    fresh, stated = Batch(batch.raw, batch.layout), np.full(len(batch.raw), np.nan)
    for name in reversed(batch.kind.amounts):
        numbers = _numbers(fresh, replace(batch.kind.columns[name], low=-np.inf, high=np.inf, lenient=True))
        stated = np.where(
            fresh.files_have(name), np.where(fresh.defaulted.get(name, False), np.nan, numbers), stated
        )
    return stated


def _refuse_second_header(batch: Batch, faults: pa.ChunkedArray) -> None:
    """The rows below it might be read by the wrong columns, and still pass every check."""
    if (row := pc.index(faults, ANOTHER_HEADER).as_py()) >= 0:
        raise another_header(batch.files[batch.file_of[row]].name, batch.raw["_line"][row].as_py())


def _ids(batch: Batch, name: str) -> pa.ChunkedArray:
    ids = ids_in(batch.raw, f"{name}__text")
    letters = bytes_of(ids)
    if any(sign in letters for sign in SIGNS_OF_A_BAD_ID):
        batch.reject(
            pc.match_substring_regex(ids, ERROR_PATTERN).fill_null(False).to_numpy(), name, IS_AN_ERROR
        )
        batch.reject(
            pc.match_substring_regex(ids, ROUNDED_ID).fill_null(False).to_numpy(), name, _LOST_DIGITS
        )
        lookups = pc.equal(ids, "#N/A").fill_null(False).to_numpy()
        if name == batch.kind.ids[0]:
            batch.reject(lookups, name, "is a failed lookup; fill it in")
        else:
            batch.flag(
                Code.FAILED_LOOKUP, lookups, f"had #N/A in {name}, as a failed lookup leaves; fill it in"
            )
    return ids


def _is_given(batch: Batch, column: Column) -> bool:
    """Whether anything gives it values: its cells, its folders or a default."""
    name, defaults = column.name, batch.layout.request.settings.defaults
    return name in defaults or column.default is not None or any(file.has(name) for file in batch.files)


def _dates(days: np.ndarray) -> np.ndarray:
    # The least number of seconds is NumPy's "not a time", and `fmax` puts it in place of each NaN.
    return np.fmax(days * 86400, _NO_DATE).astype(np.int64).view("datetime64[s]")


def _numbers(batch: Batch, column: Column) -> np.ndarray:
    view = f"{column.name}__{column.kind}"
    values = _typed_cells(batch, column, view) if view in batch.views else np.full(len(batch.raw), np.nan)
    for origin in _origins(batch, column):
        filled = np.isnan(values) if origin.is_default else np.isnan(values) & (origin.places >= 0)
        if filled.any():
            values = np.where(
                filled, np.append(np.array(origin.values, float), np.nan)[origin.places], values
            )
        if origin.is_default:
            batch.defaulted[column.name] = filled
    if column.small:
        _check_percent(batch, column.name, values)
    return values


def _check_percent(batch: Batch, name: str, rates: np.ndarray) -> None:
    """A spreadsheet's cell that shows 3% holds 0.03, so only a larger figure is in doubt under such a header."""
    settings = batch.layout.request.settings
    says = [name in file.places and says_percent(file.headers[file.places[name]]) for file in batch.files]
    if not any(says) or name in settings.percent:
        return
    large = np.flatnonzero(np.array(says)[batch.file_of] & (np.abs(rates) >= 0.1))
    cells, coded = batch.in_file(name, pd.Index(large)), loosely(settings.codes.get(name, {}))
    bare = [place for place, cell in cells.items() if "%" not in cell and code_key(cell) not in coded]
    batch.flag(
        Code.PERCENT_IN_DOUBT,
        np.isin(np.arange(len(rates)), bare),
        f"had {name} of 0.1 or more under a header that says percent, where 0.2 may be 0.2% or 20%",
        f"[{batch.kind.section}.percent]\n{name} = true   # 0.2 is 0.2%; or false, for 20%",
    )


def _is_in_percent(batch: Batch, column: Column) -> bool:
    return column.percent and batch.layout.request.settings.percent.get(column.name, False)


def _typed_cells(batch: Batch, column: Column, view: str) -> np.ndarray:
    values = batch.raw[view].to_numpy()
    if _is_in_percent(batch, column):
        # Rounding gives 5.3% the very bits of 0.053.
        values = np.where(batch.are_loaded(), values, np.round(values / 100, 14))
    if column.zero_is_empty:
        values = np.where(values == 0, np.nan, values)
    if column.kind == "date":
        if column.open_ended:
            never = (values > column.high) | ((values <= _YEAR_ONE) & (values >= _YEAR_ONE - 2))
            values = np.where(never, np.nan, values) if never.any() else values
        batch.reject(
            np.floor(values) < values, column.name, f"{_NO_ZONE}; set {batch.kind.section}.time_zone"
        )
    least, most = np.fmin.reduce(values, initial=np.inf), np.fmax.reduce(values, initial=-np.inf)
    is_bounded = column.low <= least and most <= column.high and np.inf not in (-least, most)
    if is_bounded and not (column.choices or column.whole or column.cents):
        return values
    wild = ~(np.isnan(values) | (np.isfinite(values) & column.in_range(values)))
    if column.named and wild.any():
        # `dewitt load` stores such a word as its number.
        wild &= ~(batch.are_loaded() & np.isin(values, list(column.named)))
    if wild.any():
        batch.reject(wild & (not column.lenient), column.name, column.hint or "is not a number")
        values = np.where(wild, np.nan, values)
    return values


def _categories(batch: Batch, column: Column) -> pd.Categorical:
    known = {word: place for place, word in enumerate(column.vocabulary)}
    values = None
    for origin in _origins(batch, column):
        places = [-1 if word is None else known.setdefault(str(word), len(known)) for word in origin.values]
        found = np.array([*places, -1], np.min_scalar_type(-len(known) - 2)).take(origin.places)
        values = found if values is None else np.where(values < 0, found, values)
    codes = np.full(len(batch.raw), np.int8(-1) if values is None else values)
    return pd.Categorical.from_codes(codes, pd.Index(list(known), dtype=object), validate=False)


def _origins(batch: Batch, column: Column) -> Iterator[_Origin]:
    """The first to have a value for a row wins: the cell, its folder, then the default."""
    name, request = column.name, batch.layout.request
    if f"{name}__text" in batch.views:
        codes, cells = coded_text(batch.raw[f"{name}__text"])
        styles = [(file.formats, file.loaded) for file in batch.files]
        for style in dict.fromkeys(styles):
            alike = np.array([each == style for each in styles])
            places = codes if alike.all() else np.where(alike[batch.file_of], codes, -1)
            yield _Origin(places, _read(batch, column, places, cells, *style))
    for loaded in {file.loaded for file in batch.files if name in file.constants}:
        has = np.array([name in file.constants and file.loaded == loaded for file in batch.files])
        places = np.where(has[batch.file_of], batch.file_of, -1)
        cells = pa.array([file.constants.get(name, "") for file in batch.files])
        yield _Origin(places, _read(batch, column, places, cells, Formats(), loaded))
    if name in request.settings.defaults:
        cells, everywhere = pa.array([request.settings.defaults[name]]), np.zeros(len(batch.raw), np.int8)
        yield _Origin(0, _read(batch, column, everywhere, cells, Formats(), True), is_default=True)
    elif column.default is not None:
        yield _Origin(0, [column.default], is_default=True)


def _read(
    batch: Batch, column: Column, codes: np.ndarray, cells: pa.Array, formats: Formats, loaded: bool
) -> np.ndarray:
    """The value of each distinct cell. The rows whose `codes` point at a faulty one are rejected."""
    request = batch.layout.request
    meanings = {} if loaded else request.settings.codes.get(column.name, {})
    folded = loosely(meanings)
    first_year = request.first_year_of(column.name)
    in_percent = _is_in_percent(batch, column) and not loaded
    plain = pa.nulls(len(cells), pa.string()) if meanings or in_percent else cells
    values, faults = _plain_values(column, plain, formats), {}
    lookups: list[int] = []
    others = np.flatnonzero(pd.isna(values))
    for place, cell in zip(others, cells.take(others).to_pylist(), strict=True):
        if meanings and (meant := meanings.get(cell.strip(PADDING), folded.get(code_key(cell)))) is not None:
            values[place], fault = read_cell(column, meant, Formats())
        else:
            sign = "%" * (in_percent and cell.rstrip(PADDING)[-1:].isdigit())
            values[place], fault = read_cell(column, cell + sign, formats, first_year)
            lookups += [int(place)] if is_failed_lookup(cell) else []
        if fault and not column.lenient:
            can_be_a_code = column.kind == "word" and fault != IS_AN_ERROR
            faults[place] = (
                f"{fault}; correct it, or add it to {batch.kind.section}.codes" if can_be_a_code else fault
            )
    if lookups and not column.lenient:
        what = f"had #N/A in {column.name}, as a failed lookup leaves; fill it in, or say that it means empty"
        batch.flag(Code.FAILED_LOOKUP, np.isin(codes, lookups), what, "", column.name)
    if faults:
        rows = np.flatnonzero(np.isin(codes, list(faults)))
        batch.reject(rows, column.name, [faults[place] for place in codes[rows]])
    return values


def _plain_values(column: Column, cells: pa.Array, formats: Formats) -> np.ndarray:
    """Read at once the cells that are plainly written and in range. The rest stay empty, to be read one by one."""
    if column.kind == "date" and not formats.date_format:
        plain = pc.if_else(pc.match_substring_regex(cells, _ISO_DATE), cells, None)
        numbers = plain.cast(pa.date32()).cast(pa.int32())
    elif column.kind == "number" and formats.decimal_mark == "." and not column.zero_is_empty:
        numbers = pc.if_else(pc.match_substring_regex(cells, _PLAIN_NUMBER), cells, None)
    else:
        return np.full(len(cells), None)
    values = numbers.cast(pa.float64()).to_numpy(zero_copy_only=False)
    return np.where(column.in_range(values), values, np.nan)
