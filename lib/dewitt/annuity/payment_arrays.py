"""One contract's payments laid out in arrays, for the projection, which goes payment by payment."""

from math import exp, log1p
from typing import Any, NamedTuple

import numpy as np

from dewitt.annuity.assumptions import FLAT, Grid
from dewitt.annuity.contracts import Contracts
from dewitt.annuity.life_rates import FIRST_BIRTH_YEAR
from dewitt.annuity.pay_days import day_of, first_from, is_even
from dewitt.annuity.payments import BEFORE_START, CASH, LONGEST_LIFE, Survivors, amount_of, rises_of
from dewitt.core.arrays import Floats, Ints
from dewitt.core.calendar import NEVER
from dewitt.core.compiled import compiled, compiled_step, inlined_step

_MOST_YEARS = NEVER // 360 - FIRST_BIRTH_YEAR + 2


class Payments(NamedTuple):
    """Place `n` in each array is the schedule day of payment `first + n`."""

    guaranteed: Floats
    contingent: Floats
    lump_sum: Floats
    """What is paid that day for a death since the schedule day before."""
    discount: Floats
    start: int
    step: int
    frequency: int
    first: int
    size: int
    lump_sums: int
    """How many of the places have a lump sum. They are always the first."""


class Work(NamedTuple):
    """Arrays that are made once for a batch, and used again for each contract."""

    payments: Floats
    by_payment: Floats
    """Two spare rows, with a place for each payment."""
    lives: Floats
    dates: Floats
    places: Ints
    """For each date, how many of the payments come before it."""


@compiled
def make_work(contracts: Contracts, dates: int) -> Work:
    most = 0
    for index in range(len(contracts)):
        most = max(most, _MOST_YEARS * contracts[index].frequency)
    by_payment, lives = np.zeros((2, most)), np.zeros((3, LONGEST_LIFE))
    return Work(np.zeros((4, most)), by_payment, lives, np.zeros((6, dates)), np.zeros(dates, np.int64))


@compiled_step
def horizon(contract: Any, basis: Any, grid: Grid) -> int:
    """A day by which everything has been paid, on any mortality in the grid and any age rule."""
    end = day_of(contract, contract.guaranteed + 1) if contract.guaranteed or contract.part else 0
    span = 360 * (grid.rates.shape[3] + 3)
    if contract.alive:
        end = max(end, basis.birth + span, contract.now + 1080)
    if contract.joint_alive:
        end = max(end, basis.joint_birth + span, contract.now + 1080)
    return min(end, day_of(contract, contract.count))


@compiled_step
def lay_out(contract: Any, until: int, arrays: Floats) -> Payments:
    has_lump_sum = contract.balance > 0 and (
        contract.refund == CASH or (contract.refund == BEFORE_START and contract.due <= 0)
    )
    first = contract.due if has_lump_sum else max(contract.due, 0)
    size = max(first_from(contract, until) - first, 0)
    guaranteed, contingent, lump_sum = arrays[0], arrays[1], arrays[2]
    balance, lump_sums = contract.balance if has_lump_sum else 0.0, 0
    amount = amount_of(contract, max(first, 0))
    rises_at = first_from(
        contract, contract.start - contract.phase + 360 * (rises_of(contract, max(first, 0)) + 1)
    )
    for place in range(size):
        k = first + place
        if balance:
            lump_sum[place], lump_sums = balance, place + 1
        if k < 0:
            guaranteed[place] = contingent[place] = 0.0
            continue
        sure = amount if k < contract.guaranteed else contract.part if k == contract.guaranteed else 0.0
        guaranteed[place], contingent[place] = sure, amount - sure
        if balance:
            balance = max(balance - amount, 0.0) if contract.refund == CASH else 0.0
        if k + 1 == rises_at:
            rises_at, amount = rises_at + contract.frequency, amount * contract.growth
    start, step, frequency = contract.start, contract.step, contract.frequency
    return Payments(
        guaranteed, contingent, lump_sum, arrays[3], start, step, frequency, first, size, lump_sums
    )


@inlined_step
def day_at(payments: Payments, place: int) -> int:
    return day_of(payments, payments.first + place)


@inlined_step
def discount_to(basis: Any, grid: Grid, day: int) -> float:
    """The value at the grid's origin of 1 on a day. Ratios of these give a curve's forward rates."""
    if basis.curve == FLAT:
        return exp(log1p(basis.rate) * (grid.origin - day) / 360)
    return grid.discount[basis.curve, day - grid.origin]


@compiled_step
def fill_discount(basis: Any, grid: Grid, first_day: int, step: int, out: Floats) -> None:
    """`discount_to` for days that are `step` apart."""
    if basis.curve == FLAT:
        v, v_step = discount_to(basis, grid, first_day), exp(-log1p(basis.rate) * step / 360)
        for place in range(len(out)):
            out[place] = v
            v *= v_step
    else:
        for place in range(len(out)):
            out[place] = grid.discount[basis.curve, first_day + place * step - grid.origin]


@compiled_step
def discount_payments(basis: Any, grid: Grid, payments: Payments) -> None:
    """Fill `payments.discount`."""
    out = payments.discount[: payments.size]
    if is_even(payments):
        fill_discount(basis, grid, day_at(payments, 0), payments.step, out)
        return
    for first in range(min(payments.frequency, len(out))):
        yearly, day = out[first :: payments.frequency], day_at(payments, first)
        if basis.curve == FLAT:
            v, v_year = discount_to(basis, grid, day), 1 / (1 + basis.rate)
            for year in range(len(yearly)):
                yearly[year], v = v, v * v_year
        else:
            for year in range(len(yearly)):
                yearly[year] = discount_to(basis, grid, day + 360 * year)


@compiled_step
def fill_survival(life: Survivors, payments: Payments, low: int, out: Floats) -> None:
    """`survival` for the places from `low`. Those a year apart fall equally far into a year of age."""
    per_year = payments.frequency
    for place in range(len(out)):
        out[place] = 0.0
    for first in range(min(per_year, len(out))):
        age, days = divmod(day_at(payments, low + first) - life.birthday, 360)
        yearly, alive, part = out[first::per_year], life.survivors[age:], days * (1 / 360)
        for year in range(min(len(yearly), life.years - age)):
            yearly[year] = alive[year] + part * (alive[year + 1] - alive[year])


@inlined_step
def places_before(payments: Payments, day: int) -> int:
    return min(max(first_from(payments, day) - payments.first, 0), payments.size)


@inlined_step
def total(values: Floats) -> float:
    result = 0.0
    for place in range(len(values)):
        result += values[place]
    return result
