"""Impaired lives: the extra deaths that give a life the expectancy of its rated age."""

import numpy as np

from dewitt.annuity.life_rates import NO_CONTRACT, Grid, Person
from dewitt.annuity.payments import LONGEST_LIFE, life_from
from dewitt.core.arrays import Floats, Ints
from dewitt.core.compiled import compiled, compiled_step


@compiled_step
def expectancy(now: int, birth: int, table: int, sex: int, extra: float, grid: Grid, work: Floats) -> float:
    """The complete expectation of life on day `now`. `work` is filled with the survivors."""
    life = life_from(now, Person(table, sex, birth, extra, now, now, NO_CONTRACT), grid, work)
    years = (1 - (now - life.birthday) / 360) * (1 + work[1]) / 2
    for year in range(1, life.years):
        years += (work[year] + work[year + 1]) / 2
    return years


@compiled
def match_rated_ages(bases: np.ndarray, sexes: Ints, issue: Ints, rated_ages: Floats, grid: Grid) -> Floats:
    """The constant, added to each rate, at which the complete expectation of life at issue is the rated age's."""
    extras, work = np.zeros(len(bases)), np.zeros(LONGEST_LIFE)
    for index in range(len(bases)):
        now, birth, table, sex = issue[index], bases[index].birth + 0, bases[index].table + 0, sexes[index]
        target = 1 / expectancy(now, now - round(360 * rated_ages[index]), table, sex, 0.0, grid, work)
        # The reciprocal of the expectancy is nearly linear in the constant, so secants settle in a few steps.
        before = 0.0
        gap_before = 1 / expectancy(now, birth, table, sex, 0.0, grid, work) - target
        extra = min(max(-gap_before, 0.0), 0.5)
        for _ in range(50):
            gap = 1 / expectancy(now, birth, table, sex, extra, grid, work) - target
            if abs(gap) < 1e-14 or gap == gap_before:
                break
            step = gap * (extra - before) / (gap - gap_before)
            before, gap_before, extra = extra, gap, min(max(extra - step, 0.0), 1.0)
        extras[index] = extra
    return extras
