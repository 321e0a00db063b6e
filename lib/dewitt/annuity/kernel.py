"""The fast path: reserves at a flat rate, a year at a time, and still exact.

With uniform deaths, survival on any day is a straight-line mix of the survivors at two whole ages. A year
of payments touches at most three whole ages, with the same weights every year. So the weights are worked out
once, with the discount and the rise inside the year folded in, and each year costs a few multiplications.
"""

from math import exp, log1p
from typing import Any

import numpy as np

from dewitt.annuity.assumptions import Assumptions, Grid
from dewitt.annuity.contracts import Contracts
from dewitt.annuity.pay_days import day_of, days_to, gap_after, is_even
from dewitt.annuity.payments import (
    BEFORE_START,
    CASH,
    LONGEST_LIFE,
    Survivors,
    amount_of,
    guarantee_weight,
    last_day,
    lives_of,
    lump_sum_lives,
    survival,
    weight_of,
)
from dewitt.core.arrays import Floats
from dewitt.core.compiled import compiled, inlined_step

WOOLHOUSE, YEAR, _PAIRS, ROWS = 2, 3, 4, 5
"""Rows of the working array, after the two lives' survivors."""


@compiled
def flat_reserves(contracts: Contracts, bases: Assumptions, grid: Grid) -> Floats:
    """The unrounded reserve of each contract."""
    reserves, work = np.empty(len(contracts)), np.zeros((ROWS, LONGEST_LIFE))
    for index in range(len(contracts)):
        reserves[index] = _reserve(contracts[index], bases[index], grid, work)
    return reserves


@inlined_step
def _reserve(contract: Any, basis: Any, grid: Grid, work: Floats) -> float:
    due = max(contract.due, 0)
    if due >= contract.count:
        return 0.0
    force = log1p(basis.rate) / 360
    x, y = lives_of(contract, basis, grid, contract.now, work)
    g = guarantee_weight(contract, x)
    value = g * _certain(contract, due, force, work[YEAR]) if contract.guaranteed > due else 0.0
    if contract.guaranteed < contract.count:
        day = day_of(contract, contract.guaranteed)
        if contract.part > 0:
            value += g * contract.part * exp(force * (contract.now - day))
        if basis.woolhouse:
            line = _woolhouse_line(contract, basis.rate, x, y, g, work[WOOLHOUSE])
            value += contingent_value(
                contract, 0.0, line, Survivors(y.survivors, contract.now, 0, False), 1.0, 0.0, work
            )
        else:
            value += contingent_value(contract, force, x, y, contract.annuitant_fraction, g, work)
    if contract.balance > 0 and contract.refund in (CASH, BEFORE_START):
        value += lump_sums(contract, force, work[YEAR, :0], x, y)
    return value


@inlined_step
def _gap_discounts(contract: Any, force: float) -> tuple[float, float]:
    """Over a gap of `step` days between payments, and over one that is a day longer."""
    v = exp(-force * contract.step)
    return v, v if is_even(contract) else exp(-force * (contract.step + 1))


@inlined_step
def year_of_payments(contract: Any, k: int, force: float, year: Floats) -> float:
    """Fill `year` with the discounted payments of the year from `k`. Gives the next year's multiple of them."""
    value = amount_of(contract, k) * exp(force * (contract.now - day_of(contract, k)))
    v_step, v_longer = _gap_discounts(contract, force)
    since_rise = (contract.phase + days_to(contract, k)) % 360
    yearly = 1.0
    for place in range(contract.frequency):
        year[place], gap = value * yearly, gap_after(contract, k + place)
        yearly *= v_step if gap == contract.step else v_longer
        since_rise += gap
        if since_rise >= 360:
            since_rise -= 360
            yearly *= contract.growth
    return yearly


@inlined_step
def _certain(contract: Any, due: int, force: float, year: Floats) -> float:
    yearly, size = year_of_payments(contract, due, force, year), contract.frequency
    years, rest = divmod(contract.guaranteed - due, size)
    multiples, multiple = 0.0, 1.0
    for _ in range(years):
        multiples += multiple
        multiple *= yearly
    value = 0.0
    for place in range(size):
        value += year[place] * (multiples + multiple if place < rest else multiples)
    return value


@inlined_step
def contingent_value(
    contract: Any, force: float, x: Survivors, y: Survivors, a: float, g: float, work: Floats
) -> float:
    """The weight px py + a px (1 - py) + s (g - px) py is a px + s g py + (1 - a - s) px py."""
    year, s = work[YEAR], contract.survivor_fraction
    yearly = year_of_payments(contract, contract.guaranteed, force, year)
    size, day = contract.frequency, day_of(contract, contract.guaranteed)
    value, multiple, left = 0.0, 1.0, contract.count - contract.guaranteed
    if contract.part > 0:
        px, py = survival(x, day), survival(y, day)
        value -= (
            contract.part * exp(force * (contract.now - day)) * (a * px + s * g * py + (1 - a - s) * px * py)
        )
    # First the whole years, and then the part of a year with which a temporary annuity ends.
    while left and day < max(last_day(x), last_day(y)):
        years, payments = (left // size, size) if left >= size else (1, left)
        stretch = a * _one_life(x, day, contract, year, payments, years, yearly) if x.years and a else 0.0
        if y.years:
            stretch += s * g * _one_life(y, day, contract, year, payments, years, yearly)
            if x.years and a + s != 1:
                stretch += (1 - a - s) * _two_lives(
                    x, y, day, contract, year, payments, years, yearly, work[_PAIRS]
                )
        value += multiple * stretch
        left, day = left - years * payments, day + 360 * years
        if left and years < LONGEST_LIFE:
            multiple *= yearly**years
    return value


@inlined_step
def _one_life(
    life: Survivors, day: int, contract: Any, year: Floats, payments: int, years: int, yearly: float
) -> float:
    """`day` is that of the first contingent payment, or a whole number of years after it."""
    age, days = divmod(day - life.birthday, 360)
    first = second = third = 0.0
    for place in range(payments):
        if days < 360:
            first += year[place] * (360 - days)
            second += year[place] * days
        else:
            second += year[place] * (720 - days)
            third += year[place] * (days - 360)
        days += gap_after(contract, contract.guaranteed + place)
    # Horner's rule, from the oldest age down.
    value, alive = 0.0, life.survivors
    for at in range(min(age + years, life.years) - 1, age - 1, -1):
        value = value * yearly + (first * alive[at] + second * alive[at + 1] + third * alive[at + 2])
    return value / 360


@inlined_step
def _two_lives(
    x: Survivors,
    y: Survivors,
    day: int,
    contract: Any,
    year: Floats,
    payments: int,
    years: int,
    yearly: float,
    pairs: Floats,
) -> float:
    x_age, x_days = divmod(day - x.birthday, 360)
    y_age, y_days = divmod(day - y.birthday, 360)
    for pair in range(9):
        pairs[pair] = 0.0
    for place in range(payments):
        x_year, x_part = divmod(x_days, 360)
        y_year, y_part = divmod(y_days, 360)
        gap = gap_after(contract, contract.guaranteed + place)
        x_days, y_days = x_days + gap, y_days + gap
        pair = 3 * x_year + y_year
        younger = year[place] * (360 - x_part)
        older = year[place] * x_part
        pairs[pair] += younger * (360 - y_part)
        pairs[pair + 1] += younger * y_part
        pairs[pair + 3] += older * (360 - y_part)
        pairs[pair + 4] += older * y_part
    value, lx, ly = 0.0, x.survivors, y.survivors
    for n in range(min(years, x.years - x_age, y.years - y_age) - 1, -1, -1):
        y0, y1, y2 = ly[y_age + n], ly[y_age + n + 1], ly[y_age + n + 2]
        value = value * yearly + (
            lx[x_age + n] * (pairs[0] * y0 + pairs[1] * y1 + pairs[2] * y2)
            + lx[x_age + n + 1] * (pairs[3] * y0 + pairs[4] * y1 + pairs[5] * y2)
            + lx[x_age + n + 2] * (pairs[6] * y0 + pairs[7] * y1 + pairs[8] * y2)
        )
    return value / (360 * 360)


@inlined_step
def _woolhouse_line(
    contract: Any, rate: float, x: Survivors, y: Survivors, g: float, line: Floats
) -> Survivors:
    """The discounted weights at whole years from now. Read between them, they behave as one life's survivors."""
    years, v = max(x.years, y.years), 1.0
    for n in range(years):
        day = contract.now + 360 * n
        line[n] = v * weight_of(contract, survival(x, day), survival(y, day), g)
        v /= 1 + rate
    line[years] = line[years + 1] = 0.0
    return Survivors(line, contract.now, years, False)


@inlined_step
def lump_sums(contract: Any, force: float, curve: Floats, x: Survivors, y: Survivors) -> float:
    """`curve` has the discount for each day from now. Where it is empty, `force` discounts."""
    k, day = contract.due, day_of(contract, contract.due)
    v, (v_step, v_longer) = exp(force * (contract.now - day)), _gap_discounts(contract, force)
    value = 0.0
    balance = contract.balance
    before = lump_sum_lives(contract, x, y, contract.now)
    while balance > 0 and before > 0 and (k <= 0 or contract.refund == CASH):
        after = lump_sum_lives(contract, x, y, day)
        value += balance * (curve[day - contract.now] if len(curve) else v) * (before - after)
        if k >= 0:
            balance -= amount_of(contract, k)
        gap = gap_after(contract, k)
        k, day, v, before = k + 1, day + gap, v * (v_step if gap == contract.step else v_longer), after
    return value
