"""Where a table's rates are in its file: on which sheets, under which header, and in which columns."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from xlsxwriter.utility import xl_col_to_name

from dewitt.errors import ConfigError, listed
from dewitt.files.grids import Grid, grid_named, is_figure, read_grids
from dewitt.files.sheets import Sheet, header_score, namer, sheet_under, with_other_sheets
from dewitt.files.text import key_for
from dewitt.tables.rates import SEXES
from dewitt.tables.titles import sexes_named

HEADERS = {
    "age": ("x", "ages", "age x", "attained age", "exact age"),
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
YEAR_HEADER = re.compile(r"(\d{4}) ?\+?")
NAME_THE_COLUMNS = 'Name the columns by header or by letter, as in columns = { male = "B", female = "E" }.'
_name_of, _known = namer(HEADERS), header_score(HEADERS)


@dataclass(frozen=True)
class Place:
    """What the user says of where the rates are. `columns` has a header or a letter for age, a sex, or rate."""

    sheet: str | None = None
    columns: Mapping[str, str] | None = None


def _score(cells: Sequence[str]) -> int:
    """A row with no ages may be a heading over the header, such as Males and Females, so it counts for little."""
    by_year = sum(bool(YEAR_HEADER.fullmatch(cell.strip())) for cell in cells) > 1
    if "age" in map(_name_of, cells) or (by_year and not is_figure(cells[0])):
        return 1 + _known(cells) + by_year
    return min(_known(cells), 1)


def sheets_of(data: bytes, file: str, place: Place) -> tuple[list[Sheet], list[str]]:
    """The rates, as sheets with the standard column names, and the names of other sheets that may hold a table."""
    grids = read_grids(data, file, _score)
    tables = [grid for grid in grids if grid.best_row(_score)[0]]
    by_sex = {_name_of(grid.sheet or ""): grid for grid in tables}
    if place.sheet is not None:
        chosen = {"": grid_named(grids, place.sheet)}
    elif all(sex in by_sex for sex in SEXES):
        chosen = {sex: by_sex[sex] for sex in SEXES}
    else:
        best = max((grid.best_row(_score)[0] for grid in tables), default=0)
        leaders = [grid for grid in tables if place.columns or grid.best_row(_score)[0] == best]
        if len(leaders) > 1:
            raise choose_a_sheet(file, [str(grid.sheet) for grid in tables])
        if not leaders:
            raise ConfigError(f"{file} has no header row. Start it with one that names age, male and female.")
        chosen = {"": leaders[0]}
    sheets = [sheet for sex, grid in chosen.items() for sheet in _read(grid, place.columns, sex)]
    read = [grid.sheet for grid in chosen.values()]
    sheets[0] = with_other_sheets(sheets[0], grids, read, named=place.sheet is not None)
    return sheets, [] if place.sheet else [str(grid.sheet) for grid in tables if grid.sheet not in read]


def choose_a_sheet(file: str, names: Sequence[str]) -> ConfigError:
    return ConfigError(
        f"{file} has more than one sheet with a table: {listed(names, 40)}. "
        f'Choose one, as in sheet = "{names[0]}" or "{file}#{names[0]}".'
    )


def _read(grid: Grid, columns: Mapping[str, str] | None, sex: str) -> list[Sheet]:
    """`sex` is that of the whole sheet, if it has one."""
    score, top = grid.best_row(_score)
    if not score:
        top = _row_above_figures(grid)
    header = grid.texts(top)
    names = [year[1] if (year := YEAR_HEADER.fullmatch(cell)) else _name_of(cell) for cell in header]
    if "age" not in names and (years := [at for at, name in enumerate(names) if name.isdigit()]) and years[0]:
        names[years[0] - 1] = "age"
    layouts = _named(grid, top, names, columns) if columns else [_distinct(grid, names, header)]
    sheets = [sheet_under(grid, top, own, _score, notes_below=True) for own in layouts]
    titles = [" ".join(grid.texts(place)) for place in range(top)]
    named = sexes_named(grid.sheet or "", " ".join(title for title in titles if not title.startswith("#")))
    sex = sex or (named[0] if len(named) == 1 and not columns and "sex" not in names else "")
    if not sex:
        return sheets
    return [
        replace(
            sheet,
            headers=sheet.headers | {"sex": "the sex in its title"},
            rows=[replace(row, cells={"sex": sex} | row.cells) for row in sheet.rows if row.cells],
        )
        for sheet in sheets
    ]


def _row_above_figures(grid: Grid) -> int:
    for place in range(1, len(grid.rows)):
        if sum(map(is_figure, grid.texts(place))) > 1:
            return place - 1
    raise ConfigError(f"{grid.name} has no table under a header row. Check that it is the right one.")


def _distinct(grid: Grid, names: list[str], header: list[str]) -> list[str]:
    """Columns that are not read may share a name, as lx and Lx do."""
    twice = [name for name in names if name and names.count(name) > 1]
    if read := [name for name in twice if name in HEADERS or name.isdigit()]:
        shown = [f"{xl_col_to_name(at)} ({cell})" for at, cell in enumerate(header) if cell]
        raise ConfigError(
            f"{grid.name} has the column {read[0]} twice: its columns are {listed(shown, 30)}. {NAME_THE_COLUMNS}"
        )
    return [f"{name} {at}" if name in twice else name for at, name in enumerate(names)]


def _named(grid: Grid, top: int, names: list[str], columns: Mapping[str, str]) -> list[list[str]]:
    """For each column of rates, the names that pick it out with the nearest column of ages to its left."""
    places = {role: _place_of(grid, top, wanted) for role, wanted in columns.items()}
    ages = [places.pop("age")] if "age" in places else [at for at, name in enumerate(names) if name == "age"]
    if not ages:
        raise ConfigError(f'{grid.name} has no column named age. Add it to the columns, as in age = "A".')
    layouts = []
    for role, place in places.items():
        own = [name if name in ("year", "sex") and names.count(name) == 1 else "" for name in names]
        own[max((at for at in ages if at < place), default=ages[0])], own[place] = "age", role
        layouts.append(own)
    return layouts


def _place_of(grid: Grid, top: int, wanted: str) -> int:
    """By its header, or by that with the heading above it in front, or else by its letter."""
    header = grid.texts(top)
    above = [*grid.texts(top - 1), *[""] * len(header)] if top else [""] * len(header)
    headings = [next(filter(None, above[at::-1]), "") for at in range(len(header))]
    full = [f"{heading} {cell}".strip() for heading, cell in zip(headings, header, strict=False)]
    letters = [xl_col_to_name(at) for at in range(len(header))]
    loose = key_for(wanted)
    for spellings, key in (
        (header, wanted),
        (letters, wanted),
        (map(key_for, header), loose),
        (map(key_for, full), loose),
    ):
        if found := [at for at, spelling in enumerate(spellings) if spelling == key]:
            break
    if len(found) == 1:
        return found[0]
    shown = [f"{letters[at]} ({full[at]})" for at in found or range(len(header)) if header[at]]
    problem = "more than one column" if found else "no column"
    raise ConfigError(f"{grid.name} has {problem} '{wanted}'. Give the letter of one of {listed(shown, 30)}.")
