"""Columns that the user names, by header or by letter. dewitt need not know any of the file's headers."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import zip_longest

from dewitt.core.errors import ConfigError, listed
from dewitt.files.grids import Grid, is_figure
from dewitt.files.rows import is_fraction
from dewitt.files.text import clean, key_for
from dewitt.files.worksheets import letter_of, place_of_letter

_LETTER = re.compile(r"[A-Z]{1,2}")
_AGE_TERM_OR_DATE = re.compile(r"[≤≥<>= ]*\d[\w ./:+-]*(?:,\d+)?")
_FAULTY = re.compile(r"(?i)nan|-?inf(?:inity)?|o/?n|overnight|#.*|[^;\t|]*\d[^;\t|]*")


@dataclass(frozen=True)
class NamedColumns:
    figures: Collection[str]
    """The header or the letter of each column of rates."""
    keys: Collection[str]
    """The same for the ages, terms or dates."""

    def score(self, cells: Sequence[str]) -> int:
        """Above 0 for the header or a row of figures, so it shows the separator and the sheet."""
        return self._headers_in(cells) + self._has_figures(cells)

    def header_in(self, grid: Grid) -> tuple[Grid, int]:
        """The grid with its header's place. Where the figures have no header, their letters stand in for one."""
        count, top = grid.best_row(self._headers_in)
        if count:
            return grid, top
        count, first = grid.best_row(self._has_figures)
        if not count:
            raise ConfigError(
                f"{grid.name} has no figures under {listed([*self.keys, *self.figures])}. "
                "Check those names, or give the columns' letters."
            )
        above = next((place for place in reversed(range(first)) if any(grid.texts(place))), None)
        line, texts = (
            (grid.rows[first][0] - 1, []) if above is None else (grid.rows[above][0], grid.texts(above))
        )
        letters = [letter_of(at) for at in range(len(grid.texts(first)))]
        header = [text or letter for text, letter in zip_longest(texts[: len(letters)], letters)]
        titles = grid.rows[: above or 0]
        return replace(grid, rows=[*titles, (line, header), *grid.rows[first:]]), len(titles)

    def _headers_in(self, cells: Sequence[str]) -> int:
        """A name that could be a letter counts only in a row that has every name."""
        names = {*self.figures, *self.keys}
        wanted = {key_for(name) for name in names if names <= {*cells} or not _LETTER.fullmatch(name)}
        return len(wanted.intersection(map(key_for, cells)) - {""})

    def _has_figures(self, cells: Sequence[str]) -> bool:
        """A first row with a mistyped rate, or a mistyped age or term, must not pass for the header."""
        keys = _cells_at(self.keys, cells)
        # M and F are likelier to be headers than letters.
        lettered = _places_of({*self.figures} - {"M", "F"}) or range(1, len(cells))
        rates = {at: cells[at] for at in lettered if at < len(cells)}
        if keys and all(map(is_figure, keys)) and any(rates.values()):
            return True
        # Where terms run across, the header itself may have fractions and an empty first cell.
        if len(self.figures) <= 2 and any(map(is_faulty, keys)) and any(map(is_fraction, rates.values())):
            return True
        return any(
            is_figure(rate) and any(map(_AGE_TERM_OR_DATE.fullmatch, keys or cells[:at]))
            for at, rate in rates.items()
        )


def is_faulty(text: str) -> bool:
    """Whether a cell is a mistyped age or term, as against a header or a parameter's name."""
    return clean(text) is None or bool(_FAULTY.fullmatch(text))


def _places_of(names: Collection[str]) -> list[int]:
    return [place_of_letter(name) for name in names if _LETTER.fullmatch(name)]


def _cells_at(names: Collection[str], cells: Sequence[str]) -> list[str]:
    return [cells[at] for at in _places_of(names) if at < len(cells)]


def roles_by_place(grid: Grid, top: int, named: Mapping[str, str], setting: str) -> dict[int, str]:
    """What each named column holds. `named` has a header or a letter for each role, as the `setting` gives them."""
    roles = {place_of(grid, top, wanted): role for role, wanted in named.items()}
    if len(roles) < len(named):
        raise ConfigError(f"{grid.name}: {setting} names one column for two things. Correct it.")
    return roles


def place_of(grid: Grid, top: int, wanted: str) -> int:
    """A column by its header, or by its letter, or by its header with the heading above it in front."""
    header = grid.texts(top)
    above = [*grid.texts(top - 1), *[""] * len(header)] if top else [""] * len(header)
    headings = [next(filter(None, above[at::-1]), "") for at in range(len(header))]
    full = [f"{heading} {cell}".strip() for heading, cell in zip(headings, header, strict=False)]
    letters = [letter_of(at) for at in range(len(header))]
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
