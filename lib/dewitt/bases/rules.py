"""Rules files, which choose a table or a rate from a record's columns."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from dewitt.bases.curve_settings import CurveOptions
from dewitt.bases.curves import Curves, rate_in
from dewitt.bases.matching import first_match, first_overlap
from dewitt.core.arrays import Floats, Ints
from dewitt.core.calendar import as_dates
from dewitt.core.errors import ConfigError, listed
from dewitt.core.findings import InputAudit
from dewitt.files.cells import code_key, loosely, read_cell
from dewitt.files.columns import EPOCH, Column, date_column
from dewitt.files.fields import HIGHEST_RATE, Text
from dewitt.files.rows import Row, Sheet
from dewitt.files.sheets import read_sheet
from dewitt.files.store import MEGABYTE
from dewitt.files.toml import Section, spelt
from dewitt.records.inforce.batch import labels
from dewitt.records.inforce.columns import COLUMNS, column_named
from dewitt.records.kinds import RecordKind, by_name

RULES_LIMIT = 10 * MEGABYTE
MOST_RULES = 100_000
MOST_CURVES = 250
"""Each takes 3 MB in every task."""
_FILE = re.compile(r"(?i).+\.[a-z]{3,4}(?:#.+)?")
RULES = RecordKind(
    "rules",
    "basis",
    by_name(
        Column("mortality", "text"),
        Column("interest", "number"),
        Column("curve_date", "date"),
        Column("priority", "number"),
        *(Column(name, "text", lenient=True) for name in ("note", "notes", "comment", "comments", "remarks")),
    ),
)
"""Any other column of a rules file tests an in-force column."""
_BOUND = re.compile(r"(.+)_(from|to)")
_ANY_VALUE = -1e300
"""The lowest bound of a rule that wants a value. An empty cell, which is minus infinity, lies below it."""


class RulesSettings(Section):
    rules: Text
    percent: bool | None = None
    day_first: bool | None = None
    curves: CurveOptions = CurveOptions()
    """For every curve that its rules name."""

    @property
    def given(self) -> dict[str, object]:
        return self.model_dump(exclude={"curves"}) | {"curves": self.curves.given or None}


@dataclass(frozen=True, eq=False)
class Rules:
    """In order of priority. Text is numbered in `words`.

    Case plays no part, nor do leading zeros unless rules differ by them.
    """

    file: str
    columns: list[Column]
    words: dict[str, dict[str, int]]
    low: Floats
    high: Floats
    answers: list[Any]
    """Each rule's name of a mortality, or its rate, or its `Curves`."""
    rows: list[Row]
    audit: InputAudit

    def match(self, records: pd.DataFrame) -> Ints:
        """Each record's rule, or -1."""
        values = []
        for column in self.columns:
            cells = records[column.name]
            if column.name in self.words:
                text = labels(cells, "").array
                exact, loose = self.words[column.name], loosely(self.words[column.name])
                known = [
                    exact.get(word.casefold(), loose.get(code_key(word), -1)) for word in text.categories
                ]
                values.append(np.array(known, float).take(text.codes))
            else:
                numbers = as_dates(cells).view(np.int64) // 86400 if column.kind == "date" else cells
                values.append(np.where(cells.isna(), -np.inf, numbers))
        return first_match(values, len(records), self.low, self.high)

    def asks_for(self, name: str) -> np.ndarray:
        """Which rules depend on a column."""
        return np.array([name in row.cells for row in self.rows])

    def described(self, rule: int) -> str:
        row = self.rows[rule]
        return f"{self.file}, line {row.line}: " + ", ".join(
            f"{name} {cell}" for name, cell in row.cells.items()
        )


def _no_curves(name: str) -> Curves:
    raise ConfigError(f"{name} is named as a curve, and these rules cannot have one. Give a rate.")


def parse_rules(
    data: bytes, settings: RulesSettings, answer: str, curves_in: Callable[[str], Curves] = _no_curves
) -> Rules:
    """`answer` is the column that the basis needs: mortality or interest. `curves_in` reads a file that one names."""
    file = settings.rules

    def remedy(**more: object) -> str:
        return f"{answer} = {spelt(settings.given | more)}"

    known = [*RULES.columns, *COLUMNS, *(f"{name}_{side}" for name in COLUMNS for side in ("from", "to"))]
    sheet = read_sheet(data, file, dict.fromkeys(known, ()), [answer], f"{answer}.rules", _holds_free_text)
    if answer not in sheet.columns:
        raise ConfigError(
            f"{file} has the columns {listed(sheet.columns)}. Add one named {answer}, for each rule's answer."
        )
    if len(sheet.rows) > MOST_RULES:
        raise ConfigError(
            f"{file} has {len(sheet.rows):,} rules, and the limit is {MOST_RULES:,}. "
            f"Give the {answer} in an in-force column."
        )
    tests = {header: _test_of(header, sheet) for header in sheet.columns if header not in RULES.columns}
    columns = {column.name: column for column, side in sorted(tests.values(), key=lambda test: test[1] != "")}
    tests = {header: (columns[column.name], side) for header, (column, side) in tests.items()}
    sheet, named = _without_curve_files(sheet)
    typed = [replace(column, name=header) for header, (column, _) in tests.items()]
    sheet = sheet.with_columns(
        [*typed, RULES.columns["interest"], RULES.columns["curve_date"]], settings.day_first, remedy
    )
    if answer == "interest":
        sheet = sheet.with_rates(["interest"], settings.percent, remedy(percent=False) + "   # or true")

    rows = sorted((_with_names(sheet, row, tests) for row in sheet.rows), key=lambda row: _rank(sheet, row))
    words: dict[str, dict[str, int]] = {
        name: {} for name, column in columns.items() if column.kind in ("text", "word")
    }
    places = {name: place for place, name in enumerate(columns)}
    low = np.full((len(rows), len(columns)), -np.inf)
    high = np.full((len(rows), len(columns)), np.inf)
    for number, row in enumerate(rows):
        for header in tests.keys() & row.cells.keys():
            column, side = tests[header]
            at = (number, places[column.name])
            value = _value(sheet, row, header, column, words)
            low[at] = max(low[at], _ANY_VALUE if side == "to" else value)
            high[at] = min(high[at], np.inf if side == "from" else value)
            if low[at] > high[at]:
                raise sheet.error(
                    row, f"{column.name}_from is after {column.name}_to, so nothing can match. Swap them."
                )
    if pair := first_overlap(low, high, np.array([_rank(sheet, row) for row in rows])):
        raise ConfigError(
            f"{file}: the rules on lines {rows[pair[0]].line} and {rows[pair[1]].line} overlap. "
            "Bounds are inclusive. "
            "Narrow one, or rank them in a priority column, where 1 wins."
        )
    locked_in = cache(lambda name, day: curves_in(name).locked_in(day))

    def interest_of(row: Row) -> float | Curves:
        day = sheet.date(row, "curve_date") if "curve_date" in row.cells else None
        if row.line not in named:
            if day:
                raise sheet.error(
                    row, "curve_date is given, and interest names no file of a curve. Correct one."
                )
            return rate_in(sheet, row, "interest")
        try:
            return locked_in(named[row.line], day) if day else curves_in(named[row.line])
        except ConfigError as error:
            raise sheet.error(row, str(error)) from error

    answers = [sheet.text(row, answer) if answer == "mortality" else interest_of(row) for row in rows]
    if len({each for each in answers if isinstance(each, Curves)}) > MOST_CURVES:
        raise ConfigError(
            f"{file} has over {MOST_CURVES} curves. Lock in one for each quarter or year of issue."
        )
    rows = [
        replace(row, cells=row.cells | {"interest": named[row.line]}) if row.line in named else row
        for row in rows
    ]
    # Both answers count as used, since either may show the file's decimal mark.
    audit = sheet.audit(
        [*tests, *RULES.columns], remarks=RULES.columns.keys() - {answer, "curve_date", "priority"}
    )
    return Rules(file, list(columns.values()), words, low, high, answers, rows, audit)


def _without_curve_files(sheet: Sheet) -> tuple[Sheet, dict[int, str]]:
    """The sheet with only rates in its column of interest, and by line the files that were named there."""
    named = {
        row.line: cell
        for row in sheet.rows
        if isinstance(cell := row.cells.get("interest"), str) and _FILE.fullmatch(cell)
    }
    rows = [
        replace(row, cells={name: cell for name, cell in row.cells.items() if name != "interest"})
        if row.line in named
        else row
        for row in sheet.rows
    ]
    return replace(sheet, rows=rows), named


def _holds_free_text(header: str) -> bool:
    return (
        header not in RULES.columns and not _BOUND.fullmatch(header) and column_named(header).kind == "text"
    )


def _with_names(sheet: Sheet, row: Row, tests: dict[str, tuple[Column, str]]) -> Row:
    """NA and None are names in a column of text, as in the in-force. Taken for empty, they would match anything."""
    exact = {
        header: text for header, text in row.doubtful.items() if header in tests and not tests[header][1]
    }
    for header, text in exact.items():
        if tests[header][0].kind != "text" and text.lower() == "none":
            raise sheet.error(
                row,
                f"{header} is '{text}', and a rule cannot ask for an empty cell. Leave it empty to match "
                "anything, and rank the rule last in a priority column.",
            )
    names = {header: text for header, text in exact.items() if tests[header][0].kind == "text"}
    return replace(row, cells=row.cells | names) if names else row


def _rank(sheet: Sheet, row: Row) -> float:
    return sheet.number(row, "priority") if "priority" in row.cells else 1e300


def _test_of(header: str, sheet: Sheet) -> tuple[Column, str]:
    """The in-force column that a header tests, and the side that it bounds, if any."""
    bound = _BOUND.fullmatch(header)
    if header in COLUMNS or not bound:
        return column_named(header), ""
    name, side = bound.groups()
    if name in COLUMNS:
        if COLUMNS[name].kind not in ("number", "date"):
            raise ConfigError(
                f"{sheet.file} has the column {header}, and only dates and numbers can be bounded. "
                f"Use {name}."
            )
        return COLUMNS[name], side
    cells = [
        row.cells[each] for row in sheet.rows for each in (f"{name}_from", f"{name}_to") if each in row.cells
    ]
    dated = "date" in name.split("_") or any(
        isinstance(cell, date) or re.search(r"\d[-/]\w+[-/]\d", str(cell)) for cell in cells
    )
    return date_column(name) if dated else Column(name, "number", percent=True), side


def _value(sheet: Sheet, row: Row, header: str, column: Column, words: dict[str, dict[str, int]]) -> float:
    text = sheet.text(row, header)
    if column.kind == "date":
        return (sheet.date(row, header) - EPOCH).days
    if column.kind == "number" and not (column.words and text[0].isalpha()):
        return rate_in(sheet, row, header) if column.high == HIGHEST_RATE else sheet.number(row, header)
    value, fault = read_cell(column, text, sheet.formats)
    if fault:
        raise sheet.error(
            row,
            f"{header} is '{text}', which {fault.partition(';')[0]}. "
            "Correct it, or leave it empty to match anything.",
        )
    if column.kind == "number":
        return float(value or 0)
    return words[column.name].setdefault(str(value).casefold(), len(words[column.name]))
