"""A small table of assumptions, from delimited text or a workbook. Any fault in it is an error."""

import re
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date

from dewitt.errors import ConfigError, counted, listed
from dewitt.files.dates import date_evidence, parse_date
from dewitt.files.delimited import HeaderScore
from dewitt.files.formats import Formats, infer_day_first, infer_decimal_mark, thin_day_first
from dewitt.files.grids import Grid, grid_named, is_figure, read_grids
from dewitt.files.numbers import number_evidence, parse_number
from dewitt.files.text import PADDING, clean, is_error, is_failed_lookup, key_for, name_for, says_percent
from dewitt.files.workbooks import Cell, text_of
from dewitt.findings import Account, Code, Finding, Unused, finding

Headers = Mapping[str, Iterable[str]]
"""The known columns, each with its other spellings."""
_UNITS = re.compile(r"(?i)\b(?:in )?(?:per ?cent|pct)\b")
_TOO_HIGH_FOR_A_DECIMAL = 0.15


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
    grid: Grid
    headers: dict[str, str]
    """By column name, the header as the file has it."""
    rows: list[Row]
    unused: tuple[Unused, ...] = ()
    findings: tuple[Finding, ...] = ()
    formats: Formats = field(default_factory=Formats)
    in_percent: Collection[str] = ()

    @property
    def columns(self) -> list[str]:
        return list(self.headers)

    def with_formats(self, numbers: Collection[str] = (), dates: Collection[str] = ()) -> "Sheet":
        """The sheet with its formats inferred from these columns."""
        signs = number_evidence(self._texts(numbers))
        mark = infer_decimal_mark(signs, self.grid.separator, self.file, "Write its numbers as 1234.50.")
        evidence, remedy = date_evidence(self._texts(dates)), "Write its dates as 2026-12-31."
        if "short_year" in evidence:
            raise ConfigError(
                f"{self.file} has a two-digit year in {evidence['short_year'].example}. {remedy}"
            )
        formats = Formats(mark, infer_day_first(evidence, self.file, remedy))
        return replace(self, formats=formats, findings=(*self.findings, *thin_day_first(evidence, self.file)))

    def with_rates(self, columns: Collection[str], percent: bool | None = None) -> "Sheet":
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
            f"{self.file} has the header '{self.headers[marked[0]]}', and its figures were read as decimals: "
            f"{largest:g} as {100 * largest:g}%. If it is {largest:g}%, give each figure its percent sign."
        )
        return replace(self, findings=(*self.findings, finding(Code.PERCENT_IN_DOUBT, message, len(cells))))

    def account(self, used: Collection[str], harmless: Callable[[str], bool] = lambda _: False) -> Account:
        """Any other column of figures is a finding, unless it is `harmless`."""
        others = [name for name in self.headers if name not in used]
        unused = [
            Unused("column", self.headers[name], "it is none of the columns that are read") for name in others
        ]
        rates = [
            self.headers[name]
            for name in others
            if not harmless(self.headers[name])
            and any(is_figure(text_of(row.cells.get(name, ""))) for row in self.rows)
        ]
        read = tuple(self.headers[name] for name in self.headers if name in used)
        message = f"{self.file} was read from {listed(read)}. Its columns {listed(rates)} were passed over."
        findings = [finding(Code.RATE_COLUMNS_NOT_READ, message, len(rates))] if rates else []
        return Account((self.grid.name,), read, (*self.unused, *unused), (*self.findings, *findings))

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

    def number(self, row: Row, column: str) -> float:
        text, cell = self.text(row, column), row.cells[column]
        with_sign = text + "%" * (column in self.in_percent and "%" not in text)
        value = parse_number(with_sign, "." if isinstance(cell, float) else self.formats.decimal_mark)
        if value is None:
            raise self.error(row, f"{column} is '{text}', which is not a number. Correct it.")
        return value

    def date(self, row: Row, column: str) -> date:
        text = self.text(row, column)
        value = parse_date(text, self.formats.day_first)
        if value is None:
            raise self.error(row, f"{column} is '{text}', which is not a date. Write it as 2026-12-31.")
        return value


def namer(headers: Headers) -> Callable[[str], str]:
    """Gives a header's column name. A unit in the header plays no part."""
    known = {key_for(spelling): name for name, others in headers.items() for spelling in (name, *others)}
    return lambda cell: known.get(key_for(cell)) or known.get(key_for(_UNITS.sub("", cell))) or name_for(cell)


def header_score(headers: Headers) -> HeaderScore:
    name_of = namer(headers)
    return lambda cells: len({*map(name_of, cells)} & headers.keys())


def choose_grid(grids: Sequence[Grid], score: HeaderScore, sheet: str | None, remedy: str) -> Grid | None:
    """The named sheet, or else the only one with the headers. `remedy` says how to choose among several."""
    if sheet is not None:
        return grid_named(grids, sheet)
    scores = [grid.best_row(score)[0] for grid in grids]
    # A second sheet with most of the headers may be more of the same table, so it is never passed over.
    found = [grid for grid, own in zip(grids, scores, strict=True) if own > max(scores) / 2]
    if len(found) > 1:
        names = listed(grid.sheet for grid in found)
        raise ConfigError(f"{grids[0].file} has more than one sheet with these columns: {names}. {remedy}")
    return found[0] if found else None


def with_other_sheets(
    sheet: Sheet, grids: Sequence[Grid], read: Collection[str | None], named: bool
) -> Sheet:
    """The sheet with the rest of its workbook accounted for. `named` says that the user chose it."""
    others = [grid for grid in grids if grid.sheet not in read]
    reason = "another sheet was named" if named else "it lacks the headers"
    unused = [Unused("sheet", str(grid.sheet), reason) for grid in others]
    tables = [grid.sheet for grid in others if grid.has_figures and not named]
    message = (
        f"{sheet.file} was read from its sheet {sheet.grid.sheet}. These have figures too: {listed(tables)}."
    )
    findings = [finding(Code.SHEET_NOT_READ, message, len(tables))] if tables else []
    return replace(sheet, unused=(*sheet.unused, *unused), findings=(*sheet.findings, *findings))


def read_sheet(
    data: bytes,
    file: str,
    headers: Headers,
    may_start_with_hash: Callable[[str], bool] = lambda _: False,
    may_be_empty: bool = False,
) -> Sheet:
    """Read a table whose known `headers` may each have other spellings. Other columns are kept too."""
    grids = read_grids(data, file, score := header_score(headers))
    grid = choose_grid(grids, score, None, "Keep one, or save it as CSV.")
    if grid is None:
        raise ConfigError(f"{file} has no header row. Start it with one that names {listed(headers)}.")
    top = grid.best_row(score)[1]
    names = list(map(namer(headers), grid.texts(top)))
    for name in names:
        if name and names.count(name) > 1:
            raise ConfigError(f"{file} has the column {name} twice. Remove or rename one.")
    sheet = sheet_under(grid, top, names, score, may_start_with_hash(names[0]), may_be_empty=may_be_empty)
    return with_other_sheets(sheet, grids, [grid.sheet], named=False)


def sheet_under(
    grid: Grid,
    top: int,
    names: Sequence[str],
    score: HeaderScore,
    hash_is_text: bool = False,
    notes_below: bool = False,
    may_be_empty: bool = False,
) -> Sheet:
    """The table under a header, with no part of one above it. `notes_below` allows lines of text at its foot."""
    for place in range(top):
        row = grid.texts(place)
        if len(row) == len(names) > 1 and row[0][:1] != "#" and (score(row) > 1 or all(map(is_figure, row))):
            raise ConfigError(
                f"{grid.file}, line {grid.rows[place][0]}: it looks like part of a table, and lies above the header on "
                f"line {grid.rows[top][0]}. Put all the rows under one header."
            )
    end, notes = len(grid.rows), []
    while notes_below and end > top + 1:
        filled = [cell for cell in grid.texts(end - 1) if cell]
        if len(filled) > 1 or (filled and not re.match(r"\W*[^\W\d]{2}", filled[0])):
            break
        end -= 1
        notes += [grid.rows[end][0]] if filled else []
    sheet = sheet_from(grid, top, names, hash_is_text, end, may_be_empty)
    unused = (
        [Unused("rows", f"line {listed(sorted(notes))}", "they are notes below the table")] if notes else []
    )
    return replace(sheet, unused=(*sheet.unused, *unused))


def sheet_from(
    grid: Grid,
    top: int,
    names: Sequence[str],
    hash_is_text: bool = False,
    end: int | None = None,
    may_be_empty: bool = False,
) -> Sheet:
    """The rows below the header at `top`, and before `end`. `names` has a name, or '', for each of its cells.

    A line that starts with # is a comment, unless the first column holds free text and the line is a whole row.
    """
    header, rows, comments, lookups = grid.texts(top), [], [], []
    width = max(place for place, pair in enumerate(zip(names, header, strict=True), 1) if any(pair))
    for place, (line, cells) in enumerate(grid.rows[top + 1 : end], top + 1):
        texts = grid.texts(place)
        values = (
            []
            if isinstance(cells, str)
            else [clean(cell) if isinstance(cell, str) else cell for cell in cells]
        )
        filled = [at for at, value in enumerate(values) if value is not None]
        if texts[:1] and texts[0].startswith("#") and not (is_error(texts[0]) or is_failed_lookup(texts[0])):
            is_row = hash_is_text and len(filled) > 1 and len(cells) >= width and texts[0][1:2].strip()
            if not is_row and (grid.sheet is None or len(filled) == 1):
                comments.append(line)
                continue
        if isinstance(cells, str):
            raise ConfigError(
                f"{grid.file}, line {line}: a quotation mark is not closed. Close or remove it."
            )
        if not filled or texts == header:
            continue
        if len(cells) < width or filled[-1] >= width:
            raise ConfigError(
                f"{grid.file}, line {line}: it has {counted(len(cells), 'field')}, and the header has {width}. "
                "Look for a missing or a stray separator, or delete the line."
            )
        named = [(name, value, text) for name, value, text in zip(names, values, texts, strict=False) if name]
        lookups += [f"{name} on line {line}" for name, _, text in named if is_failed_lookup(text)]
        given = {name: value for name, value, _ in named if value is not None}
        rows.append(
            Row(line, given, {name: text for name, _, text in named if text.lower() in ("na", "none")})
        )
    if not rows and not may_be_empty:
        raise ConfigError(f"{grid.file} has a header and no rows. Check that it is the right file.")
    titles = [grid.rows[place][0] for place in range(top) if any(grid.texts(place))]
    unused = [Unused("rows", f"line {listed(titles)}", "they lie above the header")] if titles else []
    unused += (
        [Unused("rows", f"line {listed(comments)}", "they start with #, as comments do")] if comments else []
    )
    unused += [
        Unused("column", cell or f"column {at + 1}", "it was not named" if cell else "it has no header")
        for at, (name, cell) in enumerate(zip(names[:width], header, strict=False))
        if not name
    ]
    message = (
        f"{grid.file} has #N/A, which may be a failed lookup and was read as empty, in {listed(lookups, 5)}."
    )
    findings = [finding(Code.FAILED_LOOKUP, message, len(lookups))] if lookups else []
    headers = {name: cell.strip(PADDING) or name for name, cell in zip(names, header, strict=True) if name}
    return Sheet(grid.file, grid, headers, rows, tuple(unused), tuple(findings))
