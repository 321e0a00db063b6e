"""The fast path on a curve, which is exact too.

A curve discounts differently within every year, so the flat kernel's yearly weights do not serve. But the
payments of one pay day, year after year, all fall equally far into a year of age. So each pay day is one
loop over the years, which reads survivors and discounts that lie side by side, and the processor takes several
years at a time.
"""

from typing import Any

import numpy as np

from dewitt.annuity.assumptions import Assumptions, Grid
from dewitt.annuity.contracts import Contracts
from dewitt.annuity.kernel import ROWS, WOOLHOUSE, YEAR, contingent_value, lump_sums, year_of_payments
from dewitt.annuity.pay_days import day_of
from dewitt.annuity.payments import (
    BEFORE_START,
    CASH,
    LONGEST_LIFE,
    Survivors,
    guarantee_weight,
    lives_of,
    survival,
    weight_of,
)
from dewitt.core.arrays import Floats
from dewitt.core.compiled import compiled, compiled_step, inlined_step

_BY_YEAR = ROWS
"""The row of the working array that has each year's payments, with their weights and discounts."""


@compiled
def curve_reserves(contracts: Contracts, bases: Assumptions, grid: Grid) -> Floats:
    """The unrounded reserve of each contract."""
    reserves, work = np.empty(len(contracts)), np.zeros((ROWS + 1, LONGEST_LIFE))
    for index in range(len(contracts)):
        reserves[index] = _reserve(contracts[index], bases[index], grid, work)
    return reserves


@compiled_step
def _reserve(contract: Any, basis: Any, grid: Grid, work: Floats) -> float:
    due = max(contract.due, 0)
    if due >= contract.count:
        return 0.0
    from_now = grid.discount[basis.curve, contract.now - grid.origin :]
    x, y = lives_of(contract, basis, grid, contract.now, work)
    g = guarantee_weight(contract, x)
    value = g * _certain(contract, due, from_now, work[YEAR]) if contract.guaranteed > due else 0.0
    if contract.guaranteed < contract.count:
        day = day_of(contract, contract.guaranteed)
        sure = contract.part * from_now[day - contract.now] if contract.part > 0 else 0.0
        value += g * sure
        if basis.woolhouse:
            line = _woolhouse_line(contract, from_now, x, y, g, work[WOOLHOUSE])
            nobody = Survivors(y.survivors, contract.now, 0, False)
            value += contingent_value(contract, 0.0, line, nobody, 1.0, 0.0, work)
        else:
            value -= sure * weight_of(contract, survival(x, day), survival(y, day), g)
            value += _contingent(contract, grid.discount_by_day[basis.curve], grid.origin, x, y, g, work)
    if contract.balance > 0 and contract.refund in (CASH, BEFORE_START):
        value += lump_sums(contract, 0.0, from_now, x, y)
    return value / from_now[0]


@inlined_step
def _certain(contract: Any, due: int, from_now: Floats, year: Floats) -> float:
    growth, size = year_of_payments(contract, due, 0.0, year), contract.frequency
    value, multiple = 0.0, 1.0
    for k in range(due, contract.guaranteed, size):
        paid = 0.0
        for place in range(min(size, contract.guaranteed - k)):
            paid += year[place] * from_now[day_of(contract, k + place) - contract.now]
        value, multiple = value + multiple * paid, multiple * growth
    return value


@inlined_step
def _woolhouse_line(
    contract: Any, from_now: Floats, x: Survivors, y: Survivors, g: float, line: Floats
) -> Survivors:
    years = max(x.years, y.years)
    for n in range(years):
        day = contract.now + 360 * n
        line[n] = from_now[360 * n] * weight_of(contract, survival(x, day), survival(y, day), g)
    line[years] = line[years + 1] = 0.0
    return Survivors(line, contract.now, years, False)


@compiled_step
def _contingent(
    contract: Any, by_day: Floats, origin: int, x: Survivors, y: Survivors, g: float, work: Floats
) -> float:
    """The weight px py + a px (1 - py) + s (g - px) py is a px + s g py + (1 - a - s) px py."""
    year, by_year, size = work[YEAR], work[_BY_YEAR], contract.frequency
    growth = year_of_payments(contract, contract.guaranteed, 0.0, year)
    a, s, longest = contract.annuitant_fraction, contract.survivor_fraction, max(x.years, y.years)
    for n in range(longest):
        by_year[n] = 0.0
    for place in range(min(size, contract.count - contract.guaranteed)):
        k = contract.guaranteed + place
        day, left, amount = day_of(contract, k), -((k - contract.count) // size), year[place]
        v = by_day[(day - origin) % 360, (day - origin) // 360 :]
        x_age, x_days = divmod(day - x.birthday, 360)
        y_age, y_days = divmod(day - y.birthday, 360)
        x_years, y_years = min(left, x.years - x_age), min(left, y.years - y_age)
        lx, ly, x_part, y_part = x.survivors[x_age:], y.survivors[y_age:], x_days / 360, y_days / 360
        for n in range(x_years):
            by_year[n] += amount * a * v[n] * (lx[n] + x_part * (lx[n + 1] - lx[n]))
        for n in range(y_years):
            by_year[n] += amount * s * g * v[n] * (ly[n] + y_part * (ly[n + 1] - ly[n]))
        for n in range(min(x_years, y_years)):
            both = (lx[n] + x_part * (lx[n + 1] - lx[n])) * (ly[n] + y_part * (ly[n + 1] - ly[n]))
            by_year[n] += amount * (1 - a - s) * v[n] * both
    value = 0.0
    for n in range(longest - 1, -1, -1):
        value = value * growth + by_year[n]
    return value
