"""One contract's payments laid out in arrays, for the projection and the simulation, which go payment by payment."""

from math import exp, floor, log1p
from typing import NamedTuple

import numpy as np

from dewitt.annuity.assumptions import FLAT, Grid
from dewitt.annuity.contracts import Contracts
from dewitt.annuity.life_rates import FIRST_BIRTH_YEAR
from dewitt.annuity.pay_days import day_of, first_from
from dewitt.annuity.payments import Survivors, amount_of, last_day, rises_of
from dewitt.core.arrays import Floats, Row
from dewitt.core.calendar import NEVER
from dewitt.core.compiled import compiled_step, inlined_step

_MOST_YEARS = NEVER // 360 - FIRST_BIRTH_YEAR + 2


class Payments(NamedTuple):
    """Place `n` in each array is the schedule day of payment `first + n`."""

    guaranteed: Floats
    contingent: Floats
    lump_sum: Floats
    """What is paid that day for a death since the schedule day before."""
    discount: Floats
    spare: Floats
    """Working rows."""
    start: int
    step: int
    frequency: int
    first: int
    size: int
    lump_sums: int
    """How many of the places have a lump sum. They are always the first."""


def payment_rows(contracts: Contracts, rows: int) -> Floats:
    """Working rows with a place for every payment that any of these contracts could have."""
    return np.zeros((rows, _MOST_YEARS * int(contracts["frequency"].max(initial=1))))


@inlined_step
def horizon(contract: Row, basis: Row, grid: Grid) -> int:
    """A day by which everything has been paid, on any mortality in the grid and any age rule."""
    end = day_of(contract, contract.guaranteed + 1) if contract.guaranteed or contract.part else 0
    span = 360 * (grid.rates.shape[3] + 3)
    if contract.alive:
        end = max(end, max(basis.birth + span, contract.now + 1080))
    if contract.joint_alive:
        end = max(end, max(basis.joint_birth + span, contract.now + 1080))
    return min(end, day_of(contract, contract.count))


@inlined_step
def fill(values: Floats, value: float) -> None:
    for place in range(len(values)):
        values[place] = value


@compiled_step
def lay_out(contract: Row, until: int, arrays: Floats) -> Payments:
    """The payments before the day `until`. With a lump sum, the schedule extends back before the start.

    It fills the first three of the `payment_rows`. The fourth is for `fill_discount`, and any more are spare.
    """
    balance = contract.balance if contract.due <= contract.last_refund else 0.0
    due = max(contract.due, 0)
    first = contract.due if balance else due
    size = max(first_from(contract, until) - first, 0)
    guaranteed, contingent, lump_sum = arrays[0, :size], arrays[1, :size], arrays[2, :size]
    fill(guaranteed, 0.0)
    fill(contingent[: due - first], 0.0)
    # The amount is level from each rise to the next.
    amount, low = amount_of(contract, due), due - first
    high = first_from(contract, contract.start - contract.phase + 360 * (rises_of(contract, due) + 1)) - first
    while low < size:
        high = size if contract.growth == 1 else high
        fill(contingent[low:high], amount)
        amount, low, high = amount * contract.growth, high, high + contract.frequency
    lump_sums = 0
    while balance > 0 and lump_sums < size and first + lump_sums <= contract.last_refund:
        lump_sum[lump_sums], balance, lump_sums = balance, balance - contingent[lump_sums], lump_sums + 1
    for place in range(min(contract.guaranteed + 1 - first, size)):
        guaranteed[place] = contingent[place] if first + place < contract.guaranteed else contract.part
        contingent[place] -= guaranteed[place]
    start, step, per_year = contract.start, contract.step, contract.frequency + 0
    discount, spare = arrays[3, :size], arrays[4:]
    return Payments(
        guaranteed, contingent, lump_sum, discount, spare, start, step, per_year, first, size, lump_sums
    )


@inlined_step
def day_at(payments: Payments, place: int) -> int:
    return day_of(payments, payments.first + place)


@inlined_step
def places_before(payments: Payments, day: int) -> int:
    return min(max(first_from(payments, day) - payments.first, 0), payments.size)


class Interest(NamedTuple):
    """A record's flat `rate`, or else its curve's discount factors by days from `origin`."""

    rate: float
    force: float
    curve: Floats
    origin: int


@inlined_step
def interest_of(basis: Row, grid: Grid) -> Interest:
    curve = grid.rates[0, 0, 0, :0] if basis.curve == FLAT else grid.discount[basis.curve]
    return Interest(basis.rate, log1p(basis.rate), curve, grid.origin)


@inlined_step
def discount_to(interest: Interest, day: int) -> float:
    """The value at the origin of 1 on a day. Ratios of these give a curve's forward rates."""
    days = day - interest.origin
    return interest.curve[days] if len(interest.curve) else exp(-interest.force * days / 360)


@compiled_step
def fill_discount(interest: Interest, start: int, first: int, frequency: int, out: Floats) -> None:
    """`discount_to` for the days of a schedule, from its number `first`."""
    step = 360 // frequency
    if len(interest.curve) or step * frequency != 360:
        for place in range(len(out)):
            out[place] = discount_to(interest, start + floor((first + place) * 360 / frequency))
    else:
        v, v_step = discount_to(interest, start + first * step), exp(-interest.force * step / 360)
        for place in range(len(out)):
            out[place], v = v, v * v_step


@inlined_step
def discount_by_years(interest: Interest, payments: Payments) -> None:
    """Fill `payments.discount`. At a flat rate, the years that are known give as many more, which is quicker."""
    out, v = payments.discount, 1 / (1 + interest.rate)
    known = len(out) if len(interest.curve) else payments.frequency
    fill_discount(interest, payments.start, payments.first, payments.frequency, out[:known])
    while known < len(out):
        later = out[known : 2 * known]
        for place in range(len(later)):
            later[place] = out[place] * v
        known, v = 2 * known, v * v


@compiled_step
def fill_survival(life: Survivors, payments: Payments, end: int, out: Floats) -> None:
    """`survival` for the last places before `end`. Those a year apart fall equally far into a year of age."""
    per_year, low = payments.frequency, end - len(out)
    fill(out[max(places_before(payments, last_day(life)) - low, 0) :], 0.0)
    for first in range(min(per_year, len(out)) if life.years else 0):
        age, days = divmod(day_at(payments, low + first) - life.birthday, 360)
        yearly, alive, part = out[first::per_year], life.survivors[age:], days * (1 / 360)
        for year in range(min(len(yearly), life.years - age)):
            yearly[year] = alive[year] + part * (alive[year + 1] - alive[year])


@inlined_step
def present_value_of(amounts: Floats, discount: Floats) -> float:
    value = 0.0
    for place in range(len(amounts)):
        value += amounts[place] * discount[place]
    return value
