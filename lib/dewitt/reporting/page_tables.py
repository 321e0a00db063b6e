"""A table as the page lays it out: spelt, cut to a length, and split where it is wider than a sheet of paper."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from dewitt.reporting.display import Header, View
from dewitt.reporting.house_style import HouseStyle

MOST_ROWS = 200
_PRINTED_WIDTH, _ROOMY_WIDTH, _LONGEST_WORD, _GAP = 120, 100, 24, 1.3
"""In digits: A4 inside its margins in small type and the usual, an unbroken word, and a gap between cells."""
_MOST_KEYS = 3


@dataclass(frozen=True)
class PageTable:
    columns: Sequence[Header]
    rows: Sequence[tuple[Sequence[str], bool]]
    """Each row's cells, and whether it is a total."""
    left_out: int
    """How many rows."""

    @cached_property
    def widths(self) -> list[float]:
        """The least that each column needs, if its words wrap."""
        return [self._width(place) for place in range(len(self.columns))]

    @property
    def is_dense(self) -> bool:
        """Whether it is printed in small type."""
        return sum(self.widths) > _ROOMY_WIDTH

    def printed_parts(self) -> list[list[int]]:
        """The places of the columns in each of the fewest parts that fit on paper, as even as they can be."""
        splits = [self._parts(most) for most in range(_PRINTED_WIDTH // 2, _PRINTED_WIDTH + 1)]
        return min(splits, key=len)

    def _parts(self, most: int) -> list[list[int]]:
        """Every part starts with the columns that name the row."""
        is_key = [unit in ("text", "date") for _, unit in self.columns[:_MOST_KEYS]]
        keys = list(range(max([*is_key, False].index(False), 1)))
        parts = [keys.copy()]
        for place in range(len(keys), len(self.widths)):
            if parts[-1] != keys and sum(self.widths[each] for each in (*parts[-1], place)) > most:
                parts.append(keys.copy())
            parts[-1].append(place)
        return parts

    def _width(self, place: int) -> float:
        words = [
            *self.columns[place][0].split(),
            *(word for cells, _ in self.rows for word in cells[place].split()),
        ]
        longest = max(map(len, words), default=0)
        return _GAP + (min(longest, _LONGEST_WORD) if self.columns[place][1] == "text" else longest)


def page_table(view: View, style: HouseStyle) -> PageTable:
    """The total is kept, however many rows are left out above it."""
    view, last = view.labelled(style), len(view.rows) - 1
    places = sorted({*range(min(len(view.rows), MOST_ROWS)), *([last] if view.total else [])})
    spelt = View("", view.columns, [view.rows[place] for place in places], is_exact=view.is_exact).spelt(
        style.units
    )
    is_total = [place in view.subtotals or (view.total and place == last) for place in places]
    return PageTable(view.columns, list(zip(spelt, is_total, strict=True)), len(view.rows) - len(places))
