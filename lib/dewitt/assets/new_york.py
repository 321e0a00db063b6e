"""New York's seven scenarios of Regulation 126, and their form in its letter for 2025."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from dewitt.core.arrays import Floats
from dewitt.finance.rate_paths import RatePath, by_month

DESCRIPTIONS = {
    "1": "Level",
    "2": "Up 0.5% a year for ten years",
    "3": "Up 1% a year for five years, then back",
    "4": "Up 3% at once",
    "5": "Down 0.5% a year for ten years",
    "6": "Down 1% a year for five years, then back",
    "7": "Down 3% at once",
}
MODIFIED_DESCRIPTIONS = DESCRIPTIONS | {
    "5": "Down by up to 0.4% a year for ten years",
    "6": "Down by up to 0.8% a year for five years, then back",
    "7": "Down by up to 2.5% at once",
}
_LOW = 0.025
"""In the modified form, a yield at or below this falls a quarter as fast."""


@dataclass(frozen=True)
class NewYorkSeven:
    treasury: RatePath
    is_modified: bool = False
    names: Sequence[str] = tuple(DESCRIPTIONS)

    def read(self, months: int) -> Iterator[RatePath]:
        [start] = self.treasury.yields
        years = np.arange(11)[:, None]
        shifts = [0.005 * years, 0.01 * np.minimum(years, 10 - years), np.full_like(years, 0.03, float)]
        shifts = [by_month(12 * years[:, 0], each) for each in shifts]
        floor = np.minimum(start, np.maximum(start - self.treasury.par_yields([5])[0] / 2, 0))
        falls = (
            _modified_falls(start)
            if self.is_modified
            else [np.maximum(start - each, floor) for each in shifts]
        )
        paths = dict(
            zip(DESCRIPTIONS, [start[None], *(start + each for each in shifts), *falls], strict=True)
        )
        return (RatePath(name, self.treasury.terms, paths[name]) for name in self.names)


def _modified_falls(start: Floats) -> list[Floats]:
    """Scenarios 5, 6 and 7, by month and term."""
    down = _falling(start, 0.008, 5)
    yearly = [_falling(start, 0.004, 10), np.concatenate([down, down[-2::-1]])]
    at_once = start - np.interp(start, [_LOW, 0.05], [0.00625, 0.025])
    return [*(by_month(12 * np.arange(11), each) for each in yearly), at_once[None]]


def _falling(start: Floats, fall: float, years: int) -> Floats:
    """By year and term. The rounding keeps 3.3% less 0.8% from counting as a little over 2.5%."""
    curves = [start]
    for _ in range(years):
        curves.append(curves[-1] - np.where(curves[-1].round(12) <= _LOW, fall / 4, fall))
    return np.array(curves)
