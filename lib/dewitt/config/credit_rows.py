"""A plain file of spreads or of default costs, with a row for each rating and term."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date

from dewitt.bases.curve_terms import years_in
from dewitt.config.credit_tables import (
    CreditTable,
    Figure,
    Measure,
    by_rating,
    setting_with,
    unit_named_in,
)
from dewitt.config.table_settings import CreditFile, SpreadsFile, Unit
from dewitt.core.errors import ConfigError, listed
from dewitt.core.findings import Code, InputAudit, finding
from dewitt.files.grids import is_figure
from dewitt.files.rows import Row, Sheet
from dewitt.files.sheets import header_score, namer, read_sheet
from dewitt.files.workbooks import text_of
from dewitt.records.holdings.ratings import MOODYS, rating_of

_FIGURES = {
    "current": ("current spread", "current spreads"),
    "long_term": ("long term spread", "long term spreads"),
    "spread": ("spreads",),
    "cost": ("costs", "default cost", "default costs"),
}
_HEADERS = {
    "rating": ("credit rating", "pbr credit rating"),
    "term": ("term years", "wal", "average life", "weighted average life"),
    "valuation_date": ("date", "as of", "as of date"),
    **{
        name: [
            f"{each} {unit}"
            for each in (name, *others)
            for unit in ("", "bp", "bps", "in bps", "basis points", "in basis points")
        ]
        for name, others in _FIGURES.items()
    },
}
_name_of = namer(_HEADERS)
header_score_of_rows = header_score(_HEADERS)


def is_header_of_rows(cells: Sequence[str]) -> bool:
    names = set(map(_name_of, cells))
    return {"rating", "term"} <= names and not names.isdisjoint(_FIGURES)


def tables_in_rows(data: bytes, file: CreditFile) -> Iterator[CreditTable]:
    """One for each column of figures at each date."""

    def remedy(**more: object) -> str:
        return f"# Name the file as {setting_with(file, **more)}"

    sheet = read_sheet(data, file.path, _HEADERS, ["rating", "term"])
    columns = _columns_of_figures(sheet, file)
    sheet = sheet.with_formats(["term", *columns], ["valuation_date"], file.day_first, remedy)
    audit, by_date = _audit(sheet, columns), defaultdict[date | None, list[Row]](list)
    for row in sheet.rows:
        by_date[sheet.date(row, "valuation_date") if "valuation_date" in sheet.columns else None].append(row)
    for day, rows in by_date.items():
        tables = {}
        for column, measure in columns.items():
            may_be_empty = measure == "long_term" and "current" in tables
            figures = [
                _figure(sheet, row, column) for row in (_filled(sheet, rows) if may_be_empty else rows)
            ]
            tables[measure] = by_rating(figures, measure, _unit_said(sheet, column), file)
        if len(tables) == 2:
            tables["long_term"] = {**tables["current"], **tables["long_term"]}
        for measure, table in tables.items():
            yield CreditTable(measure, table, sheet.grid.name, audit, day or date.min, day or date.max)


def _columns_of_figures(sheet: Sheet, file: CreditFile) -> dict[str, Measure]:
    if not isinstance(file, SpreadsFile):
        if "cost" not in sheet.columns:
            raise ConfigError(
                f"{sheet.grid.name} has the columns {listed(sheet.headers.values())}. "
                "Default costs need rating, term and cost."
            )
        return {"cost": "cost"}
    kinds: tuple[Measure, ...] = ("current", "long_term")
    columns: dict[str, Measure] = {name: name for name in kinds if name in sheet.columns}
    if file.kind and columns and list(columns) != [file.kind]:
        raise ConfigError(
            f'{sheet.grid.name} is named with kind = "{file.kind}", and has {listed(columns)}. Leave kind out.'
        )
    if columns:
        return columns
    if "spread" not in sheet.columns:
        raise ConfigError(
            f"{sheet.grid.name} has the columns {listed(sheet.headers.values())}. "
            "Spreads need rating, term and current, and may have long_term."
        )
    if not file.kind:
        raise ConfigError(
            f"{sheet.grid.name} does not say whether its spreads are current or long-term. "
            f"Head the column current or long_term, or name the file as {setting_with(file, kind='current')}."
        )
    return {"spread": file.kind}


def _audit(sheet: Sheet, columns: dict[str, Measure]) -> InputAudit:
    """Long-term spreads may be left out, so a misspelt header would otherwise pass for that."""
    used = ["rating", "term", "valuation_date", *columns]
    if list(columns.values()) == ["current"] and (
        others := [
            header
            for name, header in sheet.headers.items()
            if name not in (*used, "cost")
            and any(is_figure(text_of(row.cells.get(name, ""))) for row in sheet.rows)
        ]
    ):
        message = (
            f"{sheet.file} has no column long_term, and {listed(others)} would be passed over. "
            "If that holds the long-term spreads, head it long_term. Otherwise delete it."
        )
        stop = finding(Code.RATE_COLUMNS_NOT_READ, message, len(others))
        sheet = replace(sheet, findings=(*sheet.findings, stop))
    return sheet.audit(used)


def _unit_said(sheet: Sheet, column: str) -> Unit | None:
    titles = " ".join(cell for place in range(sheet.top) for cell in sheet.grid.texts(place))
    return unit_named_in(sheet.headers[column]) or unit_named_in(titles)


def _filled(sheet: Sheet, rows: Sequence[Row]) -> list[Row]:
    """Those with a long-term spread. A rating has one at all of its terms, or at none."""
    ratings = {_rating(sheet, row) for row in rows if "long_term" in row.cells}
    for row in rows:
        if "long_term" not in row.cells and (rating := _rating(sheet, row)) in ratings:
            raise sheet.error(
                row, f"long_term is empty, and {MOODYS[rating]} has it at other terms. Fill it in."
            )
    return [row for row in rows if "long_term" in row.cells]


def _rating(sheet: Sheet, row: Row) -> int:
    try:
        return rating_of(sheet.text(row, "rating"))
    except ValueError as error:
        raise sheet.error(row, f"{error}.") from error


def _figure(sheet: Sheet, row: Row, column: str) -> Figure:
    term = years_in(sheet.text(row, "term")) or sheet.number(row, "term")
    value, where = sheet.number(row, column), f"{sheet.grid.name}, line {row.line}"
    return Figure(_rating(sheet, row), term, value, "%" in sheet.text(row, column), where)
