"""Where a curve's rates are in its file: down one column beside their terms, or across with a row for each date."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from dewitt.bases.curve_settings import CurveSettings
from dewitt.bases.curve_terms import names_terms, years_in
from dewitt.core.errors import ConfigError, listed, suggest
from dewitt.core.findings import Code, Unused, finding
from dewitt.files.grids import Grid, is_figure, read_grids
from dewitt.files.named_columns import NamedColumns, is_faulty, roles_by_place
from dewitt.files.numbers import parse_number
from dewitt.files.other_sheets import split_sheet
from dewitt.files.rows import Remedy, Sheet
from dewitt.files.sheets import choose_grid, header_score, namer, sheet_from, with_other_sheets
from dewitt.files.text import key_for
from dewitt.files.workbooks import text_of
from dewitt.files.worksheets import letter_of

_HEADERS = {
    "term": ("term years", "maturity", "maturity years", "tenor"),
    "spot": ("spot rate",),
    "par": ("par yield",),
    "valuation_date": ("date",),
}
_ROLES = {"term": "term", "rate": "spot", "date": "valuation_date"}
_FEDERAL_RESERVE = re.compile(r"(?i)SVEN(P?)Y(\d\d)")
"""Its zero curve has continuous spot rates as SVENY01 to SVENY30, and par yields as SVENPY01 to SVENPY30."""
_PLAIN_RATE = re.compile(r"(rate|yield)(_(in_)?(per_?cent|pct))?")
_NAME_THEM = 'Name them by header or by letter beside the curve, as in columns = { term = "A", rate = "B" }.'
_name_of, _known = namer(_HEADERS), header_score(_HEADERS)


class CurveLayout(NamedTuple):
    sheet: Sheet
    rates: Mapping[str, float | None]
    """The columns of rates, each with its term in years if the terms run across."""
    settings: CurveSettings
    """With what the layout itself says of its rates."""


def layout_of(data: bytes, settings: CurveSettings, remedy: Remedy) -> CurveLayout:
    grid, top, others = _header(data, settings)
    cells = grid.texts(top)
    names = _names(grid, top, settings)
    rates: Mapping[str, float | None] = _across(cells, names, settings)
    if any(map(_FEDERAL_RESERVE.fullmatch, cells)) and rates and not settings.columns:
        settings = _as_the_federal_reserve_gives(settings)
    rates = rates or {_one_column(names, settings): None}
    lacks_terms = "rate" in settings.named and "term" not in names and None in rates.values()
    terms = _columns_of_terms(grid, top, names.index("spot")) if lacks_terms else []
    if terms:
        names[terms[0]] = "term"
    _refuse_unclear(grid, names, rates, settings)
    sheet = sheet_from(grid, top, names)
    if "rate" in settings.named and "term" in names:
        sheet = _from_the_first_term(sheet)
    if len(terms) > 1:
        letters = list(map(letter_of, terms))
        message = f"{grid.name} has no column named term, and any of {listed(letters)} could be it. Name it."
        lines = remedy(column=None, columns={"term": letters[-1]} | settings.named)
        doubt = finding(Code.CURVE_IN_DOUBT, message, remedy=lines)
        sheet = replace(sheet, findings=(*sheet.findings, doubt))
    is_named = bool(settings.sheet or split_sheet(settings.curve)[1])
    lines = remedy(sheet=grid.sheet)
    return CurveLayout(with_other_sheets(sheet, others, is_named, _has_a_curve, lines), rates, settings)


def _header(data: bytes, settings: CurveSettings) -> tuple[Grid, int, list[Grid]]:
    """The sheet, its header's place, and the other sheets."""
    file, sheet = split_sheet(settings.curve)
    keys = [name for role, name in settings.named.items() if role in ("term", "date")]
    named = NamedColumns(
        [name for role, name in settings.named.items() if role not in ("term", "date")], keys
    )
    headers = {key_for(name) for name in named.figures}

    def score(cells: Sequence[str]) -> int:
        return _score(cells) + 3 * any(key_for(cell) in headers for cell in cells if cell)

    by_letter: Callable[[Sequence[str]], int] = named.score if settings.named else lambda _: 0
    grids = read_grids(data, file, lambda cells: score(cells) + by_letter(cells))
    sheet, advice = settings.sheet or sheet, 'Name one, as in sheet = "...".'
    grid = choose_grid(grids, score, sheet, advice) or choose_grid(grids, by_letter, sheet, advice)
    if grid is None and len(grids) != 1:
        raise ConfigError(f"{file} has the sheets {listed(each.sheet for each in grids)}. {advice}")
    grid = grid or grids[0]
    others = [each for each in grids if each is not grid]
    best, top = grid.best_row(score)
    if settings.columns or (best < 3 and grid.best_row(by_letter)[0] and _is_letter(settings.column)):
        return *named.header_in(grid), others
    if not best:
        raise _no_columns(grid, settings)
    return grid, top, others


def _names(grid: Grid, top: int, settings: CurveSettings) -> list[str]:
    """Each column's name. A column that the settings name as the term, say, wins over one that is headed term."""
    cells = grid.texts(top)
    roles = roles_by_place(grid, top, settings.named, "columns")
    named = {at: _ROLES.get(role, f"term {role}") for at, role in roles.items()}
    names = [name + "_" * (name in named.values()) for name in map(_name_of, cells)]
    if "term" not in (*names, *named.values()) and sum(years_in(cell) is not None for cell in cells) < 2:
        place = next((at for at, cell in enumerate(cells) if names_terms(cell) and at not in named), None)
        names = ["term" if at == place else name for at, name in enumerate(names)]
    return [named.get(at, name) for at, name in enumerate(names)]


def _is_letter(name: str | None) -> bool:
    return bool(re.fullmatch("[A-Z]{1,2}", name or ""))


def _score(cells: Sequence[str]) -> int:
    across = sum(years_in(cell) is not None or bool(_FEDERAL_RESERVE.fullmatch(cell)) for cell in cells)
    return _known(cells) + (across > 1)


def _has_a_curve(grid: Grid) -> bool:
    def score(cells: Sequence[str]) -> int:
        return _score([cell for cell in cells if _name_of(cell) != "valuation_date"]) + any(
            map(names_terms, cells)
        )

    return grid.has_figures and bool(grid.best_row(score)[0])


def _across(cells: Sequence[str], names: Sequence[str], settings: CurveSettings) -> dict[str, float]:
    """The term of each column, where the terms run across."""
    if named := {name: years_in(name[5:]) or 0.0 for name in names if name.startswith("term ")}:
        return named
    if "term" in names or settings.columns:
        return {}
    terms = {name: years_in(cell) for name, cell in zip(names, cells, strict=True)}
    for name, cell in zip(names, cells, strict=True):
        if (found := _FEDERAL_RESERVE.fullmatch(cell)) and bool(found[1]) == (settings.kind == "par"):
            terms[name] = float(found[2])
    return {name: years for name, years in terms.items() if years}


def _as_the_federal_reserve_gives(settings: CurveSettings) -> CurveSettings:
    facts = {"percent": True} | (
        {} if settings.kind == "par" else {"kind": "spot", "compounding": "continuous"}
    )
    return settings.model_copy(
        update={key: fact for key, fact in facts.items() if getattr(settings, key) is None}
    )


def _one_column(names: Sequence[str], settings: CurveSettings) -> str:
    """A header such as rate does not say which kind it has, so it serves only where the settings do."""
    plain = [name for name in names if _PLAIN_RATE.fullmatch(name)]
    if plain and settings.kind == "par" and not {"par", "spot"} & {*names}:
        return plain[0]
    is_par = (
        "par" in names and "rate" not in settings.named and (settings.kind == "par" or "spot" not in names)
    )
    return "par" if is_par else "spot"


def _refuse_unclear(
    grid: Grid, names: Sequence[str], rates: Mapping[str, float | None], settings: CurveSettings
) -> None:
    is_across = None not in rates.values()
    if not set(rates) <= set(names) or not (is_across or "term" in names):
        raise _no_columns(grid, settings)
    if twice := [name for name in ("term", "valuation_date", *rates) if names.count(name) > 1]:
        raise ConfigError(f"{grid.file} has the column {twice[0]} twice. Remove or rename one.")
    if (is_across or "par" in rates) and settings.kind is None:
        raise ConfigError(
            f"{grid.file} is laid out as par yields often are. Say which its rates are beside the curve: "
            'kind = "par" or kind = "spot".'
        )


def _columns_of_terms(grid: Grid, top: int, rates: int) -> list[int]:
    """The first column that has a figure on the last line with a rate, and any other that rises as terms do."""
    rows = [grid.texts(place) for place in range(top + 1, len(grid.rows))]
    rows = [row for row in rows if len(row) > rates and is_figure(row[rates])][-3:]
    found: dict[tuple[float | None, ...], int] = {}
    for place in range(len(rows[-1]) if rows else 0):
        terms = tuple(
            years_in(row[place]) or parse_number(row[place].replace(",", "."))
            for row in rows
            if place < len(row)
        )
        is_first = not found and place < rates and terms[-1] is not None
        known = [term for term in terms if term is not None and term % 0.5 == 0]
        rises = len(known) == len(terms) > 1 and all(later >= term + 1 for term, later in pairwise(known))
        if place != rates and (is_first or rises):
            found.setdefault(terms, place)
    return list(found.values())


def _from_the_first_term(sheet: Sheet) -> Sheet:
    """A publisher puts the curve's parameters between its header and its terms."""
    texts = [text_of(row.cells.get("term", "")) for row in sheet.rows]
    first = next((place for place, text in enumerate(texts) if text[:1].isdigit() or is_figure(text)), 0)
    notes = (
        [Unused("rows", f"line {listed(row.line for row in sheet.rows[:first])}", "they have no term")]
        if first
        else []
    )
    doubts = [
        finding(
            Code.CURVE_IN_DOUBT,
            f"{sheet.file}, line {row.line}: it has a rate, and its term is '{text}'. Correct or delete it.",
        )
        for row, text in zip(sheet.rows[:first], texts, strict=False)
        if is_faulty(text) and is_figure(text_of(row.cells.get("spot", "")))
    ]
    return replace(
        sheet, rows=sheet.rows[first:], unused=(*sheet.unused, *notes), findings=(*sheet.findings, *doubts)
    )


def _no_columns(grid: Grid, settings: CurveSettings) -> ConfigError:
    rows = [grid.texts(place) for place in range(min(len(grid.rows), 20))]
    words = max(([cell for cell in row if cell and not is_figure(cell)] for row in rows), key=len, default=[])
    rates = "par" if settings.kind == "par" else "spot"
    if column := settings.named.get("rate"):
        return ConfigError(
            f"{grid.name} has no column '{column}' of rates by term. {suggest(column, words)} {_NAME_THEM}"
        )
    return ConfigError(
        f"{grid.name} has the columns {listed(words)}. A curve needs term and {rates}. {_NAME_THEM}"
    )
