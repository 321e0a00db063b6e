"""Find a small table of assumptions in delimited text or a workbook. Any fault in it is an error."""

import re
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache

from dewitt.core.errors import ConfigError, counted, listed
from dewitt.core.findings import Unused
from dewitt.files.delimited import HeaderScore
from dewitt.files.formats import Formats
from dewitt.files.grids import Grid, grid_named, is_figure, read_grids
from dewitt.files.other_sheets import findings_about, split_sheet
from dewitt.files.rows import Row, Sheet
from dewitt.files.text import PADDING, clean, is_error, is_failed_lookup, key_for, name_for
from dewitt.files.toml import spelt

Headers = Mapping[str, Iterable[str]]
"""The known columns, each with its other spellings."""
_UNITS = re.compile(r"(?i)\b(?:in )?(?:per ?cent|pct)\b")


def namer(headers: Headers) -> Callable[[str], str]:
    """Gives a header's column name. A unit in the header plays no part."""
    known = {key_for(spelling): name for name, others in headers.items() for spelling in (name, *others)}

    @lru_cache(maxsize=1 << 14)  # the search for a header asks about each cell several times
    def name_of(cell: str) -> str:
        return known.get(key_for(cell)) or known.get(key_for(_UNITS.sub("", cell))) or name_for(cell)

    return name_of


def header_score(headers: Headers) -> HeaderScore:
    name_of = namer(headers)
    return lambda cells: len({*map(name_of, cells)} & headers.keys())


def choose_grid(grids: Sequence[Grid], score: HeaderScore, sheet: str | None, remedy: str) -> Grid | None:
    """The named sheet, or else the only one with the headers. `remedy` says how to choose among several."""
    if sheet is not None:
        return grid_named(grids, sheet)
    scores = [grid.best_row(score)[0] for grid in grids]
    # A second sheet with most of the headers may be more of the same table, so it is never passed over.
    found = [grid for grid, points in zip(grids, scores, strict=True) if points > max(scores) / 2]
    if len(found) > 1:
        names = listed(grid.sheet for grid in found)
        raise ConfigError(f"{grids[0].file} has more than one sheet with these columns: {names}. {remedy}")
    return found[0] if found else None


def with_other_sheets(
    sheet: Sheet,
    others: Sequence[Grid],
    named: bool,
    has_a_table: Callable[[Grid], bool],
    remedy: str,
) -> Sheet:
    """The sheet with the rest of its workbook accounted for. `named` says that the user chose it."""
    reason = "another sheet was named" if named else "it lacks the headers"
    unused = [Unused("sheet", str(grid.sheet), reason) for grid in others]
    findings = [] if named else findings_about(others, sheet.grid, sheet.top, has_a_table, remedy)
    return replace(sheet, unused=(*sheet.unused, *unused), findings=(*sheet.findings, *findings))


def read_sheet(
    data: bytes,
    name: str,
    headers: Headers,
    needed: Collection[str],
    key: str = "path",
    may_start_with_hash: Callable[[str], bool] = lambda _: False,
    may_be_empty: bool = False,
) -> Sheet:
    """Read a table whose known `headers` may each have other spellings. Other columns are kept too.

    `name` is the file, perhaps with #SHEET, as the setting `key` has it. Another sheet may hold more of the table
    if it has the `needed` columns and shares another.
    """
    file, wanted = split_sheet(name)
    grids = read_grids(data, file, score := header_score(headers))
    name_of = namer(headers)

    def has_needed(grid: Grid) -> bool:
        return bool(grid.best_row(lambda cells: {*needed} <= {*map(name_of, cells)})[0])

    advice = f'Put all its rows on one, or name one, as in "{file}#SHEET".'
    grid = choose_grid(grids if wanted else [*filter(has_needed, grids)] or grids, score, wanted, advice)
    if grid is None or not grid.best_row(score)[0]:
        raise ConfigError(f"{file} has no header row. Start it with one that names {listed(headers)}.")
    top = grid.best_row(score)[1]
    names = list(map(name_of, grid.texts(top)))
    for each in names:
        if each and names.count(each) > 1:
            raise ConfigError(f"{file} has the column {each} twice. Remove or rename one.")
    sheet = sheet_under(grid, top, names, score, may_start_with_hash(names[0]), may_be_empty=may_be_empty)

    def has_a_table(other: Grid) -> bool:
        shared = other.best_row(lambda cells: len(sheet.headers.keys() & map(name_of, cells)))[0]
        return shared > 1 and has_needed(other)

    others = [other for other in grids if other is not grid]
    remedy = f"{key} = {spelt(f'{file}#{grid.sheet}')}"
    return with_other_sheets(sheet, others, wanted is not None, has_a_table, remedy)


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
    header, rows, comments = grid.texts(top), [], []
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
        given = {name: value for name, value, _ in named if value is not None}
        doubtful = {name: text for name, _, text in named if text.lower() in ("na", "none")}
        rows.append(
            Row(line, given, doubtful, tuple(name for name, _, text in named if is_failed_lookup(text)))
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
    headers = {name: cell.strip(PADDING) or name for name, cell in zip(names, header, strict=True) if name}
    places = {name: at for at, name in enumerate(names) if name}
    formats = Formats(from_1904=grid.counts_from_1904)
    return Sheet(grid.file, grid, headers, rows, top, places, frozenset(comments), tuple(unused), (), formats)
