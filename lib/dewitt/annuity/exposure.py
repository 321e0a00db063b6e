"""Exposure to risk: a life's time under observation, split at birthdays, new years and anniversaries."""

from math import log

import numpy as np

from dewitt.annuity.assumptions import Grid
from dewitt.annuity.life_rates import Person, fill_rates
from dewitt.core.arrays import Floats, Ints
from dewitt.core.compiled import compiled

OBSERVED = np.dtype(
    [
        ("opens", "i8"),  # day numbers
        ("closes", "i8"),
        ("death", "i8"),  # of a death under observation, or NEVER
        ("birth", "i8"),
        ("issue", "i8"),
        ("start", "i8"),
        ("role", "i8"),
        ("table", "i8"),
        ("sex", "i8"),
        ("extra_deaths", "f8"),
    ]
)


def exposures_of(lives: np.ndarray, grid: Grid, by_duration: bool) -> tuple[Ints, Floats]:
    """Stretches of time, as (life, age, year, policy year) and (days, deaths, expected deaths).

    Where the rate is 1 the force of mortality has no finite sum, and the expected deaths are NaN.
    """
    most = (2 + by_duration) * (np.maximum(lives["closes"] - lives["opens"], 0) // 360 + 2).sum()
    keys, sums = np.empty((4, most), np.int64), np.empty((3, most))
    size = split_exposure(lives, grid, by_duration, keys, sums)
    return keys[:, :size], sums[:, :size]


@compiled
def split_exposure(lives: np.ndarray, grid: Grid, by_duration: bool, keys: Ints, sums: Floats) -> int:
    """Fill a column of `keys` and `sums` for each stretch, and give their number."""
    rate, size = np.empty(1), 0
    for index in range(len(lives)):
        life = lives[index]
        day = life.opens
        person = Person(
            life.table, life.sex, life.birth, life.extra_deaths, life.issue, life.start, life.role
        )
        while day < life.closes:
            age, days = divmod(day - life.birth, 360)
            end = min(life.closes, day + 360 - days, (day // 360 + 1) * 360)
            duration = (day - life.issue) // 360 + 1 if by_duration else 0
            if by_duration:
                end = min(end, life.issue + 360 * duration)
            fill_rates(person, min(age, grid.last_age[life.table, life.sex]), grid, 1.0, rate)
            q = rate[0]
            keys[0, size], keys[1, size], keys[2, size], keys[3, size] = index, age, day // 360, duration
            sums[0, size], sums[1, size] = end - day, day <= life.death < end
            sums[2, size] = log((360 - days * q) / (360 - (days + end - day) * q)) if q < 1 else np.nan
            day, size = end, size + 1
    return size
