"""A user's bond averages, and tables of published VM-V rates, as people keep them."""

import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from decimal import Decimal
from typing import TypeVar

from dewitt.core.errors import ConfigError, listed
from dewitt.files.columns import Column
from dewitt.files.dates import dates_it_may_be
from dewitt.files.fields import HIGHEST_RATE
from dewitt.files.locations import name_of
from dewitt.files.rows import Row, Sheet
from dewitt.files.sheets import read_sheet
from dewitt.files.text import key_for, says_made_up
from dewitt.files.workbooks import text_of
from dewitt.records.inforce.columns import COLUMNS

BUCKETS = COLUMNS["rate_bucket"].vocabulary
QUARTER_POINT, BASIS_POINT = Decimal("0.0025"), Decimal("0.0001")
Warn = Callable[[str], None]

_YEAR = Column("year", "number", low=1900, high=2199, whole=True, hint="is not a year from 1900 to 2199")
_NOTES = dict.fromkeys(("source", "note", "notes", "comment", "comments", "remarks"), ())
_BOND_HEADERS = {
    "year": ("issue_year", "year of issue", "calendar year", "calendar year of issue"),
    "bond_average": (
        *("bond_average_percent", "bond_average_pct", "average", "bond yield", "corporate bond average"),
        *("yield", "reference rate", "reference interest rate", "R", "12 month average", "Moody's average"),
    ),
    "fixed_rate": (),
    **_NOTES,
}
_RATE_HEADERS = {
    "quarter": ("qtr", "calendar quarter", "period"),
    "year": ("calendar year",),
    "date": (
        *("day", "premium_date", "premium determination date", "premium_date_from", "effective date"),
        *("from", "start", "start date"),
    ),
    "to": ("premium_date_to", "end", "end date", "through"),
    "bucket": ("rate_bucket", "valuation rate bucket"),
    "rate": (
        *("interest", "interest rate", "valuation rate", "valuation interest rate", "maximum rate"),
        *("statutory maximum valuation interest rate", "rate_percent", "rate_pct"),
    ),
    "jumbo": (),
    **{each: (f"bucket {each}", f"rate {each}", f"valuation rate bucket {each}") for each in BUCKETS},
    **_NOTES,
}
_QUARTERS = (
    re.compile(r"(?P<year>\d{4})(?:q|qtr|quarter)(?P<quarter>[1-4])"),
    re.compile(r"(?P<year>\d{4})(?P<quarter>[1-4])q"),
    re.compile(r"(?:q|qtr|quarter)(?P<quarter>[1-4])(?P<year>\d{4}|\d\d)"),
    re.compile(r"(?P<quarter>[1-4])(?:st|nd|rd|th)?(?:q|qtr|quarter)(?P<year>\d{4}|\d\d)"),
)


@dataclass(frozen=True)
class BondYear:
    year: int
    rate: Decimal
    is_fixed: bool
    """Whether `rate` is the valuation rate itself, as it was before the formula, and not a bond average."""
    source: str
    where: str

    @property
    def name(self) -> str:
        return str(self.year)


@dataclass(frozen=True)
class PublishedRate:
    first: date
    last: date
    bucket: str
    rate: Decimal
    source: str
    where: str

    @property
    def is_jumbo(self) -> bool:
        return self.first == self.last

    @property
    def period(self) -> str:
        return str(self.first) if self.is_jumbo else quarter_name(self.first)

    @property
    def name(self) -> str:
        return f"{self.period}, bucket {self.bucket}"


Figure = TypeVar("Figure", BondYear, PublishedRate)


def quarter_name(day: date) -> str:
    return f"{day.year}Q{(day.month + 2) // 3}"


def percent(rate: Decimal) -> str:
    return f"{(100 * rate).normalize():f}%"


def each_once(figures: Iterable[Figure]) -> list[Figure]:
    """In order of time. Files may overlap, where they agree."""
    found: dict[str, Figure] = {}
    for each in figures:
        first = found.setdefault(each.name, each)
        if replace(each, source=first.source, where=first.where) != first:
            raise ConfigError(
                f"{each.name} has {percent(first.rate)} in {first.where}, and {percent(each.rate)} in {each.where}. "
                "Keep one."
            )
    return [found[name] for name in sorted(found)]


def bond_years(data: bytes, name: str, warn: Warn) -> list[BondYear]:
    sheet = read_sheet(data, name, _BOND_HEADERS, ["year"])
    columns = [column for column in ("bond_average", "fixed_rate") if column in sheet.columns]
    if "year" not in sheet.columns or not columns:
        raise _lacking(sheet, "year and bond_average, with a row for each year")
    sheet = sheet.with_formats(columns)
    _account_for(sheet, _BOND_HEADERS, columns, warn)
    years = []
    for row, column, rate in _rates(sheet, columns):
        if {"bond_average", "fixed_rate"} <= row.cells.keys():
            raise sheet.error(row, "it has both a bond_average and a fixed_rate. Keep one.")
        year = int(sheet.figure(row, _YEAR))
        years.append(BondYear(year, rate, column == "fixed_rate", *_origin(sheet, row)))
    return years


def published_rates(
    data: bytes, name: str, is_daily: bool, day_first: bool | None, warn: Warn
) -> list[PublishedRate]:
    sheet = read_sheet(data, name, _RATE_HEADERS, [])
    long, columns = _one_rate_to_a_row(sheet)
    if is_daily and "date" not in long.columns:
        raise _lacking(sheet, "date, since the rates of jumbo contracts are by day")
    if not {"date", "quarter"} & {*long.columns}:
        raise _lacking(sheet, "quarter, with cells such as 2026Q4")
    long = long.with_formats(["rate"], ["date", "to"] if is_daily else [], day_first)
    _account_for(replace(sheet, findings=long.findings), _RATE_HEADERS, columns, warn)
    rates = []
    for row, _, rate in _rates(long, ["rate"]):
        first, last = (_day if is_daily else _quarter)(long, row)
        _check_kind(long, row, rate, is_daily)
        rates.append(PublishedRate(first, last, _bucket(long, row), rate, *_origin(sheet, row)))
    looks_quarterly = all(_opens_a_quarter(each.first) and not each.rate % QUARTER_POINT for each in rates)
    if is_daily and looks_quarterly and len(rates) > 1:
        raise ConfigError(
            f"{sheet.file} is given as daily rates, but each date opens a quarter, and each rate is a multiple "
            "of 0.25%. Give it as quarterly rates."
        )
    return rates


def _lacking(sheet: Sheet, wanted: str) -> ConfigError:
    return ConfigError(f"{sheet.file} has the columns {listed(sheet.headers.values())}. It needs {wanted}.")


def _one_rate_to_a_row(sheet: Sheet) -> tuple[Sheet, list[str]]:
    """The sheet in the long layout, and the columns that held the rates."""
    buckets = {name: {"bucket": name} for name in BUCKETS if name in sheet.columns}
    periods = {
        name: {"quarter": header, "date": header} if dates_it_may_be(header) else {"quarter": header}
        for name, header in sheet.headers.items()
        if name not in _RATE_HEADERS and re.search(r"\d", header)
    }
    down = {"bucket", "rate"}.intersection(sheet.columns)
    if len(down) == 2 and not buckets:
        return sheet, ["rate"]
    across = buckets if not down else periods if down == {"bucket"} and not buckets else {}
    if not across:
        raise _lacking(sheet, "either bucket and rate, or A, B, C and D")
    rows = [
        replace(row, cells=row.cells | labels | {"rate": row.cells[name]})
        for row in sheet.rows
        for name, labels in across.items()
        if name in row.cells
    ]
    headers = sheet.headers | {name: name for labels in across.values() for name in labels}
    return replace(sheet, rows=rows, headers=headers), [*across]


def _account_for(sheet: Sheet, known: Collection[str], rates: Collection[str], warn: Warn) -> None:
    """There is no config here to accept a stop, so it is an error."""
    for each in sheet.audit([*known, *rates], remarks=_NOTES).findings:
        if each.kind == "stop":
            raise ConfigError(each.message)
        warn(each.message)
    if empty := [row.line for row in sheet.rows if row.cells.keys().isdisjoint(rates)]:
        warn(f"{sheet.file} has no rate on line {listed(empty)}, so no rule was made from there.")


def _rates(sheet: Sheet, columns: Sequence[str]) -> Iterator[tuple[Row, str, Decimal]]:
    """Every rate lies between 0.25% and 25%, so 4.5 can only be a percentage, and 0.045 only a decimal."""
    cells = [(row, column) for row in sheet.rows for column in columns if column in row.cells]
    if not cells:
        raise ConfigError(f"{sheet.file} has no rates. Check that it is the right file.")
    units: dict[bool, str] = {}
    for row, column in cells:
        text = sheet.text(row, column)
        # Twelve places drop the noise of a spreadsheet's arithmetic, which could decide a tie.
        rate = Decimal(f"{sheet.number(row, column):.12f}")
        if "%" not in text:
            is_percent = rate > HIGHEST_RATE
            units.setdefault(is_percent, f"{text} on line {row.line}")
            rate /= 100 if is_percent else 1
        if not HIGHEST_RATE / 100 < float(rate) < HIGHEST_RATE:
            raise sheet.error(row, f"{column} is '{text}', which is not between 0.25% and 25%. Correct it.")
        if len(units) > 1:
            raise ConfigError(
                f"{sheet.file} has a rate in percent ({units[True]}) and one as a decimal ({units[False]}). "
                "Write them all alike."
            )
        yield row, column, rate


def _origin(sheet: Sheet, row: Row) -> tuple[str, str]:
    """The source, for the rule's note, and the line, for errors. The note stays the same as the file grows."""
    place = name_of(sheet.file) + (f", sheet {sheet.grid.sheet}" if sheet.grid.sheet else "")
    note = "; ".join(" ".join(text_of(row.cells[name]).split()) for name in _NOTES if name in row.cells)
    is_made_up = any(says_made_up(cell) for at in range(sheet.top) for cell in sheet.grid.texts(at))
    source = f"From {place}" + (f": {note}" if note else "") + " (MADE UP)" * is_made_up
    return source, f"{sheet.grid.name}, line {row.line}"


def _bucket(sheet: Sheet, row: Row) -> str:
    text = sheet.text(row, "bucket")
    bucket = key_for(text).removeprefix("bucket").upper()
    if bucket not in BUCKETS:
        raise sheet.error(row, f"bucket is '{text}', which is not one of {listed(BUCKETS)}. Correct it.")
    return bucket


def _check_kind(sheet: Sheet, row: Row, rate: Decimal, is_daily: bool) -> None:
    kind, step = ("daily", BASIS_POINT) if is_daily else ("quarterly", QUARTER_POINT)
    flags: Mapping[str, object] = {**COLUMNS["jumbo"].words, "jumbo": "true", "nonjumbo": "false"}
    if "jumbo" in row.cells and flags.get(key_for(said := sheet.text(row, "jumbo"))) != str(is_daily).lower():
        raise sheet.error(
            row,
            f"jumbo is '{said}', among {kind} rates. Give the daily rates of jumbo contracts in one file or sheet, "
            "and the quarterly rates in another.",
        )
    if rate % step:
        raise sheet.error(
            row,
            f"the rate is {percent(rate)}, and VM-V's {kind} rates are multiples of {percent(step)}. "
            "Give the rate as it was published, after rounding.",
        )


def _day(sheet: Sheet, row: Row) -> tuple[date, date]:
    day = sheet.date(row, "date")
    if not _YEAR.in_range(day.year):
        raise sheet.error(row, f"date is {day}, which is not from 1900 to 2199. Correct it.")
    if "to" in row.cells and sheet.date(row, "to") != day:
        raise sheet.error(row, "it runs over several days, and a jumbo rate is for one. Give a row for each.")
    return day, day


def _opens_a_quarter(day: date) -> bool:
    return day.day == 1 and day.month % 3 == 1


def _quarter(sheet: Sheet, row: Row) -> tuple[date, date]:
    """A quarter's last day alone does not name it, since it may be the day on which the next one's rate was set."""
    named = [name for name in ("quarter", "date") if name in sheet.columns]
    given = [name for name in named if name in row.cells] or named
    first, *others = (_first_day(sheet, row, name) for name in given)
    last = (first + timedelta(92)).replace(day=1) - timedelta(1)
    if "to" in row.cells and last not in dates_it_may_be(end := sheet.text(row, "to")):
        raise sheet.error(row, f"it ends on {end}, and {quarter_name(first)} ends on {last}. Correct it.")
    year = sheet.figure(row, _YEAR) if "year" in row.cells else first.year
    if others not in ([], [first]) or year != first.year:
        raise sheet.error(row, f"its cells disagree on whether it is for {quarter_name(first)}. Correct one.")
    return first, last


def _first_day(sheet: Sheet, row: Row, column: str) -> date:
    text = sheet.text(row, column)
    key = key_for(text)
    if alone := re.fullmatch(r"(?:q|qtr)?([1-4])(?:q|st|nd|rd|th)?", key_for(text.removesuffix(".0"))):
        key = f"{sheet.figure(row, _YEAR):.0f}q{alone[1]}"
    for pattern in _QUARTERS:
        if (found := pattern.fullmatch(key)) and _YEAR.in_range(year := int(f"20{found['year']}"[-4:])):
            return date(year, 3 * int(found["quarter"]) - 2, 1)
    # Of the two readings of 4/1/2026, only one opens a quarter. A short number, such as 20264, is no date here.
    days = [day for day in dates_it_may_be(text) if _opens_a_quarter(day) and _YEAR.in_range(day.year)]
    if not days or (text.isdigit() and int(text) < 40_000):
        raise sheet.error(
            row, f"{column} is '{text}', which is not a quarter or its first day. Write it as 2026Q4."
        )
    return days[0]
