"""Find the tables on a sheet that have ratings one way and average lives the other, as the NAIC's have."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import pairwise, zip_longest
from typing import NamedTuple

from dewitt.bases.curve_terms import years_in
from dewitt.config.credit_tables import Figure
from dewitt.core.errors import ConfigError
from dewitt.files.formats import infer_decimal_mark
from dewitt.files.grids import Grid, is_figure
from dewitt.files.numbers import number_evidence, parse_number
from dewitt.files.text import clean
from dewitt.files.worksheets import letter_of
from dewitt.records.holdings.ratings import MOODYS, rating_of

_LIFE = re.compile(r"(?i)\b(wal|life|term)\b")
_AVERAGE = re.compile(r"(?i)\b(average|avg|mean)\b")


class _Cell(NamedTuple):
    line: int
    column: int
    text: str
    is_stored: bool
    """Whether it is a workbook's number, which has a decimal point however the text beside it is written."""

    @property
    def name(self) -> str:
        return f"cell {letter_of(self.column)}{self.line}"


_Rows = Sequence[Sequence[_Cell]]


class _Heading(NamedTuple):
    """Some ratings side by side. They run across, since a sheet is also searched turned on its side."""

    row: int
    ratings: dict[int, int]
    """By column."""


class Block(NamedTuple):
    figures: list[Figure]
    title: str
    """The words above it, and below any table that it lies under."""


def rating_named(text: str) -> int | None:
    """The rating in a heading such as Aa2 or Aa2/AA. A bare number could as well be a life, and does not count."""
    with suppress(ValueError):
        if text[:1].isalnum() and not is_figure(text) and len(text) < 30:
            [rating] = {rating_of(part) for part in text.split("/")}
            return rating
    return None


def blocks_in(grid: Grid) -> list[Block]:
    rows = _cells_of(grid)
    found = [
        cells
        for turned in (rows, list(zip(*rows, strict=True)))
        for cells in _tables_of(turned, grid.name)
        if cells
    ]
    texts = (cell.text for cells in found for *_, cell in cells if not cell.is_stored)
    mark = infer_decimal_mark(
        number_evidence(texts), grid.separator, grid.name, "Write its numbers as 1234.50."
    )
    figured = {cell for cells in found for *_, cell in cells}
    return [
        Block([_figure(*each, mark, grid.name) for each in cells], _title(cells, rows, figured))
        for cells in found
    ]


def _cells_of(grid: Grid) -> _Rows:
    """The lines that have anything in them, all made one width."""
    filled = [(place, texts) for place in range(len(grid.rows)) if any(texts := grid.texts(place))]
    width, rows = max((len(texts) for _, texts in filled), default=0), []
    for place, texts in filled:
        line, cells = grid.rows[place]
        stored = {at for at, cell in enumerate(cells) if isinstance(cell, float)}
        padded = zip_longest(range(width), texts, fillvalue="")
        rows.append([_Cell(line, int(at), str(text), at in stored) for at, text in padded])
    return rows


def _headings(rows: _Rows) -> Iterator[_Heading]:
    for place, row in enumerate(rows):
        run: dict[int, int] = {}
        for at, rating in enumerate([*(rating_named(cell.text) for cell in row), None]):
            if rating is not None:
                run[at] = rating
            elif run:
                if len(set(run.values())) > 1:
                    yield _Heading(place, run)
                run = {}


def _tables_of(rows: _Rows, name: str) -> Iterator[list[tuple[int, float, _Cell]]]:
    """Each as the rating, the life and the cell of every figure. It runs to the next heading below it."""
    headings = list(_headings(rows))
    for heading in headings:
        below = (
            each.row for each in headings if each.row > heading.row and each.ratings.keys() & heading.ratings
        )
        body = [
            row
            for row in rows[heading.row + 1 : min(below, default=len(rows))]
            if any(is_figure(row[at].text) for at in heading.ratings) and not _is_numbering(row, heading)
        ]
        lives = next((at for at in reversed(range(min(heading.ratings))) if body and body[0][at].text), None)
        if lives is not None and _life_in(body[0][lives]):
            _refuse_odd_ratings(rows, heading, body[0], lives, name)
            yield [
                (rating, life, row[at])
                for life, row in _by_life(body, lives, name)
                for at, rating in heading.ratings.items()
            ]
        elif len(body) > 2:  # a key to the ratings may have a line or two of numbers
            raise ConfigError(
                f"{name}, {body[0][min(heading.ratings)].name}: a table starts here, and no average life "
                "heads its first figures. Give each one's in years."
            )


def _is_numbering(row: Sequence[_Cell], heading: _Heading) -> bool:
    """Whether it has the numbers of some ratings, from 1 to 20, which head a table with their names."""
    texts, before = [row[at].text for at in heading.ratings], row[max(min(heading.ratings) - 1, 0)]
    is_counting = all(map(str.isdecimal, texts)) and all(int(a) < int(b) <= 20 for a, b in pairwise(texts))
    return is_counting and not _life_in(before) and not _AVERAGE.fullmatch(before.text)


def _life_in(cell: _Cell) -> float | None:
    return years_in(cell.text) or parse_number(cell.text) or parse_number(cell.text, ",")


def _refuse_odd_ratings(
    rows: _Rows, heading: _Heading, first: Sequence[_Cell], lives: int, name: str
) -> None:
    """A misspelt rating would otherwise cut the table short, and a wrong one would move its figures."""
    names, after = rows[heading.row], max(heading.ratings) + 1
    odd = [after] if after < len(names) and is_figure(first[after].text) else []
    odd += [lives] if lives and is_figure(first[lives - 1].text) and _life_in(first[lives]) != 1 else []
    for at in odd:
        if not _LIFE.search(" ".join(row[at].text for row in rows[: heading.row + 1])):
            raise ConfigError(
                f"{name}, {names[at].name}: '{names[at].text}' heads figures, and is no rating. Correct it."
            )
    for row in rows[max(heading.row - 1, 0) : heading.row + 2]:
        for at, rating in heading.ratings.items() if _is_numbering(row, heading) else ():
            if int(row[at].text) != rating:
                raise ConfigError(
                    f"{name}, {names[at].name}: {MOODYS[rating]} is rating {rating}, and {row[at].name} "
                    f"numbers it {row[at].text}. Correct one."
                )


def _by_life(body: _Rows, lives: int, name: str) -> Iterator[tuple[float, Sequence[_Cell]]]:
    for row in body:
        if (life := _life_in(cell := row[lives])) is not None:
            yield life, row
        elif not _AVERAGE.search(cell.text):
            raise ConfigError(
                f"{name}, {cell.name}: '{cell.text}' heads figures, and is no average life. "
                "Give it in years, or delete those figures."
            )


def _figure(rating: int, life: float, cell: _Cell, mark: str, name: str) -> Figure:
    where = f"{name}, {cell.name}"
    if (value := parse_number(cell.text, "." if cell.is_stored else mark)) is None:
        fault = f"'{cell.text}' is no number" if clean(cell.text) else "it has no figure"
        raise ConfigError(f"{where}: {fault}. Give the figure of {MOODYS[rating]} at {life:g} years.")
    return Figure(rating, life, value, "%" in cell.text, where)


def _title(table: Sequence[tuple[int, float, _Cell]], rows: _Rows, figured: set[_Cell]) -> str:
    cells = [cell for *_, cell in table]
    top, left, right = cells[0].line, cells[0].column, cells[-1].column
    # The one or two columns of labels belong to it too.
    above = [cell for row in rows for cell in row[max(left - 2, 0) : right + 1] if cell.line < top]
    since = max((cell.line for cell in above if cell in figured and cell.column >= left), default=0)
    return "\n".join(
        cell.text for cell in above if cell.line > since and cell.text and not is_figure(cell.text)
    )
