"""Files of rates that vary by contract year: select tables, and factors."""

from collections import defaultdict
from collections.abc import Iterator, Mapping

import numpy as np

from dewitt.core.errors import ConfigError, listed
from dewitt.core.findings import InputAudit
from dewitt.files.grids import read_grids
from dewitt.files.named_columns import roles_by_place
from dewitt.files.other_sheets import split_sheet
from dewitt.files.rows import Row, Sheet
from dewitt.files.sheets import (
    Headers,
    choose_grid,
    header_score,
    namer,
    read_sheet,
    sheet_under,
    with_other_sheets,
)
from dewitt.tables.csv_format import sexes_of, whole_number
from dewitt.tables.headers import HEADERS, may_be_rates
from dewitt.tables.place import RATES, Place
from dewitt.tables.rates import OLDEST_AGE, SEXES, Rates, Table, rates_by_age
from dewitt.tables.units import figure_in, with_unit

_SHARED = {name: HEADERS[name] for name in (*SEXES, "sex")}
_SELECT = {"issue_age": ("age", "age at issue", "select age"), "duration": ("contract year", "policy year")}
_FACTORS = {"age": HEADERS["age"], "year_from": (), "year_to": ()}
_LARGEST_FACTOR = 20


def _sheet_of(
    data: bytes, name: str, keys: Headers, needed: list[str], place: Place
) -> tuple[Sheet, list[str], InputAudit]:
    """The sheet, its columns of figures, and what became of the rest."""
    headers = {**keys, **_SHARED, "rate": ("factor", "q", "qx")}
    if place.named:
        sheet = _as_named(data, name, headers, place)
    else:
        sheet = read_sheet(data, name, headers, needed, place.remedy(place.key))
    columns = [name for name in SEXES if name in sheet.columns] or ["rate"]
    if not {*needed, *columns} <= set(sheet.columns):
        letters = ", ".join(f'{name} = "{letter}"' for name, letter in zip(needed, "AC", strict=False))
        raise ConfigError(
            f"{sheet.file} has the columns {listed(sheet.headers.values())}. It needs {listed(needed)}, male and "
            f"female. {place.advice(letters)}"
        )
    sheet = sheet.with_formats(numbers=columns)
    sheet = with_unit(sheet, columns, place, _are_decimals(sheet, columns))
    remedy = place.with_columns(
        {name: sheet.headers[name] for name in columns}, "or the columns that are meant"
    )
    return sheet, columns, sheet.audit([*keys, "sex", *columns], may_be_rates, remedy)


def _are_decimals(sheet: Sheet, columns: list[str]) -> bool:
    """A spreadsheet holds 95% as 0.95. No factors are all under 5%, and nobody of 85 has a rate under 1%."""
    largest = max((sheet.number(row, name) for row in sheet.rows for name in columns), default=0)
    if "issue_age" not in sheet.columns:
        return largest < 5
    return largest <= 1 and max(whole_number(sheet, row, "issue_age") for row in sheet.rows) >= 85


def _as_named(data: bytes, name: str, headers: Headers, place: Place) -> Sheet:
    """A column that is not named still goes by its header, but for the rates if any of them is."""
    file, wanted = split_sheet(name)
    known, named = header_score(headers), place.named_columns
    grids = read_grids(data, file, score := lambda cells: known(cells) + named.score(cells))
    grid = choose_grid(grids, score, wanted, f'Name one, as in "{file}#SHEET".') or grids[0]
    grid, top = named.header_in(grid)
    roles = roles_by_place(grid, top, place.named, place.columns_key)
    free = headers.keys() - place.named.keys() - ({*RATES} if named.figures else set())
    by_header = list(map(namer(headers), grid.texts(top)))
    names = [
        roles.get(at) or (each if each in free and by_header.count(each) == 1 else "")
        for at, each in enumerate(by_header)
    ]
    sheet = sheet_under(grid, top, names, known)
    others = [other for other in grids if other.sheet != grid.sheet]
    remedy = place.with_sheets(file, {"": grid.sheet})
    return with_other_sheets(
        sheet, others, wanted is not None, lambda other: other.best_row(known)[0] > 1, remedy
    )


def _figures(
    sheet: Sheet, row: Row, columns: list[str], place: Place, most: float, hint: str
) -> Iterator[tuple[str, float]]:
    for column in columns:
        if not 0 <= (figure := figure_in(sheet, row, column, place)) <= most:
            raise sheet.error(row, f"{column} is {figure:g}, which is not from 0 to {most:g}. {hint}")
        yield from ((sex, figure) for sex in sexes_of(sheet, row, column, place))


def _contract_year(sheet: Sheet, row: Row, column: str) -> int:
    if not 1 <= (year := whole_number(sheet, row, column)) <= OLDEST_AGE:
        raise sheet.error(row, f"{column} is {year}. Count contract years from 1, which is the first.")
    return year


def parse_select(data: bytes, file: str, place: Place) -> Table:
    sheet, columns, audit = _sheet_of(data, file, _SELECT, list(_SELECT), place)
    found: dict[str, dict[int, dict[int, float]]] = defaultdict(lambda: defaultdict(dict))
    for row in sheet.rows:
        age, year = whole_number(sheet, row, "issue_age"), _contract_year(sheet, row, "duration")
        for sex, rate in _figures(sheet, row, columns, place, 1, "Give each rate as a decimal."):
            if year in found[sex][age]:
                raise sheet.error(row, f"issue age {age} and duration {year} are there twice. Keep one row.")
            found[sex][age][year] = rate
    rates = {sex: select_rates(by_age, f"{file} ({sex})") for sex, by_age in found.items()}
    return Table(file, "mortality", rates, audits=(audit,))


def select_rates(values: Mapping[int, Mapping[int, float]], where: str) -> Rates:
    """Rates by age at issue and contract year. An age's rates may start late or stop early, and are NaN there."""
    ages = rates_by_age(dict.fromkeys(values, 0.0), where).ages
    for age, by_year in values.items():
        if len(by_year) <= max(by_year) - min(by_year):
            raise ConfigError(f"{where} has a gap in the durations of issue age {age}. Fill it in.")
    years = range(1, max(max(by_year) for by_year in values.values()) + 1)
    return Rates(
        int(ages[0]), np.array([[values[age].get(year, np.nan) for year in years] for age in ages]), 1
    )


def parse_factors(data: bytes, file: str, place: Place) -> Table:
    """Factors by age and contract year. The last year stands for every later one."""
    sheet, columns, audit = _sheet_of(data, file, _FACTORS, ["age"], place)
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
        for sex, factor in _figures(sheet, row, columns, place, _LARGEST_FACTOR, "Write 95% as 0.95."):
            years = found[sex][age][first - 1 : end]
            if not np.isnan(years).all():
                raise sheet.error(row, f"age {age} has two factors for one contract year. Keep one.")
            years[:] = factor
    rates = {sex: _every_year(by_age, f"{file} ({sex})") for sex, by_age in found.items()}
    return Table(file, "mortality", rates, audits=(audit,))


def _every_year(by_age: Mapping[int, np.ndarray], where: str) -> Rates:
    ages = rates_by_age(dict.fromkeys(by_age, 0.0), where).ages
    values = np.array([by_age[age] for age in ages])
    for row, year in np.argwhere(np.isnan(values))[:1]:
        raise ConfigError(
            f"{where} has no factor for age {ages[row]} in contract year {year + 1}. "
            "Cover every year from 1, and leave year_to empty on each age's last row."
        )
    return Rates(int(ages[0]), values, 1)
