"""The rows of a small table: their cells as numbers, dates and text, and the audit of what was used."""

from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from functools import cache

from dewitt.core.errors import ConfigError, listed
from dewitt.core.findings import Code, Finding, InputAudit, Unused, finding
from dewitt.files.cells import read_cell
from dewitt.files.columns import EPOCH, Column
from dewitt.files.copies import Reading, SheetAudit
from dewitt.files.dates import date_evidence
from dewitt.files.formats import Formats, infer_day_first, infer_decimal_mark, thin_day_first
from dewitt.files.grids import Grid, is_figure
from dewitt.files.numbers import number_evidence, parse_number
from dewitt.files.text import is_error, says_percent
from dewitt.files.workbooks import text_of
from dewitt.files.worksheets import Cell

Remedy = Callable[..., str]
"""Gives the line of config that names a file, with its keyword arguments added as settings."""
_TOO_HIGH_FOR_A_DECIMAL = 0.15


@dataclass(frozen=True)
class Row:
    line: int
    cells: dict[str, Cell]
    """By column name. Empty cells are left out."""
    doubtful: dict[str, str]
    """The cells that say NA or None. They count as empty, but in a column of free text they may be names."""
    failed: tuple[str, ...] = ()
    """The columns in which it says #N/A."""


@dataclass(frozen=True)
class Sheet:
    file: str
    grid: Grid
    headers: dict[str, str]
    """By column name, the header as the file has it."""
    rows: list[Row]
    top: int
    """The header's place in the grid."""
    places: dict[str, int]
    """By column name, its place in a row."""
    comment_lines: frozenset[int] = frozenset()
    unused: tuple[Unused, ...] = ()
    findings: tuple[Finding, ...] = ()
    formats: Formats = field(default_factory=Formats)
    in_percent: Collection[str] = ()

    @property
    def columns(self) -> list[str]:
        return list(self.headers)

    def with_formats(
        self,
        numbers: Collection[str] = (),
        dates: Collection[str] = (),
        day_first: bool | None = None,
        remedy: Remedy | None = None,
    ) -> "Sheet":
        """The sheet with its formats inferred from these columns, unless the user says that the day comes first."""
        signs = number_evidence(self._texts(numbers))
        mark = infer_decimal_mark(signs, self.grid.separator, self.file, "Write its numbers as 1234.50.")
        evidence, advice = date_evidence(self._texts(dates)), "Write its dates as 2026-12-31."
        if "short_year" in evidence:
            raise ConfigError(
                f"{self.file} has a two-digit year in {evidence['short_year'].example}. {advice}"
            )
        formats = replace(self.formats, decimal_mark=mark, day_first=day_first)
        if day_first is not None:
            return replace(self, formats=formats)
        either = " Or say day_first = true, or false, beside its name." if remedy else ""
        formats = replace(formats, day_first=infer_day_first(evidence, self.file, advice + either))
        lines = remedy(day_first=formats.day_first) if remedy else f"# {advice}"
        doubts = [replace(each, remedy=lines) for each in thin_day_first(evidence, self.file)]
        return replace(self, formats=formats, findings=(*self.findings, *doubts))

    def with_columns(
        self, columns: Collection[Column], day_first: bool | None = None, remedy: Remedy | None = None
    ) -> "Sheet":
        """As `with_formats`, for all the numbers and dates among some columns."""
        numbers, dates = ([each.name for each in columns if each.kind == kind] for kind in ("number", "date"))
        return self.with_formats(numbers, dates, day_first, remedy)

    def with_rates(self, columns: Collection[str], percent: bool | None = None, remedy: str = "") -> "Sheet":
        """The sheet knowing which of these columns of rates are in percent: as the user says, or as their headers do.

        A spreadsheet's cell that shows 5% holds 0.05, so a header alone proves nothing of figures as small as that.
        """
        if percent is not None:
            return replace(self, in_percent=columns if percent else ())
        marked = [name for name in columns if says_percent(self.headers.get(name, ""))]
        cells = [
            (row, name) for row in self.rows for name in marked if "%" not in str(row.cells.get(name, "%"))
        ]
        largest = max((abs(self.number(*cell)) for cell in cells), default=0)
        if largest >= _TOO_HIGH_FOR_A_DECIMAL:
            return replace(self, in_percent=marked)
        if not largest:
            return self
        message = (
            f"{self.file} has the header '{self.headers[marked[0]]}', and its figure {largest:g} could be "
            f"{100 * largest:g}% or {largest:g}%. Say which, or give each figure its percent sign."
        )
        doubt = finding(Code.PERCENT_IN_DOUBT, message, len(cells), remedy=remedy)
        return replace(self, findings=(*self.findings, doubt))

    def audit(
        self,
        used: Collection[str],
        may_be_rates: Callable[[str], bool] = lambda _: False,
        remedy: str = "",
        remarks: Collection[str] = (),
        is_named: bool = False,
    ) -> InputAudit:
        """Which columns were used. An unused column of fractions stops the run if its header `may_be_rates`.

        No figure depends on the used columns that are `remarks`, so #N/A in them does no harm. `is_named`
        says that the user chose the columns, and so needs no note of the rest.
        """
        others = [name for name in self.headers if name not in used]
        unused = [
            Unused("column", self.headers[name], "it is none of the columns that are read") for name in others
        ]
        cells = {
            self.headers[name]: [text_of(row.cells.get(name, "")) for row in self.rows] for name in others
        }
        rates = [header for header in cells if may_be_rates(header) and any(map(is_fraction, cells[header]))]
        figures = [header for header in cells if header not in rates and any(map(is_figure, cells[header]))]
        read = tuple(self.headers[name] for name in self.headers if name in used)
        findings = [*self.findings, *self._failed_lookups({*used} - {*remarks})]
        if rates:
            message = (
                f"{self.file} would be read from {listed(read)}, and its columns {listed(rates)} passed over. "
                "They may be the rates that are meant, so name the columns to read."
            )
            findings.append(finding(Code.RATE_COLUMNS_NOT_READ, message, len(rates), remedy=remedy))
        if figures and not is_named:
            message = f"{self.file} has the columns {listed(figures)}, which were not used."
            findings.append(finding(Code.UNUSED_COLUMNS, message, len(figures)))
        line, header = self.grid.rows[self.top]
        places = frozenset(at for name, at in self.places.items() if name in used)
        reading = Reading(
            self.file, self.grid.sheet, self.grid.separator, line, len(header), places, self.comment_lines
        )
        return SheetAudit((self.grid.name,), read, (*self.unused, *unused), tuple(findings), reading=reading)

    def _failed_lookups(self, columns: Collection[str]) -> Iterator[Finding]:
        cells = [
            f"{self.headers[name]} on line {row.line}"
            for row in self.rows
            for name in row.failed
            if name in columns
        ]
        if cells:
            message = (
                f"{self.file} has #N/A, which may be a failed lookup, in {listed(cells, 5)}. "
                "Fill in each one or, where no value is meant, empty it."
            )
            yield finding(Code.FAILED_LOOKUP, message, len(cells))

    def _texts(self, columns: Collection[str]) -> Iterable[str]:
        return (cell for row in self.rows for name in columns if isinstance(cell := row.cells.get(name), str))

    def error(self, row: Row, message: str) -> ConfigError:
        return ConfigError(f"{self.file}, line {row.line}: {message}")

    def text(self, row: Row, column: str) -> str:
        if column not in row.cells:
            raise self.error(row, f"{column} is empty. Fill it in, or delete the row.")
        text = text_of(row.cells[column])
        if is_error(text):
            raise self.error(row, f"{column} is '{text}', which is a spreadsheet's error. Mend its formula.")
        return text

    def figure(self, row: Row, column: Column) -> float:
        """A number, or a date as its days since 1970."""
        text = self.text(row, column.name)
        # A workbook's number has a decimal point, however the text beside it is written.
        is_stored = isinstance(row.cells[column.name], float)
        formats = replace(self.formats, decimal_mark=".") if is_stored else self.formats
        value, fault = read_cell(
            column, text + "%" * (column.name in self.in_percent and "%" not in text), formats
        )
        if not isinstance(value, float):
            advice = "Write it as 2026-12-31." if column.kind == "date" else "Correct it."
            problem = f"{column.name} is '{text}', which {fault}."
            raise self.error(row, problem if ";" in fault else f"{problem} {advice}")
        return value

    def number(self, row: Row, name: str) -> float:
        return self.figure(row, _any_number(name))

    def date(self, row: Row, name: str) -> date:
        return EPOCH + timedelta(self.figure(row, Column(name, "date")))


@cache
def _any_number(name: str) -> Column:
    return Column(name, "number", percent=True)


def is_fraction(text: str) -> bool:
    """Whether a cell has a figure that is not whole, as a rate is and a count or a serial number is not."""
    value = parse_number(text)
    return not (parse_number(text, ",") or 0.0 if value is None else value).is_integer()
