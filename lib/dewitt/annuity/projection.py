"""The projection of one contract: expected benefits, records, income and reserves, date by date."""

from math import exp
from typing import NamedTuple

import numpy as np

from dewitt.annuity import payment_arrays as arrays
from dewitt.annuity.assumptions import FLAT, Assumptions, Grid
from dewitt.annuity.future_reserves import DISCOUNT, Dates, expected_reserve, fill_future_reserves
from dewitt.annuity.pay_days import first_from
from dewitt.annuity.payment_arrays import Payments, day_at
from dewitt.annuity.payments import (
    Survivors,
    amount_of,
    chance_in_force,
    chance_of_vesting,
    lives_of,
    refund_pending,
    rises_of,
    set_growth,
    survival,
    weight_of,
)
from dewitt.annuity.states import payment_coefficients, weighed
from dewitt.core.arrays import Floats, Ints, Row
from dewitt.core.compiled import compiled_step, inlined_step
from dewitt.finance.durations import fill_risk_sums

BENEFITS, PRESENT_VALUE, RECORDS, INCOME, EXPERIENCE_RESERVE, RESERVES = range(6)
"""The measures at a date. The first two are of the period that it ends. From RESERVES on, there is one for each
reserve basis."""
_PX, _PY, _DEAD_AND_VESTED, STAYS = range(4)
"""The rows of `Work.chances`. The last is the chance of not having lapsed."""


class Timeline(NamedTuple):
    days: Ints
    """The day numbers of the start and of each period's end."""
    per_year: int
    lapse_force: float
    """For a day, before payments start."""


class Work(NamedTuple):
    """Arrays that are made once for a batch, and used again for each contract."""

    payments: Floats
    lives: Floats
    pieces: Floats
    places: Ints
    chances: Floats
    """By scenario, kind and date."""
    measures: Floats
    """By scenario, date and measure. One date more takes whatever is paid after the last."""
    risk: Floats
    """By scenario: the sums of `fill_risk_sums`, over all time."""
    by_month: Floats
    """The first scenario's benefits on the monthly grid. It is empty unless they are wanted."""


@inlined_step
def project_contract(
    contract: Row, bases: Assumptions, grid: Grid, timeline: Timeline, first: int, work: Work
) -> int:
    """Fill `work.measures` from the date `first`, and `work.risk`. Gives the first date at which nothing is left.

    It leaves an indexed contract with the rises of the last basis.
    """
    days, per_year, lapse_force = timeline
    until, scenarios = arrays.horizon(contract, bases[0], grid), len(work.measures)
    payments, end = arrays.lay_out(contract, until, work.payments), first
    while end < len(days) and days[end] < until:
        work.places[end] = arrays.places_before(payments, days[end])
        end += 1
    dates = Dates(days, per_year, work.places, first, end)
    for number in range(len(bases)):
        basis, is_experience = bases[number], number < scenarios
        if contract.indexed:
            set_growth(contract, basis.growth)
            payments = arrays.lay_out(contract, until, work.payments)
        interest = arrays.interest_of(basis, grid)
        arrays.discount_by_years(interest, payments)
        arrays.fill_discount(interest, days[0], first, per_year, work.pieces[DISCOUNT, first:end])
        if is_experience:
            out, now = work.measures[number], contract.now
            x, y = lives_of(contract, basis, grid, now, work.lives, contract.alive, contract.joint_alive)
            _in_force(contract, x, y, lapse_force, dates, work.chances[number], out)
            _fill_payments(contract, x, y, lapse_force, payments, dates, out)
            _add_lump_sums(contract, x, y, lapse_force, payments, dates, out)
            if len(work.by_month) and not number:
                _add_by_month(payments, days[0], work.by_month)
            _fill_risk(payments, basis, grid, work.risk[number])
            may_lapse = lapse_force and now < contract.start
            if not (basis.woolhouse or x.past_table or y.past_table or may_lapse):
                _reserves_from_benefits(work.pieces[DISCOUNT], dates, out)
                continue
        fill_future_reserves(contract, basis, grid, payments, dates, work.lives, work.pieces)
        # An experience basis values its scenario alone, and a reserve basis values them all.
        measure = EXPERIENCE_RESERVE if is_experience else RESERVES + number - scenarios
        for each in range(number, number + 1) if is_experience else range(scenarios):
            reserves = work.measures[each, :, measure]
            _fill_reserves(contract, bases[each].growth, work.pieces, work.chances[each], dates, reserves)
    return end


@inlined_step
def _stays(contract: Row, force: float, day: float) -> float:
    """The chance of not having lapsed. Lapses stop when payments start."""
    return exp(-force * max(min(day, contract.start) - contract.now, 0)) if force else 1.0


@compiled_step
def _fill_payments(
    contract: Row, x: Survivors, y: Survivors, force: float, payments: Payments, dates: Dates, out: Floats
) -> None:
    """Fill each period's benefits and their value, and the first spare row with each expected payment."""
    on, g = payment_coefficients(contract), chance_of_vesting(contract, x)
    expected, py = payments.spare[0, : payments.size], payments.spare[1, : payments.size]
    arrays.fill_survival(x, payments, payments.size, expected)
    arrays.fill_survival(y, payments, payments.size, py)
    stays, low = _stays(contract, force, float(contract.start)), 0
    for place in range(len(expected)):
        weight = weighed(on, expected[place], py[place], g)
        expected[place] = stays * (g * payments.guaranteed[place] + weight * payments.contingent[place])
    for at in range(dates.first, dates.end + 1):
        high = dates.places[at] if at < dates.end else len(expected)
        amounts, v, paid, value = expected[low:high], payments.discount[low:high], 0.0, 0.0
        for place in range(len(amounts)):
            paid, value = paid + amounts[place], value + amounts[place] * v[place]
        out[at, BENEFITS], out[at, PRESENT_VALUE], low = paid, value, high


@compiled_step
def _add_lump_sums(
    contract: Row, x: Survivors, y: Survivors, force: float, payments: Payments, dates: Dates, out: Floats
) -> None:
    """A lump sum belongs to the period of the death, so the days that one covers are split between periods."""
    days, at = dates.days, dates.first
    for place in range(payments.lump_sums):
        day, since = day_at(payments, place), max(day_at(payments, place - 1), contract.now)
        while since < day:
            while at < len(days) and days[at] <= since:
                at += 1
            to = min(day, days[at]) if at < len(days) else day
            deaths = refund_pending(contract, x, y, since) - refund_pending(contract, x, y, to)
            amount = payments.lump_sum[place] * deaths * _stays(contract, force, (since + to) / 2)
            out[at, BENEFITS] += amount
            out[at, PRESENT_VALUE] += amount * payments.discount[place]
            payments.spare[0, place] += amount
            since = to


@compiled_step
def _add_by_month(payments: Payments, start: int, out: Floats) -> None:
    """Share each expected amount of the first spare row between the months on either side of its day."""
    for place in range(payments.size):
        month, days = divmod(day_at(payments, place) - start, 30)
        month, amount = min(max(month, 0), len(out) - 2), payments.spare[0, place]
        out[month] += amount * (30 - days) / 30
        out[month + 1] += amount * days / 30


@inlined_step
def _fill_risk(payments: Payments, basis: Row, grid: Grid, out: Floats) -> None:
    """Of the expected amounts in the first spare row."""
    size = payments.size
    values, years, v = payments.spare[0, :size], payments.spare[1, :size], payments.spare[2, :size]
    arrays.fill(v, 1 / (1 + basis.rate))
    for place in range(len(values)):
        values[place] *= payments.discount[place]
        # This is `day_at`, in a form that the processor can take several at a time.
        days = np.floor(np.int32(payments.first + place) * 360.0 / payments.frequency)
        years[place] = (payments.start - grid.origin + days) * (1 / 360)
    for place in range(0 if basis.curve == FLAT else size):
        v[place] = grid.yearly_discount[basis.curve, day_at(payments, place) - grid.origin]
    fill_risk_sums(years, values, v, out)


@compiled_step
def _in_force(
    contract: Row, x: Survivors, y: Survivors, force: float, dates: Dates, chances: Floats, out: Floats
) -> None:
    """Fill `chances`, and the records and their income."""
    vests, a_year = chance_of_vesting(contract, x), contract.frequency if contract.count > 1 else 0
    for at in range(dates.first, dates.end):
        day = dates.days[at]
        px, py, stays = survival(x, day), survival(y, day), _stays(contract, force, float(day))
        dead_and_vested = vests - px if contract.vested or day > contract.start else 0.0
        chances[_PX, at], chances[_PY, at], chances[STAYS, at] = px, py, stays
        chances[_DEAD_AND_VESTED, at] = dead_and_vested
        # A valuation at that date counts a guarantee that may yet vest as one that has.
        due, g = max(first_from(contract, day), 0), px + dead_and_vested
        if due < contract.count:
            out[at, RECORDS] = stays * chance_in_force(contract, due, day, px, py, g)
            amount = amount_of(contract, max(due - 1, 0))
            out[at, INCOME] = stays * weight_of(contract, due, px, py, g) * amount * a_year


@inlined_step
def _reserves_from_benefits(discount: Floats, dates: Dates, out: Floats) -> None:
    """Where a valuation would assume just what the experience does, the reserve is the value of the later benefits."""
    later = 0.0
    for at in range(dates.end - 1, dates.first - 1, -1):
        later += out[at + 1, PRESENT_VALUE]
        out[at, EXPERIENCE_RESERVE] = later / discount[at]


@inlined_step
def _fill_reserves(
    contract: Row, growth: float, pieces: Floats, chances: Floats, dates: Dates, out: Floats
) -> None:
    """Up to each date, an indexed amount has had the experience's `growth`, and not that of the reserve basis."""
    for at in range(dates.first, dates.end):
        px, py, dead_and_vested = chances[_PX, at], chances[_PY, at], chances[_DEAD_AND_VESTED, at]
        out[at] = chances[STAYS, at] * expected_reserve(pieces, at, px, py, dead_and_vested)
        if contract.indexed:
            last_paid = max(first_from(contract, dates.days[at]) - 1, 0)
            rises = rises_of(contract, last_paid) - rises_of(contract, max(contract.due - 1, 0))
            out[at] *= (growth / contract.growth) ** rises
