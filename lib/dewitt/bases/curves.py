"""Files of yield curves, as they are published: one curve, or one for each valuation date."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Literal

import numpy as np
from pydantic import Field, model_validator

from dewitt.annuity.calendar import close_of
from dewitt.annuity.curve import Curve, annual_effective, from_par_yields, from_segments
from dewitt.errors import ConfigError, listed, suggest
from dewitt.files.fields import HIGHEST_RATE, RATE_HINT, Rate, Text
from dewitt.files.grids import Grid, is_figure, read_grids
from dewitt.files.sheets import Row, Sheet, choose_grid, header_score, namer, sheet_from, with_other_sheets
from dewitt.files.text import key_for
from dewitt.files.toml import Section
from dewitt.files.workbooks import text_of
from dewitt.findings import Account, Unused

_LONGEST_TERM = 150
_HEADERS = {
    "term": ("term years", "maturity", "maturity years", "tenor"),
    "spot": ("spot rate",),
    "par": ("par yield",),
    "valuation_date": ("date",),
}
_TERM = re.compile(r"(?i)(\d+(?:\.\d+)?) ?(m|mo|mos|months?|y|yr|yrs|years?)")


class CurveSettings(Section):
    curve: Text
    sheet: Text | None = None
    column: Text | None = None
    kind: Literal["spot", "par"] | None = None
    percent: bool | None = None
    compounding: Literal["annual", "semiannual", "continuous"] | None = None
    beyond: Literal["forward", "spot"] = "forward"

    @model_validator(mode="after")
    def _par_is_semiannual(self) -> "CurveSettings":
        if self.kind == "par" and self.compounding not in (None, "semiannual"):
            raise ValueError("par yields are taken as semiannual; leave compounding out, or give spot rates")
        return self


class SegmentSettings(Section):
    segments: list[Rate] = Field(min_length=3, max_length=3)

    def curves(self) -> "Curves":
        return Curves("the segment rates", {None: from_segments(self.segments)}, Account(()))


@dataclass(frozen=True, eq=False)
class Curves:
    file: str
    by_date: dict[date | None, Curve]
    account: Account
    locked_on: date | None = None

    def locked_in(self, day: date) -> "Curves":
        """The curve of that day, whose forward rates then serve every valuation."""
        return replace(self, by_date={None: self.on(day)}, locked_on=day)

    def on(self, day: date) -> Curve:
        if self.locked_on:
            return replace(self.by_date[None], since=float(close_of(day) - close_of(self.locked_on)) / 360)
        if curve := self.by_date.get(day) or self.by_date.get(None):
            return curve
        raise ConfigError(
            f"{self.file} has no curve for {day}. It has {listed(self.by_date)}. Add that date's rates."
        )


def rate_in(sheet: Sheet, row: Row, column: str, remedy: str = "") -> float:
    rate = sheet.number(row, column)
    if abs(rate) > HIGHEST_RATE:
        raise sheet.error(
            row, f"{column} is {rate:g}, which is more than {HIGHEST_RATE} from zero; {RATE_HINT}{remedy}."
        )
    return rate


def parse_curves(data: bytes, settings: CurveSettings) -> Curves:
    file = settings.curve
    sheet, rates = _sheet_of(data, settings)
    sheet = sheet.with_formats(["term", *rates], ["valuation_date"]).with_rates(rates, settings.percent)
    points: dict[date | None, dict[float, float]] = defaultdict(dict)
    for row in sheet.rows:
        own = points[sheet.date(row, "valuation_date") if "valuation_date" in sheet.columns else None]
        for term, column in _terms_in(sheet, row, rates):
            if not 0 <= term <= _LONGEST_TERM:
                raise sheet.error(row, f"term is {term:g}. Give it in years, from 0 to {_LONGEST_TERM}.")
            if term in own:
                raise sheet.error(
                    row, f"term {term:g} is there twice. Keep one, or tell them apart by valuation_date."
                )
            rate = rate_in(sheet, row, column, ", or say percent = true beside the curve")
            # Nothing is discounted at term 0, whatever its rate.
            own.update({term: rate} if term else {})
    if not all(points.values()):
        raise ConfigError(f"{file} has a curve with no term beyond 0. Add the longer terms.")
    curves = {day: _curve_of(own, settings) for day, own in points.items()}
    if not all(np.isfinite(curve.spots).all() for curve in curves.values()):
        raise ConfigError(
            f"{file} has par yields that no bonds could have. Check them, and that kind is right."
        )
    return Curves(
        file, curves, sheet.account(["term", "valuation_date", *rates], lambda _: bool(settings.column))
    )


def _curve_of(by_term: dict[float, float], settings: CurveSettings) -> Curve:
    terms, rates = np.array(sorted(by_term.items())).T.copy()
    if settings.kind == "par":
        return replace(from_par_yields(terms, rates), shape=settings.beyond)
    return Curve(terms, annual_effective(rates, settings.compounding), settings.beyond)


def _years(text: str) -> float | None:
    """Of a term such as 6 Mo or 10Y."""
    found = _TERM.fullmatch(text.strip())
    return float(found[1]) / (12 if found[2][0] in "mM" else 1) if found else None


def _terms_in(sheet: Sheet, row: Row, rates: list[str]) -> Iterator[tuple[float, str]]:
    """Each term that a row has a rate for, with the column of that rate."""
    if "term" in sheet.columns:
        yield _years(sheet.text(row, "term")) or sheet.number(row, "term"), rates[0]
    else:
        yield from ((_years(sheet.headers[name]) or 0.0, name) for name in rates if name in row.cells)


def _sheet_of(data: bytes, settings: CurveSettings) -> tuple[Sheet, list[str]]:
    """The rows of rates, and their columns: one for each term where the terms run across, and else one."""
    file, column = settings.curve, settings.column
    headers = {**_HEADERS, "spot": (column,)} if column else _HEADERS
    name_of, known = namer(headers), header_score(headers)

    def score(cells: Sequence[str]) -> int:
        across = sum(_years(cell) is not None for cell in cells)
        return (
            known(cells)
            + (across > 1)
            + 2 * any(key_for(cell) == key_for(column) for cell in cells if column)
        )

    grids = read_grids(data, file, score)
    grid = choose_grid(grids, score, settings.sheet, 'Name one, as in sheet = "...".')
    if grid is None or not grid.best_row(score)[0]:
        raise _no_columns(grids[0] if len(grids) == 1 else grid, grids, settings)
    top = grid.best_row(score)[1]
    cells = grid.texts(top)
    if column:
        # A header that is named takes the place of any that is called spot.
        names = [
            "spot" if key_for(cell) == key_for(column) else name_of(cell) + "_" * (name_of(cell) == "spot")
            for cell in cells
        ]
    else:
        names = list(map(name_of, cells))
    rates = ["par" if "par" in names and "spot" not in names else "spot"]
    if across := [
        name for name, cell in zip(names, cells, strict=True) if _years(cell) and "term" not in names
    ]:
        rates = across
    elif column and "spot" in names and "term" not in names:
        names[_place_of_terms(grid, top, names.index("spot"))] = "term"
    if not set(rates) <= set(names) or not (across or "term" in names):
        raise _no_columns(grid, grids, settings)
    if twice := [name for name in ("term", "valuation_date", *rates) if names.count(name) > 1]:
        raise ConfigError(f"{file} has the column {twice[0]} twice. Remove or rename one.")
    if (across or rates == ["par"]) and settings.kind is None:
        raise ConfigError(
            f"{file} is laid out as par yields often are. Say which its rates are beside the curve: "
            'kind = "par" or kind = "spot".'
        )
    sheet = sheet_from(grid, top, names)
    if column:
        sheet = _from_the_first_term(sheet)
    return with_other_sheets(sheet, grids, [grid.sheet], named=settings.sheet is not None), rates


def _place_of_terms(grid: Grid, top: int, rates: int) -> int:
    """The first column that has a figure on the last line with a rate."""
    rows = (grid.texts(place) for place in reversed(range(top + 1, len(grid.rows))))
    last = next((row for row in rows if len(row) > rates and is_figure(row[rates])), [])
    return next((place for place, cell in enumerate(last[:rates]) if is_figure(cell) or _years(cell)), 0)


def _from_the_first_term(sheet: Sheet) -> Sheet:
    """A publisher puts the curve's parameters between its header and its terms."""
    texts = [text_of(row.cells.get("term", "")) for row in sheet.rows]
    first = next((place for place, text in enumerate(texts) if is_figure(text) or _years(text)), 0)
    notes = (
        [Unused("rows", f"line {listed(row.line for row in sheet.rows[:first])}", "they have no term")]
        if first
        else []
    )
    return replace(sheet, rows=sheet.rows[first:], unused=(*sheet.unused, *notes))


def _no_columns(grid: Grid | None, grids: list[Grid], settings: CurveSettings) -> ConfigError:
    if grid is None:
        names = listed(each.sheet for each in grids)
        return ConfigError(
            f'{settings.curve} has the sheets {names}. Name one, as in sheet = "...", and its column.'
        )
    rows = [grid.texts(place) for place in range(min(len(grid.rows), 20))]
    words = max(([cell for cell in row if cell and not is_figure(cell)] for row in rows), key=len, default=[])
    if settings.column:
        return ConfigError(
            f"{grid.name} has no column '{settings.column}' of rates by term. {suggest(settings.column, words)}"
        )
    return ConfigError(
        f"{grid.name} has the columns {listed(words)}. A curve needs term and spot. "
        'Name any other column of rates beside the curve, as in column = "...".'
    )
