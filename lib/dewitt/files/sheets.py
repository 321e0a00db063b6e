"""A small table of assumptions, from delimited text or a workbook. Any fault in it is an error."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from datetime import date

from dewitt.errors import ConfigError, counted, listed
from dewitt.files.dates import date_evidence, parse_date
from dewitt.files.delimited import HeaderScore, find_header, split_rows
from dewitt.files.formats import Formats, infer_day_first, infer_decimal_mark
from dewitt.files.numbers import number_evidence, parse_number
from dewitt.files.text import PADDING, clean, decode, key_for, lines_of, name_for
from dewitt.files.workbooks import Cell, is_workbook, read_worksheet, text_of


@dataclass(frozen=True)
class Row:
    line: int
    cells: dict[str, Cell]
    """By column name. Empty cells are left out."""
    doubtful: dict[str, str]
    """Those of the empty cells that say NA or None, which may be names."""


@dataclass(frozen=True)
class Sheet:
    file: str
    columns: list[str]
    rows: list[Row]
    separator: str
    formats: Formats

    def with_formats(self, numbers: Collection[str] = (), dates: Collection[str] = ()) -> "Sheet":
        """The sheet with its formats inferred from these columns."""
        mark = infer_decimal_mark(
            number_evidence(self._texts(numbers)), self.separator, self.file, "Write its numbers as 1234.50."
        )
        evidence = date_evidence(self._texts(dates))
        remedy = "Write its dates as 2026-12-31."
        if "short_year" in evidence:
            raise ConfigError(f"{self.file} has a two-digit year in {evidence['short_year']}. {remedy}")
        return replace(self, formats=Formats(mark, infer_day_first(evidence, self.file, remedy)))

    def _texts(self, columns: Collection[str]) -> Iterable[str]:
        return (cell for row in self.rows for name in columns if isinstance(cell := row.cells.get(name), str))

    def error(self, row: Row, message: str) -> ConfigError:
        return ConfigError(f"{self.file}, line {row.line}: {message}")

    def text(self, row: Row, column: str) -> str:
        if column not in row.cells:
            raise self.error(row, f"{column} is empty. Fill it in, or delete the row.")
        return text_of(row.cells[column])

    def number(self, row: Row, column: str) -> float:
        cell = row.cells.get(column)
        text = self.text(row, column)
        value = cell if isinstance(cell, float) else parse_number(text, self.formats.decimal_mark)
        if value is None:
            raise self.error(row, f"{column} is '{text}', which is not a number. Correct it.")
        return value

    def date(self, row: Row, column: str) -> date:
        text = self.text(row, column)
        value = parse_date(text, self.formats.day_first)
        if value is None:
            raise self.error(row, f"{column} is '{text}', which is not a date. Write it as 2026-12-31.")
        return value


def read_sheet(data: bytes, file: str, headers: Mapping[str, Iterable[str]]) -> Sheet:
    """Read a table whose known `headers` may each have other spellings. Other columns are kept too."""
    known = {key_for(spelling): name for name, others in headers.items() for spelling in (name, *others)}

    def score(cells: Iterable[str]) -> int:
        return len({known[key] for cell in cells if (key := key_for(cell)) in known})

    grid = _workbook_grid(data, file, score) if is_workbook(data) else _text_grid(data, file, score)
    if grid is None:
        raise ConfigError(f"{file} has no header row. Start it with one that names {listed(headers)}.")
    header, body, separator = grid
    names = [known.get(key_for(cell), name_for(cell)) for cell in header]
    for name in names:
        if name and names.count(name) > 1:
            raise ConfigError(f"{file} has the column {name} twice. Remove or rename one.")
    named = max(place for place, name in enumerate(names, 1) if name)
    rows = []
    for line, cells in body:
        values = [clean(cell) if isinstance(cell, str) else cell for cell in cells]
        filled = [place for place, value in enumerate(values) if value is not None]
        if not filled or cells == header or (len(filled) == 1 and str(values[0]).startswith("#")):
            continue
        if len(cells) < named or filled[-1] >= named:
            raise ConfigError(
                f"{file}, line {line}: it has {counted(len(cells), 'field')}, and the header has {named}. "
                "Look for a missing or a stray separator, or delete the line."
            )
        given = {
            name: value for name, value in zip(names, values, strict=False) if name and value is not None
        }
        texts = zip(names, (str(cell).strip(PADDING) for cell in cells), strict=False)
        rows.append(Row(line, given, {name: text for name, text in texts if text.lower() in ("na", "none")}))
    if not rows:
        raise ConfigError(f"{file} has a header and no rows. Check that it is the right file.")
    return Sheet(file, [name for name in names if name], rows, separator, Formats())


_Grid = tuple[list[str], list[tuple[int, list[Cell]]], str]


def _workbook_grid(data: bytes, file: str, score: HeaderScore) -> _Grid | None:
    sheet = read_worksheet(data, file, score, None, "Keep one, or save it as CSV.")
    return (sheet.header, list(enumerate(sheet.rows, sheet.header_row + 1)), ",") if sheet else None


def _text_grid(data: bytes, file: str, score: HeaderScore) -> _Grid | None:
    lines = lines_of(decode(data))
    header = find_header(lines, score)
    if header is None:
        return None
    body: list[tuple[int, list[Cell]]] = []
    for line, cells in split_rows(lines, header.separator, len(header.cells)):
        if line <= header.line or lines[line - 1].lstrip(PADDING).startswith("#"):
            continue
        if isinstance(cells, str):
            raise ConfigError(f"{file}, line {line}: a quotation mark is not closed. Close or remove it.")
        body.append((line, list(cells)))
    return header.cells, body, header.separator
