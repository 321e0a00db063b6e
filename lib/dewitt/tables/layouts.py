"""Where a table's rates are in its file: on which sheets, under which header, and in which columns."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from dewitt.core.errors import ConfigError, listed
from dewitt.files.grids import Grid, grid_named, is_figure, read_grids
from dewitt.files.named_columns import place_of
from dewitt.files.rows import Sheet, is_fraction
from dewitt.files.sheets import header_score, sheet_under, with_other_sheets
from dewitt.files.worksheets import letter_of
from dewitt.tables.headers import HEADERS, YEAR_HEADER, may_be_rates, name_of, names_of
from dewitt.tables.place import RATES, Place
from dewitt.tables.rates import SEXES
from dewitt.tables.titles import sexes_named

_known = header_score(HEADERS)


def _score(cells: Sequence[str]) -> int:
    """A row with no ages may be a heading over the header, such as Males and Females, so it counts for little."""
    by_year = sum(bool(YEAR_HEADER.fullmatch(cell.strip())) for cell in cells) > 1
    names = set(map(name_of, cells))
    if "age" in names or {"y", "qy"} <= names or (by_year and not is_figure(cells[0])):
        return max(2, 1 + _known(cells) + by_year)
    return min(_known(cells), 1)


def sheets_of(data: bytes, file: str, place: Place) -> tuple[list[Sheet], list[str]]:
    """The rates, as sheets with the standard column names, and the names of other sheets that may hold a table."""
    named = place.named_columns.score if place.named else lambda _: 0
    grids = read_grids(data, file, lambda cells: _score(cells) + named(cells))
    tables = [grid for grid in grids if grid.best_row(_score)[0]]
    tables = tables or [grid for grid in grids if grid.best_row(named)[0]]
    by_sex = {name_of(grid.sheet or ""): grid for grid in tables}
    if place.sheet is not None:
        chosen = {"": grid_named(grids, place.sheet)}
    elif all(sex in by_sex for sex in SEXES):
        chosen = {sex: by_sex[sex] for sex in SEXES}
    else:
        best = max((grid.best_row(_score)[0] for grid in tables), default=0)
        leaders = [grid for grid in tables if place.named or grid.best_row(_score)[0] == best]
        if len(leaders) > 1:
            raise choose_a_sheet(file, [str(grid.sheet) for grid in tables], place)
        if not leaders and not (place.named and grids):
            raise _no_header(file, place)
        chosen = {"": (leaders or grids)[0]}
    sheets = [sheet for sex, grid in chosen.items() for sheet in _read(grid, place, sex)]
    read = {sex: grid.sheet for sex, grid in chosen.items()}
    others = [grid for grid in grids if grid.sheet not in read.values()]
    remedy = place.with_sheets(file, read)
    sheets[0] = with_other_sheets(sheets[0], others, place.sheet is not None, _has_rates_by_age, remedy)
    return sheets, [] if place.sheet else [
        str(grid.sheet) for grid in tables if grid.sheet not in read.values()
    ]


def choose_a_sheet(file: str, names: Sequence[str], place: Place) -> ConfigError:
    setting = f'sheet = "{names[0]}" or ' * (place.columns_key == "columns")
    return ConfigError(
        f"{file} has more than one sheet with a table: {listed(names, 40)}. "
        f'Choose one, as in {setting}"{file}#{names[0]}".'
    )


def _no_header(file: str, place: Place) -> ConfigError:
    return ConfigError(f"{file} has no header row that names age, male and female. {place.advice()}")


def _has_rates_by_age(grid: Grid) -> bool:
    score, top = grid.best_row(_score)
    if score < 2:
        return False
    places = {at for at, cell in enumerate(grid.texts(top)) if may_be_rates(cell)}
    rows = map(grid.texts, range(top + 1, len(grid.rows)))
    return any(is_fraction(cell) for row in rows for at, cell in enumerate(row) if at in places)


def _read(grid: Grid, place: Place, sex: str) -> list[Sheet]:
    """`sex` is that of the whole sheet, if it has one."""
    score, top = grid.best_row(_score)
    if place.named and (score < 2 or "age" in place.named):
        grid, top = place.named_columns.header_in(grid)
    elif not score:
        raise _no_header(grid.name, place)
    names = names_of(grid.texts(top))
    places = {role: place_of(grid, top, wanted) for role, wanted in place.named.items()}
    rates = {role: at for role, at in places.items() if role in RATES}
    for role in places.keys() - rates.keys():
        if list(places.values()).count(places[role]) > 1:
            raise ConfigError(
                f"{grid.name}: {place.columns_key} names one column for two things. Correct it."
            )
        names = [
            role if at == places[role] else "" if name == role else name for at, name in enumerate(names)
        ]
    layouts = (
        _one_layout_for_each(grid, names, rates, "age" in places)
        if rates
        else [_distinct(grid, top, names, place)]
    )
    sheets = [sheet_under(grid, top, layout, _score, notes_below=True) for layout in layouts]
    titles = [" ".join(grid.texts(line)) for line in range(top)]
    named = sexes_named(grid.sheet or "", " ".join(title for title in titles if not title.startswith("#")))
    sex = sex or (named[0] if len(named) == 1 and not rates and "sex" not in names else "")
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


def _distinct(grid: Grid, top: int, names: list[str], place: Place) -> list[str]:
    """Columns that are not read may share a name, as lx and Lx do."""
    twice = [name for name in names if name and names.count(name) > 1]
    if read := [name for name in twice if name in HEADERS or name.isdigit()]:
        shown = [f"{letter_of(at)} ({cell})" for at, cell in enumerate(grid.texts(top)) if cell]
        raise ConfigError(
            f"{grid.name} has the column {read[0]} twice: its columns are {listed(shown, 30)}. {place.advice()}"
        )
    return [f"{name} {at}" if name in twice else name for at, name in enumerate(names)]


def _one_layout_for_each(
    grid: Grid, names: list[str], rates: Mapping[str, int], is_age_named: bool
) -> list[list[str]]:
    """For each column of rates, the names that pick it out with the nearest column of ages to its left."""
    layouts = []
    for role, place in rates.items():
        spellings = ("age", "y") if role != "male" and not is_age_named else ("age",)
        if not (ages := [at for at, name in enumerate(names) if name in spellings]):
            raise ConfigError(f'{grid.name} has no column named age. Add it to the columns, as in age = "A".')
        layout = [name if name in ("year", "sex") and names.count(name) == 1 else "" for name in names]
        layout[max((at for at in ages if at < place), default=ages[0])], layout[place] = "age", role
        layouts.append(layout)
    return layouts
