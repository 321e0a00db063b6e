"""What the workers report besides their rows: counts, sums and short lists. No order of merging changes them."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from dewitt.errors import ConfigError

MOST_ROWS = 1_000_000
"""The most that the driver holds of any one table."""
MOST_FIGURES = 200_000_000


@dataclass
class _Pile:
    """Rows that are summed by `keys`, or else sorted by them and cut at `most`."""

    keys: list[str]
    most: int | None
    parts: list[pd.DataFrame] = field(default_factory=list)
    overflowed: bool = False

    def add(self, parts: Sequence[pd.DataFrame]) -> None:
        self.parts += parts
        if len(self.parts) > 20 or sum(map(len, self.parts)) > 2 * MOST_ROWS:
            self.compact()

    def compact(self) -> pd.DataFrame:
        rows = pd.concat(self.parts, ignore_index=True)
        if self.most is None:
            rows = rows.groupby(self.keys, dropna=False, as_index=False).sum()
            self.overflowed |= len(rows) > MOST_ROWS
        else:
            rows = rows.sort_values(self.keys, ignore_index=True)
        self.parts = [rows.head(self.most or MOST_ROWS)]
        return self.parts[0]


class Tally:
    def __init__(self) -> None:
        self.counts: Counter[tuple[Any, ...]] = Counter()
        self._piles: dict[str, _Pile] = {}
        self._arrays: dict[Any, np.ndarray] = {}
        self._figures = 0

    def add_sums(self, name: str, keys: Mapping[str, Any], values: Mapping[str, Any]) -> None:
        """Values should be whole numbers, whose sums are exact."""
        rows = pd.DataFrame(
            {column: getattr(cells, "array", cells) for column, cells in {**keys, **values}.items()},
            copy=False,
        )
        if len(rows):
            sums = rows.groupby(list(keys), observed=True, sort=False, dropna=False).sum().reset_index()
            plain = sums.astype(dict.fromkeys(sums.select_dtypes("category"), object))
            self._piles.setdefault(name, _Pile(list(keys), None)).add([plain])

    def add_rows(self, name: str, rows: pd.DataFrame, order: Sequence[str], most: int = MOST_ROWS) -> None:
        if len(rows):
            self._piles.setdefault(name, _Pile(list(order), most)).add(
                [rows.sort_values(list(order)).head(most)]
            )

    def add_array(self, key: Any, array: np.ndarray) -> None:
        """Arrays of one key may differ in length."""
        if self._figures <= MOST_FIGURES:
            own = self._arrays.get(key, array[:0])
            longer, shorter = (array.copy(), own) if len(array) > len(own) else (own, array)
            longer[: len(shorter)] += shorter
            self._figures += longer.size - own.size
            self._arrays[key] = longer

    def merge(self, other: "Tally") -> "Tally":
        self.counts.update(other.counts)
        for name, pile in other._piles.items():
            own = self._piles.setdefault(name, _Pile(pile.keys, pile.most))
            own.overflowed |= pile.overflowed
            own.add(pile.parts)
        for key, array in other._arrays.items():
            self.add_array(key, array)
        return self

    def table(self, name: str, columns: Sequence[str]) -> pd.DataFrame:
        """The sums or rows, in order of their keys."""
        if name not in self._piles:
            return pd.DataFrame({column: pd.Series(dtype=object) for column in columns})
        rows = self._piles[name].compact()
        if self._piles[name].overflowed:
            raise too_many_groups()
        return rows[list(columns)]

    def arrays(self) -> dict[Any, np.ndarray]:
        if self._figures > MOST_FIGURES:
            raise too_many_groups()
        return dict(sorted(self._arrays.items()))


def too_many_groups() -> ConfigError:
    return ConfigError(
        "The summary would have millions of rows. "
        "Choose a cohort and group_by with fewer values, or fewer periods."
    )
