"""The reserve of each contract, a year at a time, and still exact.

With uniform deaths, survival on any day is a straight-line mix of the survivors at two whole ages. A year
of payments touches at most three whole ages, and at a flat rate it has the same weights every year. So the weights
are worked out once, with the discount and the rise inside the year folded in, and each year costs a few
multiplications. `curve_kernel.py` has the sums that differ on a curve.
"""

from math import exp, log1p
from typing import NamedTuple

import numpy as np

from dewitt.annuity.assumptions import FLAT, Assumptions, Grid
from dewitt.annuity.contracts import Contracts
from dewitt.annuity.curve_kernel import certain_on_curve, contingent_on_curve
from dewitt.annuity.pay_days import day_of, days_to, gap_after, is_even
from dewitt.annuity.payments import (
    LONGEST_LIFE,
    Survivors,
    amount_of,
    chance_of_vesting,
    last_day,
    lives_of,
    refund_pending,
    survival,
)
from dewitt.annuity.states import Coefficients, payment_coefficients, weighed
from dewitt.core.arrays import Floats, Row
from dewitt.core.compiled import compiled, compiled_step, inlined_step

_WOOLHOUSE, _YEAR, _SPARE, _ROWS = 2, 3, 4, 5
"""Rows of the working array, after the two lives' survivors."""


class _Year(NamedTuple):
    """A year of a contract's payments."""

    payments: Floats
    multiple: float
    """What takes them to the next year's."""


@compiled
def contract_reserves(contracts: Contracts, bases: Assumptions, grid: Grid) -> Floats:
    """The unrounded reserve of each contract."""
    reserves, work = np.empty(len(contracts)), np.zeros((_ROWS, LONGEST_LIFE))
    for index in range(len(contracts)):
        reserves[index] = _reserve(contracts[index], bases[index], grid, work)
    return reserves


@inlined_step
def _reserve(contract: Row, basis: Row, grid: Grid, work: Floats) -> float:
    due, now = max(contract.due, 0), contract.now
    if due >= contract.count:
        return 0.0
    # On a curve, `force` is 0 and `curve` has the discount for each day from now. At a flat rate, `curve` is empty.
    force, curve = log1p(basis.rate) / 360, work[_SPARE, :0]
    if basis.curve != FLAT:
        force, curve = 0.0, grid.discount[basis.curve, now - grid.origin :]
    x, y = lives_of(contract, basis, grid, now, work, contract.alive, contract.joint_alive)
    on, g, value = payment_coefficients(contract), chance_of_vesting(contract, x), 0.0
    if contract.guaranteed > due:
        year = _year_from(contract, due, force, work[_YEAR])
        if len(curve):
            value += g * certain_on_curve(contract, due, curve, year.payments, year.multiple)
        else:
            value += g * _certain(contract, due, year)
    if contract.balance > 0 and contract.due <= contract.last_refund:
        value += _lump_sums(contract, force, curve, x, y)
    if contract.guaranteed < contract.count:
        day = day_of(contract, contract.guaranteed)
        # A refund may guarantee a part of this payment. The sums below take the whole of it as contingent.
        sure = contract.part * _discount(force, curve, day - now) if contract.part > 0 else 0.0
        value += g * sure
        if basis.woolhouse:
            x = _woolhouse_line(now, force, curve, on, x, y, g, work[_WOOLHOUSE])
            on, force, sure = Coefficients(1.0, 0.0, 0.0, 0.0), 0.0, contract.part
        if sure:
            value -= sure * weighed(on, survival(x, day), survival(y, day), g)
        year = _year_from(contract, contract.guaranteed, force, work[_YEAR])
        terms, spare = (on.x, on.y + on.vested_y * g, on.xy), work[_SPARE]
        if len(curve) and not basis.woolhouse:
            by_day, (payments, growth) = grid.discount_by_day[basis.curve], year
            value += contingent_on_curve(contract, by_day, grid.origin, x, y, terms, payments, growth, spare)
        else:
            value += _contingent(contract, x, y, terms, year, spare)
    return value / curve[0] if len(curve) else value


@inlined_step
def _discount(force: float, curve: Floats, days: int) -> float:
    return curve[days] if len(curve) else exp(-force * days)


@inlined_step
def _gap_discounts(contract: Row, force: float) -> tuple[float, float]:
    """Over a gap of `step` days between payments, and over one that is a day longer."""
    v = exp(-force * contract.step)
    return v, v if is_even(contract) else exp(-force * (contract.step + 1))


@inlined_step
def _year_from(contract: Row, k: int, force: float, payments: Floats) -> _Year:
    """The year that starts with payment `k`, discounted at `force`."""
    value = amount_of(contract, k) * exp(force * (contract.now - day_of(contract, k)))
    v_step, v_longer = _gap_discounts(contract, force)
    since_rise, multiple = (contract.phase + days_to(contract, k)) % 360, 1.0
    for place in range(contract.frequency):
        payments[place], gap = value * multiple, gap_after(contract, k + place)
        multiple *= v_step if gap == contract.step else v_longer
        since_rise += gap
        if contract.growth != 1 and since_rise >= 360:
            since_rise -= 360
            multiple *= contract.growth
    return _Year(payments, multiple)


@inlined_step
def _certain(contract: Row, due: int, year: _Year) -> float:
    years, rest = divmod(contract.guaranteed - due, contract.frequency)
    multiples, multiple = 0.0, 1.0
    for _ in range(years):
        multiples += multiple
        multiple *= year.multiple
    value = 0.0
    for place in range(contract.frequency):
        value += year.payments[place] * (multiples + multiple if place < rest else multiples)
    return value


@inlined_step
def _contingent(
    contract: Row, x: Survivors, y: Survivors, on: tuple[float, float, float], year: _Year, pairs: Floats
) -> float:
    """`on` has the coefficients of px, py and px py."""
    size, day = contract.frequency, day_of(contract, contract.guaranteed)
    value, multiple, left = 0.0, 1.0, contract.count - contract.guaranteed
    # First the whole years, and then the part of a year with which a temporary annuity ends.
    while day < max(last_day(x), last_day(y)):
        years, payments = (left // size, size) if left >= size else (1, left)
        if x.years and on[0]:
            value += multiple * on[0] * _one_life(x, day, contract, year, payments, years)
        if y.years and on[1]:
            value += multiple * on[1] * _one_life(y, day, contract, year, payments, years)
        if x.years and y.years and on[2]:
            value += multiple * on[2] * _two_lives(x, y, day, contract, year, payments, years, pairs)
        left, day = left - years * payments, day + 360 * years
        if not left or years >= LONGEST_LIFE:
            break
        multiple *= year.multiple**years
    return value


@inlined_step
def _shares_of_ages(days: int) -> tuple[float, float, float]:
    """How survival so many days after a birthday mixes that whole age and the next two, in 360ths."""
    short, past = max(360 - days, 0), max(days - 360, 0)
    return float(short), float(360 - short - past), float(past)


@inlined_step
def _one_life(life: Survivors, day: int, contract: Row, year: _Year, payments: int, years: int) -> float:
    """`day` is that of the first contingent payment, or a whole number of years after it."""
    age, days = divmod(day - life.birthday, 360)
    first = second = third = 0.0
    for place in range(payments):
        shares, amount = _shares_of_ages(days), year.payments[place]
        first, second, third = (
            first + amount * shares[0],
            second + amount * shares[1],
            third + amount * shares[2],
        )
        days += gap_after(contract, contract.guaranteed + place)
    # Horner's rule, from the oldest age down.
    count, value = min(years, life.years - age), 0.0
    if count > 0:
        older, oldest = life.survivors[age + count], life.survivors[age + count + 1]
        for n in range(count):
            alive = life.survivors[np.uint64(age + count - 1 - n)]
            value = value * year.multiple + (first * alive + second * older + third * oldest)
            older, oldest = alive, older
    return value / 360


@inlined_step
def _two_lives(
    x: Survivors, y: Survivors, day: int, contract: Row, year: _Year, payments: int, years: int, pairs: Floats
) -> float:
    """`pairs` gets the weights of the nine pairs of whole ages."""
    x_age, x_days = divmod(day - x.birthday, 360)
    y_age, y_days = divmod(day - y.birthday, 360)
    for pair in range(9):
        pairs[pair] = 0.0
    for place in range(payments):
        on_x, on_y = _shares_of_ages(x_days), _shares_of_ages(y_days)
        for i in range(3):
            for j in range(3):
                pairs[3 * i + j] += year.payments[place] * on_x[i] * on_y[j]
        gap = gap_after(contract, contract.guaranteed + place)
        x_days, y_days = x_days + gap, y_days + gap
    value, multiple, lx, ly = 0.0, 1.0, x.survivors[x_age:], y.survivors[y_age:]
    for n in range(min(years, x.years - x_age, y.years - y_age)):
        y0, y1, y2 = ly[n], ly[n + 1], ly[n + 2]
        value += multiple * (
            lx[n] * (pairs[0] * y0 + pairs[1] * y1 + pairs[2] * y2)
            + lx[n + 1] * (pairs[3] * y0 + pairs[4] * y1 + pairs[5] * y2)
            + lx[n + 2] * (pairs[6] * y0 + pairs[7] * y1 + pairs[8] * y2)
        )
        multiple *= year.multiple
    return value / (360 * 360)


@inlined_step
def _woolhouse_line(
    now: int,
    force: float,
    curve: Floats,
    on: Coefficients,
    x: Survivors,
    y: Survivors,
    g: float,
    line: Floats,
) -> Survivors:
    """The discounted weights at whole years from now. Read between them, they behave as one life's survivors."""
    years, v, v_year = max(x.years, y.years), 1.0, exp(-360 * force)
    for n in range(years):
        px, py = survival(x, now + 360 * n), survival(y, now + 360 * n)
        line[n], v = (curve[360 * n] if len(curve) else v) * weighed(on, px, py, g), v * v_year
    line[years] = line[years + 1] = 0.0
    return Survivors(line, now, years, False)


@compiled_step
def _lump_sums(contract: Row, force: float, curve: Floats, x: Survivors, y: Survivors) -> float:
    k, day = contract.due, day_of(contract, contract.due)
    v, (v_step, v_longer) = exp(force * (contract.now - day)), _gap_discounts(contract, force)
    value, balance, before = 0.0, contract.balance, refund_pending(contract, x, y, contract.now)
    while balance > 0 and before > 0 and k <= contract.last_refund:
        after = refund_pending(contract, x, y, day)
        value += balance * (curve[day - contract.now] if len(curve) else v) * (before - after)
        if k >= 0:
            balance -= amount_of(contract, k)
        gap = gap_after(contract, k)
        k, day, v, before = k + 1, day + gap, v * (v_step if gap == contract.step else v_longer), after
    return value
