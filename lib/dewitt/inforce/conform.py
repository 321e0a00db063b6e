"""Raw rows to typed records: codes, spellings, ranges and defaults, one column at a time."""

from collections.abc import Iterator
from datetime import date
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from dewitt.inforce.batch import Batch, coded
from dewitt.inforce.cells import read_cell
from dewitt.inforce.columns import EPOCH, Column
from dewitt.inforce.layout import IDS
from dewitt.inforce.survey import first_year_of
from dewitt.reading.conventions import Conventions
from dewitt.reading.numbers import parse_number
from dewitt.reading.text import PADDING

_NO_ZONE = "is an instant that is not midnight UTC, so its date depends on the zone; set inforce.time_zone"


def conform(batch: Batch) -> None:
    """Fill `batch.records`. A cell that cannot be read rejects its row, and is never replaced by a default."""
    raw, columns = batch.raw, {}
    if "_misshapen" in raw:
        faults = raw["_misshapen"].dropna()
        batch.reject(faults.index, "", faults.tolist())
    for name, column in batch.layout.columns.items():
        if name in IDS:
            view = f"{name}__text"
            columns[name] = raw[view].to_numpy(object) if view in raw else np.full(len(raw), None)
        elif column.kind in ("text", "word"):
            columns[name] = _categories(batch, column)
        else:
            numbers = _numbers(batch, column)
            columns[name] = as_dates_from_days(numbers) if column.kind == "date" else numbers
    batch.records = pd.DataFrame(columns, copy=False)


def as_dates_from_days(days: np.ndarray) -> np.ndarray:
    with np.errstate(invalid="ignore"):
        seconds = days.astype(np.int64) * 86400
    return np.where(np.isnan(days), np.iinfo(np.int64).min, seconds).view("datetime64[s]")


def _numbers(batch: Batch, column: Column) -> np.ndarray:
    view = f"{column.name}__{column.kind}"
    values = (
        batch.raw[view].to_numpy(float, copy=True) if view in batch.raw else np.full(len(batch.raw), np.nan)
    )
    if view in batch.raw:
        if column.zero_is_empty:
            values[values == 0] = np.nan
        if column.open_ended:
            values[(values > column.high) | (values == (date.min - EPOCH).days)] = np.nan
        given = ~np.isnan(values)
        if column.kind == "date":
            batch.reject(given & (np.floor(values) != values), column.name, _NO_ZONE)
        wild = given & ~(np.isfinite(values) & column.in_range(values))
        batch.reject(wild, column.name, column.hint or "is not a number")
        values[wild] = np.nan
    for is_default, codes, read in _readings(batch, column):
        filled = np.isnan(values) & (codes >= 0)
        values = np.where(filled, np.array([*read, None], float)[codes], values)
        if is_default:
            batch.defaulted[column.name] = filled
    return values


def _categories(batch: Batch, column: Column) -> pd.Categorical:
    known = {word: place for place, word in enumerate(column.vocabulary)}
    values = np.full(len(batch.raw), -1, np.int32)
    for _, codes, read in _readings(batch, column):
        places = np.array(
            [*(-1 if word is None else known.setdefault(word, len(known)) for word in read), -1], np.int32
        )
        values = np.where(values < 0, places[codes], values)
    return pd.Categorical.from_codes(values, pd.Index(list(known), dtype=object), validate=False)


def _readings(batch: Batch, column: Column) -> Iterator[tuple[bool, np.ndarray, list[Any]]]:
    """The sources of a column's values, the first to have one winning: the cell, its folder, then the default.

    Each gives the distinct values, and every row's place among them or -1.
    """
    name, request = column.name, batch.layout.request
    styles = [(file.conventions, file.loaded) for file in batch.files]
    if f"{name}__text" in batch.raw:
        codes, cells = coded(batch.raw[f"{name}__text"])
        for style in dict.fromkeys(styles):
            own = np.where(np.array([each == style for each in styles])[batch.file_of], codes, -1)
            yield False, own, _read(batch, column, own, list(cells), *style)
    for loaded in {file.loaded for file in batch.files if name in file.constants}:
        has = np.array([name in file.constants and file.loaded == loaded for file in batch.files])
        own = np.where(has[batch.file_of], batch.file_of, -1)
        cells = [file.constants.get(name, "") for file in batch.files]
        yield False, own, _read(batch, column, own, cells, Conventions(), loaded)
    everywhere = np.zeros(len(batch.raw), np.int8)
    if name in request.settings.defaults:
        cells = [request.settings.defaults[name]]
        yield True, everywhere, _read(batch, column, everywhere, cells, Conventions(), True)
    elif column.default is not None:
        yield True, everywhere, [column.default]


def _read(
    batch: Batch, column: Column, codes: np.ndarray, cells: list[str], conventions: Conventions, plain: bool
) -> list[Any]:
    request = batch.layout.request
    meanings = {} if plain else request.settings.codes.get(column.name, {})
    folded = {_code_key(code): text for code, text in meanings.items()}
    first_year = first_year_of(column.name, request)

    def read(cell: str) -> tuple[Any, str]:
        if meanings and (meant := meanings.get(cell.strip(PADDING), folded.get(_code_key(cell)))) is not None:
            return read_cell(column, meant, Conventions())
        if column.kind == "date":
            return _read_date(column, cell, conventions, first_year)
        return read_cell(column, cell, conventions)

    results = [read(cell) for cell in cells]
    if any(fault for _, fault in results):
        faults = np.array([*(fault for _, fault in results), ""], object)[codes]
        batch.reject(faults != "", column.name, faults[faults != ""].tolist())
    return [value for value, _ in results]


def _code_key(code: str) -> str:
    text = code.strip(PADDING).casefold()
    return text.partition(".")[0] if "." in text and (parse_number(text) or 0.5) % 1 == 0 else text


@lru_cache(maxsize=1 << 18)
def _read_date(
    column: Column, cell: str, conventions: Conventions, first_year: int | None
) -> tuple[Any, str]:
    """The same dates come in batch after batch."""
    return read_cell(column, cell, conventions, first_year)
