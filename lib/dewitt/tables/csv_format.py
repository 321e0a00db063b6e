"""Tables as CSV: `age,male,female`, one column for both sexes, or a scale by age and year."""

import re
from collections import defaultdict

from dewitt.errors import ConfigError, listed
from dewitt.files.sheets import Row, Sheet, read_sheet
from dewitt.tables.rates import SEX_WORDS, SEXES, Rates, rates_by_age, rates_by_age_and_year

_HEADERS = {
    "age": ("x", "ages", "age x", "attained age"),
    "male": ("m", "males", "men", "male qx", "qx male", "q male", "male q", "male rate", "qx m"),
    "female": (
        "f",
        "females",
        "women",
        "female qx",
        "qx female",
        "q female",
        "female q",
        "female rate",
        "qx f",
    ),
    "rate": ("q", "qx", "unisex", "improvement"),
    "year": ("calendar year",),
    "sex": ("gender",),
}
_YEAR_HEADER = re.compile(r"\d{4}")


def parse_csv_table(data: bytes, file: str) -> dict[str, Rates]:
    """The rates of each sex in the file. A single column of rates serves both."""
    found, by_year = parse_csv_cells(data, file)
    if by_year:
        return {sex: rates_by_age_and_year(cells, f"{file} ({sex})") for sex, cells in found.items()}
    by_age = {sex: {age: row[0] for age, row in cells.items()} for sex, cells in found.items()}
    return {sex: rates_by_age(values, f"{file} ({sex})") for sex, values in by_age.items()}


def parse_csv_cells(data: bytes, file: str) -> tuple[dict[str, dict[int, dict[int, float]]], bool]:
    """The values by sex, age and year, gaps allowed, and whether there are years. If not, the year is 0."""
    sheet = read_sheet(data, file, _HEADERS)
    years = [name for name in sheet.columns if _YEAR_HEADER.fullmatch(name)]
    columns = [name for name in SEXES if name in sheet.columns] or years or ["rate"]
    if "age" not in sheet.columns or columns[0] not in sheet.columns:
        raise ConfigError(
            f"{file} has the columns {listed(sheet.columns)}. A table needs age, male and female, "
            "or age and rate."
        )
    sheet = sheet.with_formats(numbers=columns)
    found: dict[str, dict[int, dict[int, float]]] = defaultdict(lambda: defaultdict(dict))
    for row in sheet.rows:
        age = whole_number(sheet, row, "age")
        for column in (name for name in columns if name in row.cells):
            year = (
                int(column)
                if column in years
                else whole_number(sheet, row, "year")
                if "year" in sheet.columns
                else 0
            )
            for sex in sexes_of(sheet, row, column):
                if year in found[sex][age]:
                    raise sheet.error(row, f"age {age} is there twice. Keep one row.")
                found[sex][age][year] = sheet.number(row, column)
    if not found:
        raise ConfigError(f"{file} has ages and no rates. Fill them in.")
    _refuse_blank_ends(sheet, found)
    return {sex: found[sex] for sex in SEXES if sex in found}, columns == years or "year" in sheet.columns


def _refuse_blank_ends(sheet: Sheet, found: dict[str, dict[int, dict[int, float]]]) -> None:
    """One sex may stop before the other only once its rate has reached 1 or, for a scale, 0."""
    oldest = max(whole_number(sheet, row, "age") for row in sheet.rows)
    for sex, by_age in found.items():
        last = max(by_age)
        if last < oldest and "sex" not in sheet.columns and not set(by_age[last].values()) <= {0.0, 1.0}:
            raise ConfigError(
                f"{sheet.file} has no {sex} rate at age {last + 1}. Fill it in, or delete the row."
            )


def whole_number(sheet: Sheet, row: Row, column: str) -> int:
    if re.fullmatch(r"[0-9]{1,4}\+", text := sheet.text(row, column)):
        return int(text[:-1])
    value = sheet.number(row, column)
    if not value.is_integer():
        raise sheet.error(row, f"{column} is {value:g}. It must be a whole number.")
    return int(value)


def sexes_of(sheet: Sheet, row: Row, column: str) -> tuple[str, ...]:
    if column in SEXES:
        return (column,)
    if "sex" not in sheet.columns:
        return SEXES
    word = sheet.text(row, "sex")
    if word.lower() not in SEX_WORDS:
        raise sheet.error(row, f"sex is '{word}'. Write M or F.")
    return (SEX_WORDS[word.lower()],)
