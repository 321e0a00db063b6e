"""A contract's reserve at every future date, by who is then alive.

The weight of a contingent payment is a px + s g py + (1 - a - s) px py, and the chance that a cash refund is
still to come is px + py - px py. So a reserve is the sum of four pieces: the guaranteed payments, and one for
each *status*, which is that the annuitant is alive (X), the joint annuitant is (Y), or both are (XY).

Each piece at a date is a sum over the payments after it. Going from the last date to the first, one running
sum serves them all, so the reserves at every date cost one pass over the payments.
"""

from typing import Any

from dewitt.annuity.assumptions import Grid
from dewitt.annuity.life_rates import annuitant_of, joint_annuitant_of
from dewitt.annuity.pay_days import day_of
from dewitt.annuity.payment_arrays import (
    Payments,
    Work,
    day_at,
    discount_payments,
    discount_to,
    fill_discount,
    fill_survival,
    places_before,
    total,
)
from dewitt.annuity.payments import CASH, Survivors, last_day, life_from, survival
from dewitt.core.arrays import Floats, Ints
from dewitt.core.calendar import NEVER
from dewitt.core.compiled import compiled_step, inlined_step

GUARANTEED, X, Y, XY, REACHES_START, DISCOUNT = range(6)
"""Rows of `Work.dates`. X, Y and XY are bits too: the lives that the status needs."""


@compiled_step
def fill_future_reserves(
    contract: Any,
    basis: Any,
    grid: Grid,
    payments: Payments,
    days: Ints,
    first: int,
    end: int,
    per_year: int,
    work: Work,
) -> None:
    """Fill the pieces of the reserve for `days[first:end]`, of which `per_year` make a year.

    It leaves `payments.discount` filled for this basis.
    """
    pieces = work.dates
    discount_payments(basis, grid, payments)
    if first >= end:
        return
    fill_discount(basis, grid, days[first], 360 // per_year, pieces[DISCOUNT, first:end])
    later = 0.0
    place = places_before(payments, day_of(contract, contract.guaranteed + 1))
    for at in range(end - 1, first - 1, -1):
        while place > work.places[at]:
            place -= 1
            later += payments.guaranteed[place] * payments.discount[place]
        pieces[GUARANTEED, at] = later / pieces[DISCOUNT, at] if later else 0.0
        pieces[X, at] = pieces[Y, at] = pieces[XY, at] = 0.0
        pieces[REACHES_START, at] = 1.0
    living = X * contract.alive + Y * contract.joint_alive
    # Woolhouse's whole years count from each date, so only dates a whole year apart can share sums.
    stride = per_year if basis.woolhouse else 1
    for status in (X, Y, XY):
        if status & living == status and not (status == XY and contract.for_spouse):
            for phase in range(first, min(first + stride, end)):
                at = phase
                while at < end:
                    at = _fill_status(status, contract, basis, grid, payments, days, at, end, stride, work)


@inlined_step
def _alive(status: int, x: Survivors, y: Survivors, day: int) -> float:
    return (survival(x, day) if status & X else 1.0) * (survival(y, day) if status & Y else 1.0)


@compiled_step
def _fill_status(
    status: int,
    contract: Any,
    basis: Any,
    grid: Grid,
    payments: Payments,
    days: Ints,
    first: int,
    end: int,
    stride: int,
    work: Work,
) -> int:
    """Fill one status's piece for the dates from `first` that its lives can reach, and give the next date.

    A life may be alive on the experience basis after this basis has it surely dead. The next call then values it
    afresh from that date, as a valuation would.
    """
    now, dead_by = days[first], NEVER
    x = y = Survivors(work.lives[0], now, 0, False)
    if status & X:
        x = life_from(now, annuitant_of(contract, basis), grid, work.lives[0])
        dead_by = min(dead_by, last_day(x))
    if status & Y:
        y = life_from(now, joint_annuitant_of(contract, basis), grid, work.lives[1])
        dead_by = min(dead_by, last_day(y))
    last = first
    while not (x.past_table or y.past_table) and last + stride < end and days[last + stride] < dead_by:
        last += stride
    a, s, cash = contract.annuitant_fraction, contract.survivor_fraction, 1.0 * (contract.refund == CASH)
    share, lump_share = (a, 1.0) if status == X else (s, cash) if status == Y else (1 - a - s, -cash)

    # `values` gets the present value of what each schedule day pays for this status.
    low, place = work.places[first], places_before(payments, dead_by + 360)
    values = work.by_payment[0]
    own = values[low:place]
    if basis.woolhouse:
        line = Survivors(work.lives[2], now, -((now - dead_by) // 360), False)
        for n in range(line.years + 1):
            line.survivors[n] = _alive(status, x, y, now + 360 * n) * discount_to(basis, grid, now + 360 * n)
        fill_survival(line, payments, low, own)
    else:
        fill_survival(x if status & X else y, payments, low, own)
        if status == XY:
            fill_survival(y, payments, low, work.by_payment[1, low:place])
            _multiply(own, work.by_payment[1, low:place], 1.0)
        _multiply(own, payments.discount[low:place], 1.0)
    _multiply(own, payments.contingent[low:place], share)
    before = _alive(status, x, y, now)
    for each in range(low, min(place, payments.lump_sums)):
        after = _alive(status, x, y, day_at(payments, each))
        values[each] += lump_share * payments.lump_sum[each] * payments.discount[each] * (before - after)
        before = after

    later = 0.0
    for at in range(last, first - 1, -stride):
        next_one = work.places[at]
        later, place = later + total(values[next_one:place]), next_one
        alive, claims = _alive(status, x, y, days[at]), 0.0
        if next_one < payments.lump_sums:
            # The next lump sum also pays for deaths before this date. By now those are claims, and not reserve.
            deaths = _alive(status, x, y, max(day_at(payments, next_one - 1), now)) - alive
            claims = lump_share * payments.lump_sum[next_one] * payments.discount[next_one] * deaths
        work.dates[status, at] = (later - claims) / (alive * work.dates[DISCOUNT, at])
        if status == X and not contract.vested and days[at] <= contract.start:
            work.dates[REACHES_START, at] = survival(x, contract.start) / alive
    return last + stride


@inlined_step
def _multiply(values: Floats, by: Floats, and_by: float) -> None:
    for place in range(len(values)):
        values[place] *= by[place] * and_by


@inlined_step
def expected_reserve(
    contract: Any, pieces: Any, at: int, px: float, py: float, dead_and_vested: float
) -> float:
    """The expected reserve at a date, from the chances that each life is then alive.

    `dead_and_vested` is the chance that the annuitant has died and the guarantee still holds.
    """
    holds = px * pieces[REACHES_START, at] + dead_and_vested
    holds = 1 - holds if contract.for_spouse else holds
    return holds * (pieces[GUARANTEED, at] + py * pieces[Y, at]) + px * (pieces[X, at] + py * pieces[XY, at])
