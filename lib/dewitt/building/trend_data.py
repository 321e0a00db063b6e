"""Deaths and central exposure by year and age, as a trend model is fitted to them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dewitt.core.arrays import Floats, Ints
from dewitt.core.errors import ConfigError, counted, listed
from dewitt.core.findings import Finding, stop_if_any
from dewitt.files.rows import Sheet
from dewitt.files.sheets import read_sheet
from dewitt.files.store import MEGABYTE
from dewitt.tables.csv_format import whole_number
from dewitt.tables.rates import OLDEST_AGE

DATA_LIMIT = 10 * MEGABYTE
_HEADERS = {
    "year": ("calendar year",),
    "age": ("x", "attained age"),
    "deaths": ("actual deaths",),
    "exposure": ("central exposure",),
}


class Counts(NamedTuple):
    """The last two arrays are by age and year."""

    file: str
    ages: Ints
    years: Ints
    deaths: Floats
    exposure: Floats
    findings: Sequence[Finding]


def parse_counts(data: bytes, file: str, ages: Sequence[int] | None, years: Sequence[int] | None) -> Counts:
    """With no `ages` or `years`, all from the file's first to its last. Each age must be there in each year."""
    sheet = read_sheet(data, file, _HEADERS, ["deaths"], "data")
    if missing := [name for name in _HEADERS if name not in sheet.columns]:
        raise ConfigError(f"{file} has no column {listed(missing)}. It needs {listed(_HEADERS)}.")
    sheet = sheet.with_formats(numbers=["deaths", "exposure"])
    cells = _cells(sheet, ages, years)
    if not cells:
        raise ConfigError(f"{file} has no rows at the ages and years wanted. Check the file, and those.")
    found_ages, found_years = zip(*cells, strict=True)
    ages = ages or range(min(found_ages), max(found_ages) + 1)
    years = years or range(min(found_years), max(found_years) + 1)
    if missing_cells := [(age, year) for year in years for age in ages if (age, year) not in cells]:
        age, year = missing_cells[0]
        raise ConfigError(
            f"{file} has no row for age {age} in {year}, and lacks {counted(len(missing_cells), 'row')} in all. "
            "Add each, with an exposure of 0 if nobody was seen, or choose other ages or years."
        )
    deaths, exposure = np.moveaxis(np.array([[cells[age, year] for year in years] for age in ages]), 2, 0)
    stop_if_any(findings := sheet.audit(_HEADERS).findings)
    return Counts(file, np.array(ages), np.array(years), deaths, exposure, findings)


def _cells(
    sheet: Sheet, ages: Sequence[int] | None, years: Sequence[int] | None
) -> dict[tuple[int, int], tuple[float, float]]:
    cells = {}
    for row in sheet.rows:
        age, year = whole_number(sheet, row, "age"), whole_number(sheet, row, "year")
        if not (0 <= age <= OLDEST_AGE and 1700 <= year <= 2199):
            raise sheet.error(row, f"it is for age {age} in the year {year}. Correct it, or delete the row.")
        if age not in (ages or [age]) or year not in (years or [year]):
            continue
        deaths, exposure = sheet.number(row, "deaths"), sheet.number(row, "exposure")
        if not (0 <= deaths < 1e12 and 0 <= exposure < 1e12):
            raise sheet.error(row, "an amount is negative or far too large. Correct it.")
        if deaths > 2 * exposure:
            raise sheet.error(
                row,
                f"{deaths:g} deaths are too many for an exposure of {exposure:g}. Correct it, or leave out that age.",
            )
        if (age, year) in cells:
            raise sheet.error(
                row,
                f"age {age} in {year} is there twice. Give one row for it, with any sexes or blocks added up.",
            )
        cells[age, year] = deaths, exposure
    return cells
