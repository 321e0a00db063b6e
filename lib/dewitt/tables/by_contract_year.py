"""Files of rates that vary by contract year: select tables, and factors."""

from collections import defaultdict
from collections.abc import Iterator, Mapping

import numpy as np

from dewitt.errors import ConfigError, listed
from dewitt.files.sheets import Headers, Row, Sheet, read_sheet
from dewitt.tables.csv_format import sexes_of, whole_number
from dewitt.tables.layouts import HEADERS
from dewitt.tables.rates import OLDEST_AGE, SEXES, Rates, Table, rates_by_age

_SHARED = {name: HEADERS[name] for name in (*SEXES, "sex")}
_SELECT = {"issue_age": ("age", "age at issue", "select age"), "duration": ("contract year", "policy year")}
_FACTORS = {"age": HEADERS["age"], "year_from": (), "year_to": ()}
_LARGEST_FACTOR = 20


def _sheet_of(data: bytes, file: str, headers: Headers, needed: list[str]) -> tuple[Sheet, list[str]]:
    """The sheet, and its columns of figures."""
    sheet = read_sheet(data, file, {**headers, **_SHARED, "rate": ("factor", "q", "qx")})
    columns = [name for name in SEXES if name in sheet.columns] or ["rate"]
    if not {*needed, *columns} <= set(sheet.columns):
        raise ConfigError(
            f"{file} has the columns {listed(sheet.headers.values())}. It needs {listed(needed)}, male and female."
        )
    return sheet.with_formats(numbers=columns).with_rates(columns), columns


def _figures(
    sheet: Sheet, row: Row, columns: list[str], most: float, hint: str
) -> Iterator[tuple[str, float]]:
    for column in columns:
        if not 0 <= (figure := sheet.number(row, column)) <= most:
            raise sheet.error(row, f"{column} is {figure:g}, which is not from 0 to {most:g}. {hint}")
        yield from ((sex, figure) for sex in sexes_of(sheet, row, column))


def _contract_year(sheet: Sheet, row: Row, column: str) -> int:
    if not 1 <= (year := whole_number(sheet, row, column)) <= OLDEST_AGE:
        raise sheet.error(row, f"{column} is {year}. Count contract years from 1, which is the first.")
    return year


def parse_select(data: bytes, file: str) -> Table:
    sheet, columns = _sheet_of(data, file, _SELECT, list(_SELECT))
    found: dict[str, dict[int, dict[int, float]]] = defaultdict(lambda: defaultdict(dict))
    for row in sheet.rows:
        age, year = whole_number(sheet, row, "issue_age"), _contract_year(sheet, row, "duration")
        for sex, rate in _figures(sheet, row, columns, 1, "Give each rate as a decimal."):
            if year in found[sex][age]:
                raise sheet.error(row, f"issue age {age} and duration {year} are there twice. Keep one row.")
            found[sex][age][year] = rate
    rates = {sex: select_rates(own, f"{file} ({sex})") for sex, own in found.items()}
    return Table(file, "mortality", rates, accounts=(sheet.account([*_SELECT, "sex", *columns]),))


def select_rates(values: Mapping[int, Mapping[int, float]], where: str) -> Rates:
    """By age at issue and contract year. An age's rates may start late or stop early, and are NaN there."""
    ages = rates_by_age(dict.fromkeys(values, 0.0), where).ages
    for age, own in values.items():
        if len(own) <= max(own) - min(own):
            raise ConfigError(f"{where} has a gap in the durations of issue age {age}. Fill it in.")
    years = range(1, max(max(own) for own in values.values()) + 1)
    return Rates(
        int(ages[0]), np.array([[values[age].get(year, np.nan) for year in years] for age in ages]), 1
    )


def parse_factors(data: bytes, file: str) -> Table:
    """By age and contract year. The last year stands for every later one."""
    sheet, columns = _sheet_of(data, file, _FACTORS, ["age"])
    if ("year_from" in sheet.columns) != ("year_to" in sheet.columns):
        raise ConfigError(f"{file} has only one of year_from and year_to. Give both columns, or neither.")
    spans = [
        (
            _contract_year(sheet, row, "year_from") if "year_from" in sheet.columns else 1,
            _contract_year(sheet, row, "year_to") if "year_to" in row.cells else None,
        )
        for row in sheet.rows
    ]
    last = max(first if end is None else end + 1 for first, end in spans)
    found: dict[str, dict[int, np.ndarray]] = defaultdict(lambda: defaultdict(lambda: np.full(last, np.nan)))
    for row, (first, end) in zip(sheet.rows, spans, strict=True):
        if end is not None and end < first:
            raise sheet.error(row, "year_from is after year_to. Swap them.")
        age = whole_number(sheet, row, "age")
        for sex, factor in _figures(sheet, row, columns, _LARGEST_FACTOR, "Write 95% as 0.95."):
            years = found[sex][age][first - 1 : end]
            if not np.isnan(years).all():
                raise sheet.error(row, f"age {age} has two factors for one contract year. Keep one.")
            years[:] = factor
    rates = {sex: _every_year(own, f"{file} ({sex})") for sex, own in found.items()}
    return Table(file, "mortality", rates, accounts=(sheet.account([*_FACTORS, "sex", *columns]),))


def _every_year(by_age: Mapping[int, np.ndarray], where: str) -> Rates:
    ages = rates_by_age(dict.fromkeys(by_age, 0.0), where).ages
    values = np.array([by_age[age] for age in ages])
    for row, year in np.argwhere(np.isnan(values))[:1]:
        raise ConfigError(
            f"{where} has no factor for age {ages[row]} in contract year {year + 1}. "
            "Cover every year from 1, and leave year_to empty on each age's last row."
        )
    return Rates(int(ages[0]), values, 1)
