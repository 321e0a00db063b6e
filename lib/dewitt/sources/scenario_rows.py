"""The cells of a file of scenarios as names, months and yields, however the file is stored."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Literal, NamedTuple, Protocol

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dewitt.core.arrays import Floats, Ints
from dewitt.core.errors import DataError
from dewitt.files.cells import NO_TEXT
from dewitt.files.numbers import parse_number
from dewitt.files.text import PADDING, evenly_spaced, is_error

LAST_MONTH = 2400
MONTH_TOLERANCE = 0.05
"""In months. It lets 0.08 of a year stand for one month."""
_HIGHEST_YIELD = 0.5


@dataclass(frozen=True)
class ScenarioLayout:
    """Where a file has each of its columns, counted from 0."""

    file: str
    headers: Sequence[str]
    scenario: int
    time: int
    unit: Literal["month", "year"]
    terms: Mapping[float, int]
    """By term in years, ascending."""
    in_percent: Collection[int]
    row_word: str = "line"

    @property
    def places(self) -> list[int]:
        return [self.scenario, self.time, *self.terms.values()]

    def error(self, line: int, message: str) -> DataError:
        return DataError(f"{self.file}, {self.row_word} {line}: {message}")

    def spelt(self, month: int) -> str:
        """A month as the file counts it."""
        return f"month {month}" if self.unit == "month" else f"year {month / 12:.4g}"


class Cells(NamedTuple):
    columns: Sequence[pa.Array]
    """For each of the layout's places: text or, from Parquet, numbers."""
    lines: Ints
    starts: Ints
    """Where reading would start, to begin with each row: a byte of text, or a row of Parquet."""
    notes: Sequence[int] = ()
    """The lines among them that were passed over as comments."""


class ScenarioTable(Protocol):
    """A file whose header has been read."""

    @property
    def layout(self) -> ScenarioLayout: ...

    def cells(self, start: int = 0, end: int | None = None) -> Iterator[Cells]:
        """A few megabytes at a time. The lines are numbered rightly only in a reading from the top."""


class Rows(NamedTuple):
    names: np.ndarray
    months: Ints
    yields: Floats
    lines: Ints
    starts: Ints
    layouts: np.ndarray
    """That of each row's file."""

    def take(self, chosen: slice | Ints) -> "Rows":
        return Rows._make(each[chosen] for each in self)

    def error(self, row: int, message: str) -> DataError:
        return self.layouts[row].error(self.lines[row], message)


def joined_rows(parts: Sequence[Rows]) -> Rows:
    return Rows._make(map(np.concatenate, zip(*parts, strict=True)))


def rows_of(cells: Cells, layout: ScenarioLayout) -> Rows:
    names, times, *columns = cells.columns
    months = _months(times, cells.lines, layout)
    yields = [
        _yields(column, place, cells.lines, layout)
        for column, place in zip(columns, layout.terms.values(), strict=True)
    ]
    return Rows(
        _names(names, cells.lines, layout),
        months,
        np.array(yields).T,
        cells.lines,
        cells.starts,
        np.full(len(months), layout, object),
    )


def _names(column: pa.Array, lines: Ints, layout: ScenarioLayout) -> np.ndarray:
    """Names that look alike are the same. A spreadsheet may write scenario 1000 as 1000.0 or as 1,000."""
    coded = column.cast(pa.string()).fill_null("").dictionary_encode()
    codes, names = coded.indices.to_numpy(), []
    for code, cell in enumerate(coded.dictionary.to_pylist()):
        name = evenly_spaced(cell)
        if name in NO_TEXT or is_error(name):
            message = f"the scenario is {_quoted(name)}. Give each row its scenario's name or number."
            raise layout.error(lines[np.argmax(codes == code)], message)
        whole = re.fullmatch(r"(\d+)(?:[.,]0{1,2})?|(\d{1,3}),(\d{3})", name)
        names.append("".join(whole.groups("")) if whole else name)
    return np.array(names, object)[codes]


def _months(column: pa.Array, lines: Ints, layout: ScenarioLayout) -> Ints:
    months = _numbers(column, layout.time, lines, layout) * (12 if layout.unit == "year" else 1)
    whole = months.round()
    if (is_faulty := (abs(months - whole) > MONTH_TOLERANCE) | (whole < 0) | (whole > LAST_MONTH)).any():
        row = int(is_faulty.argmax())
        raise layout.error(
            lines[row],
            f"the {layout.unit} is {_quoted(column[row].as_py())}. Count from 0 at the valuation date, in whole "
            f"months with no thousands separator, up to {layout.spelt(LAST_MONTH)}.",
        )
    return whole.astype(np.int64)


def _yields(column: pa.Array, place: int, lines: Ints, layout: ScenarioLayout) -> Floats:
    yields = _numbers(column, place, lines, layout)
    if place in layout.in_percent:
        is_text = pa.types.is_string(column.type)
        has_sign = pc.match_substring(column, "%").to_numpy(zero_copy_only=False) if is_text else False
        # The rounding gives 3.73 the very bits of 0.0373.
        yields = np.where(has_sign, yields, (yields / 100).round(15))
    if (is_faulty := abs(yields) > _HIGHEST_YIELD).any():
        row = int(is_faulty.argmax())
        advice = (
            ""
            if place in layout.in_percent
            else " If the file is in percent, say percent = true beside its path."
        )
        raise layout.error(
            lines[row],
            f"the yield under '{layout.headers[place]}' is {_quoted(column[row].as_py())}, which would be "
            f"{100 * yields[row]:.6g}% a year.{advice or ' Correct it.'}",
        )
    return yields


def _numbers(column: pa.Array, place: int, lines: Ints, layout: ScenarioLayout) -> Floats:
    numbers = _parsed(column)
    if (is_faulty := ~np.isfinite(numbers)).any():
        row = int(is_faulty.argmax())
        raise layout.error(
            lines[row],
            f"the cell under '{layout.headers[place]}' is {_quoted(column[row].as_py())}. Give it a number.",
        )
    return numbers


def _parsed(column: pa.Array) -> Floats:
    """NaN where a cell has no number. No yield is in thousands, so a comma can only be a decimal mark."""
    with suppress(pa.ArrowInvalid):
        return column.cast(pa.float64()).to_numpy(zero_copy_only=False)
    texts = pc.replace_substring(pc.utf8_trim(column.fill_null(""), PADDING), ",", ".")
    with suppress(pa.ArrowInvalid):
        return pc.replace_substring(texts, "%", "e-2").cast(pa.float64()).to_numpy()
    coded = texts.dictionary_encode()
    return np.array(list(map(parse_number, coded.dictionary.to_pylist())), float)[coded.indices.to_numpy()]


def _quoted(cell: object) -> str:
    text = "" if cell is None else str(cell).strip(PADDING)
    return f"'{text[:40]}'" if text else "empty"
