"""Tables as CSV or in workbooks: `age,male,female`, one column for both sexes, or a scale by age and year."""

import re
from collections import defaultdict
from dataclasses import replace
from typing import NamedTuple

from dewitt.core.errors import ConfigError, listed
from dewitt.core.findings import Code, InputAudit, finding
from dewitt.files.rows import Row, Sheet
from dewitt.files.workbooks import is_workbook, text_of
from dewitt.tables.headers import is_survivors, may_be_rates
from dewitt.tables.layouts import choose_a_sheet, sheets_of
from dewitt.tables.place import RATES, Place
from dewitt.tables.rates import LOWEST_LAST_AGE, SEX_WORDS, SEXES, Rates, rates_by_age, rates_by_age_and_year
from dewitt.tables.units import figure_in, rates_from_survivors, with_unit

_OPEN_AGE = re.compile(r"(?:≤|<=|≥|>=) ?([0-9]{1,3})|([0-9]{1,4}) ?\+")
Values = dict[str, dict[int, dict[int, float]]]


class Cells(NamedTuple):
    values: Values
    """By sex, age and year, with gaps allowed. The year is 0 unless they are `by_year`."""
    by_year: bool
    audits: tuple[InputAudit, ...]

    def rates(self, file: str) -> dict[str, Rates]:
        if self.by_year:
            return {
                sex: rates_by_age_and_year(by_age, f"{file} ({sex})") for sex, by_age in self.values.items()
            }
        return {
            sex: rates_by_age({age: row[0] for age, row in by_age.items()}, f"{file} ({sex})")
            for sex, by_age in self.values.items()
        }


def parse_cells(data: bytes, file: str, place: Place | None = None, part: str | None = None) -> Cells:
    """A single column of rates serves both sexes. `part` names a workbook's sheet, or else a year of life tables."""
    place = place or Place()
    if part and place.sheet is None and is_workbook(data):
        place, part = replace(place, sheet=part), None
    sheets, others = sheets_of(data, file, place)
    found: Values = defaultdict(lambda: defaultdict(dict))
    audits = tuple(_add_values(sheet, found, place) for sheet in sheets)
    if others and max(max(by_age) for by_age in found.values()) < LOWEST_LAST_AGE:
        raise choose_a_sheet(file, [*others, str(sheets[0].grid.sheet)], place)
    values = {sex: found[sex] for sex in SEXES if sex in found}
    years = sorted({year for by_age in values.values() for row in by_age.values() for year in row})
    if years != [0] and all(map(_is_life_table, values.values())):
        values = _of_one_year(values, years, part, file)
        return Cells(values, False, audits)
    if part:
        raise ConfigError(f"{file} holds one table. Leave out #{part}.")
    return Cells(values, years != [0], audits)


def _is_life_table(by_age: dict[int, dict[int, float]]) -> bool:
    """Rates by age and year are mortality, and not a scale, if they rise to over 20% at the oldest age."""
    oldest, youngest = by_age[max(by_age)].values(), by_age[min(by_age)].values()
    return max(by_age) >= 90 and max(youngest) < min(oldest) and 0.2 < min(oldest) <= 1


def _of_one_year(values: Values, years: list[int], part: str | None, file: str) -> Values:
    if part not in (*map(str, years), *([None] if len(years) == 1 else [])):
        raise ConfigError(
            f'{file} holds life tables for {years[0]} to {years[-1]}. Choose a year, as in "{file}#{years[-1]}".'
        )
    year = int(part or years[0])
    return {
        sex: {age: {0: row[year]} for age, row in by_age.items() if year in row}
        for sex, by_age in values.items()
    }


def _add_values(sheet: Sheet, found: Values, place: Place) -> InputAudit:
    years = [name for name in sheet.columns if re.fullmatch(r"\d{4}", name)]
    columns = [name for name in SEXES if name in sheet.columns] or years or ["rate"]
    if "age" not in sheet.columns or columns[0] not in sheet.columns:
        raise ConfigError(
            f"{sheet.file} has the columns {listed(sheet.headers.values())}. A table needs age, male and female, "
            f"or age and rate. {place.advice()}"
        )
    sheet = replace(sheet, rows=[row for row in sheet.rows if row.cells]).with_formats(numbers=columns)
    sheet = with_unit(sheet, columns, place, all(_rises_to_a_decimal(sheet, name) for name in columns))
    in_sheet: Values = {}
    for row in sheet.rows:
        age = whole_number(sheet, row, "age")
        for column in (name for name in columns if name in row.cells):
            year = int(column) if column in years else _year_of(sheet, row)
            for sex in sexes_of(sheet, row, column, place):
                if year in found[sex][age]:
                    raise sheet.error(row, f"age {age} is there twice. Keep one row.")
                found[sex][age][year] = figure_in(sheet, row, column, place)
                in_sheet[sex] = found[sex]
    if not in_sheet:
        raise ConfigError(f"{sheet.file} has ages and no rates. Fill them in.")
    said = place.columns.get("unit")
    if said == "lx" if said else all(is_survivors(sheet.headers[name]) for name in columns):
        found |= {sex: _from_survivors(alive, f"{sheet.file} ({sex})") for sex, alive in in_sheet.items()}
    else:
        _refuse_blank_ends(sheet, in_sheet)
    return _audit_of(sheet, columns, list(in_sheet), place)


def _audit_of(sheet: Sheet, columns: list[str], sexes: list[str], place: Place) -> InputAudit:
    """If the sheet's title gives a column to one sex, the remedy names it for that sex alone."""
    named = {
        sexes[0] if name == "rate" and len(sexes) == 1 else name: sheet.headers[name]
        for name in columns
        if name in RATES
    }
    remedy = place.with_columns(named, "or the columns that are meant")
    women_ages = [(row.cells.get("y"), row.cells.get("age")) for row in sheet.rows]
    if "female" in columns and any(y is not None and text_of(y) != text_of(x or 0.0) for y, x in women_ages):
        message = f"{sheet.file} has other ages under y than under {sheet.headers['age']}. Name its columns."
        sheet = replace(
            sheet, findings=(*sheet.findings, finding(Code.TABLE_IN_DOUBT, message, remedy=remedy))
        )
    is_by_sex = columns != ["rate"] or "sex" in sheet.columns
    # Beside a column for each year, only a column with a year in its header could be meant.
    return sheet.audit(
        [*columns, "age", "sex", "year"],
        lambda header: may_be_rates(header, is_by_sex) and (bool(named) or bool(re.search(r"\d{4}", header))),
        remedy if named else "# Delete those columns, or head each with its year alone.",
    )


def _rises_to_a_decimal(sheet: Sheet, column: str) -> bool:
    """A spreadsheet holds 50% as 0.5. Rates that climb to about that at the oldest ages are no percents."""
    by_age = {
        whole_number(sheet, row, "age"): sheet.number(row, column)
        for row in sheet.rows
        if column in row.cells
    }
    if max(by_age, default=0) < 90:
        return False
    return max(0.2, 5 * min(by_age.values())) < by_age[max(by_age)] and max(by_age.values()) <= 1


def _from_survivors(alive: dict[int, dict[int, float]], where: str) -> dict[int, dict[int, float]]:
    rates: dict[int, dict[int, float]] = defaultdict(dict)
    for year in {year for row in alive.values() for year in row}:
        of_year = {age: row[year] for age, row in alive.items() if year in row}
        for age, rate in rates_from_survivors(of_year, where).items():
            rates[age][year] = rate
    return rates


def _year_of(sheet: Sheet, row: Row) -> int:
    return whole_number(sheet, row, "year") if "year" in sheet.columns else 0


def _refuse_blank_ends(sheet: Sheet, found: Values) -> None:
    """One sex may stop before the other only once its rate has reached 1 or, for a scale, 0."""
    oldest = max(whole_number(sheet, row, "age") for row in sheet.rows)
    for sex, by_age in found.items():
        last = max(by_age)
        is_on_separate_rows = "sex" in sheet.columns and sex not in sheet.columns
        if last < oldest and not is_on_separate_rows and not set(by_age[last].values()) <= {0.0, 1.0}:
            raise ConfigError(
                f"{sheet.file} has no {sex} rate at age {last + 1}. Fill it in, or delete the row."
            )


def whole_number(sheet: Sheet, row: Row, column: str) -> int:
    if open_ended := _OPEN_AGE.fullmatch(sheet.text(row, column)):
        return int(open_ended[1] or open_ended[2])
    value = sheet.number(row, column)
    if not value.is_integer():
        raise sheet.error(row, f"{column} is {value:g}. It must be a whole number.")
    return int(value)


def sexes_of(sheet: Sheet, row: Row, column: str, place: Place | None = None) -> tuple[str, ...]:
    if column in SEXES:
        return (column,)
    if "sex" not in sheet.columns:
        return SEXES
    said = place.columns if place else {}
    words = SEX_WORDS | {said[f"{sex}_code"].lower(): sex for sex in SEXES if f"{sex}_code" in said}
    word = sheet.text(row, "sex")
    if word.lower() not in words:
        codes = f", or give male_code and female_code in {place.columns_key}" if place else ""
        raise sheet.error(row, f"sex is '{word}'. Write M or F{codes}.")
    return (words[word.lower()],)
