"""One contract's payments laid out in arrays, for the compiled paths that go payment by payment."""

from math import exp, log1p
from typing import Any, NamedTuple

import numpy as np

from dewitt.annuity.assumptions import FLAT, Grid
from dewitt.annuity.calendar import NEVER
from dewitt.annuity.compiled import compiled, compiled_step, inlined_step
from dewitt.annuity.payments import BEFORE_START, CASH, FIRST_BIRTH_YEAR, LONGEST_LIFE, amount_of
from dewitt.tables.rates import Floats

_MOST_PAYMENTS = (NEVER // 360 - FIRST_BIRTH_YEAR + 2) * 12


class Stream(NamedTuple):
    """Place `n` is the schedule day `first_day + n * step`."""

    guaranteed: Floats
    contingent: Floats
    lump_sum: Floats
    """What is paid that day for a death since the schedule day before."""
    discount: Floats
    first_day: int
    step: int
    size: int


class Work(NamedTuple):
    """Arrays that are made once for a batch, and used again for each contract."""

    payments: Floats
    lives: Floats
    dates: Floats


@compiled
def make_work(dates: int) -> Work:
    return Work(np.zeros((4, _MOST_PAYMENTS)), np.zeros((3, LONGEST_LIFE)), np.zeros((5, dates)))


@compiled_step
def horizon(contract: Any, basis: Any, grid: Grid) -> int:
    """A day by which everything has been paid, on any mortality in the grid and any age rule."""
    end = (
        contract.start + (contract.guaranteed + 1) * contract.step
        if contract.guaranteed or contract.part
        else 0
    )
    span = 360 * (grid.rates.shape[3] + 3)
    if contract.alive:
        end = max(end, basis.birth + span, contract.now + 1080)
    if contract.joint_alive:
        end = max(end, basis.joint_birth + span, contract.now + 1080)
    return min(end, contract.start + contract.count * contract.step)


@compiled_step
def lay_out(contract: Any, until: int, arrays: Floats) -> Stream:
    has_lump_sum = contract.balance > 0 and (
        contract.refund == CASH or (contract.refund == BEFORE_START and contract.due <= 0)
    )
    first = contract.due if has_lump_sum else max(contract.due, 0)
    first_day = contract.start + first * contract.step
    size = max(-((first_day - until) // contract.step), 0)
    guaranteed, contingent, lump_sum = arrays[0], arrays[1], arrays[2]
    balance = contract.balance if has_lump_sum else 0.0
    amount = amount_of(contract, max(first, 0))
    since_rise = (contract.phase * 30 + max(first, 0) * contract.step) % 360
    for place in range(size):
        k = first + place
        lump_sum[place] = balance
        guaranteed[place] = contingent[place] = 0.0
        if k >= 0:
            sure = amount if k < contract.guaranteed else contract.part if k == contract.guaranteed else 0.0
            guaranteed[place], contingent[place] = sure, amount - sure
            balance = max(balance - amount, 0.0) if contract.refund == CASH else 0.0
            since_rise += contract.step
            if since_rise >= 360:
                since_rise, amount = since_rise - 360, amount * contract.growth
    return Stream(guaranteed, contingent, lump_sum, arrays[3], first_day, contract.step, size)


@inlined_step
def discount_to(basis: Any, grid: Grid, day: int) -> float:
    """The value at the grid's origin of 1 on a day. Ratios of these give a curve's forward rates."""
    if basis.curve == FLAT:
        return exp(log1p(basis.rate) * (grid.origin - day) / 360)
    return grid.discount[basis.curve, day - grid.origin]


@compiled_step
def fill_discount(stream: Stream, basis: Any, grid: Grid) -> None:
    if basis.curve == FLAT:
        v = discount_to(basis, grid, stream.first_day)
        v_step = exp(-log1p(basis.rate) * stream.step / 360)
        for place in range(stream.size):
            stream.discount[place] = v
            v *= v_step
    else:
        for place in range(stream.size):
            stream.discount[place] = discount_to(basis, grid, stream.first_day + place * stream.step)


@inlined_step
def places_before(stream: Stream, day: int) -> int:
    return min(max(-((stream.first_day - day) // stream.step), 0), stream.size)
