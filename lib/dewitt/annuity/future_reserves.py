"""A contract's reserve at every future date, by who is then alive.

A reserve is the sum of five pieces: the guaranteed payments, and one for each term of the weight in `states.py`.
Each piece at a date is a sum over the payments after it. Going from the last date to the first, one running
sum serves them all, so the reserves at every date cost one pass over the payments.
"""

from typing import NamedTuple

from dewitt.annuity.assumptions import Grid
from dewitt.annuity.pay_days import day_of
from dewitt.annuity.payment_arrays import (
    Interest,
    Payments,
    day_at,
    discount_to,
    fill,
    fill_survival,
    interest_of,
    places_before,
    present_value_of,
)
from dewitt.annuity.payments import LONGEST_LIFE, Survivors, last_day, lives_of, survival
from dewitt.annuity.states import XY, Coefficients, X, payment_coefficients, refund_coefficients, weighed
from dewitt.core.arrays import Floats, Ints, Row
from dewitt.core.compiled import inlined_step

_GUARANTEED, _REACHES_START, DISCOUNT, PIECES = 4, 5, 6, 7
"""Rows of the pieces, after those of the four terms."""


class Dates(NamedTuple):
    """The day numbers of a projection. A contract has something at those from `first` up to `end`."""

    days: Ints
    per_year: int
    places: Ints
    """For each date, how many of the payments come before it."""
    first: int
    end: int


@inlined_step
def fill_future_reserves(
    contract: Row, basis: Row, grid: Grid, payments: Payments, dates: Dates, lives: Floats, pieces: Floats
) -> None:
    """The payments, and the row DISCOUNT of `pieces`, must be discounted on this basis. `lives` is for working."""
    interest, (days, per_year, places, first, end) = interest_of(basis, grid), dates
    later, place = 0.0, places_before(payments, day_of(contract, contract.guaranteed + 1))
    for at in range(end - 1, first - 1, -1):
        while place > places[at]:
            place -= 1
            later += payments.guaranteed[place] * payments.discount[place]
        pieces[_GUARANTEED, at] = later / pieces[DISCOUNT, at] if later else 0.0
        pieces[_REACHES_START, at] = 1.0
    # Woolhouse's whole years count from each date, so only dates a whole year apart can share sums.
    stride = per_year if basis.woolhouse else 1
    for term in range(4):
        fill(pieces[term, first:end], 0.0)
        share = payment_coefficients(contract)[term]
        lump_share = refund_coefficients(contract)[term] if payments.lump_sums else 0.0
        # The annuitant's term is worked out even where it is 0, since it gives the chance of reaching the start.
        needs_x, needs_y = term in (X, XY), term != X
        if (needs_x and not contract.alive) or (
            needs_y and not (contract.joint_alive and (share or lump_share))
        ):
            continue
        for phase in range(first, min(first + stride, end)):
            at = phase
            # A life may be alive on the experience basis after this basis has it surely dead. It is then valued
            # afresh from that date, as a valuation would.
            while at < end:
                x, y = lives_of(contract, basis, grid, days[at], lives, needs_x, needs_y)
                status = _Status(x if needs_x else y, y if needs_y else x, term == XY, share, lump_share)
                left, line = (
                    Dates(days, per_year, places, at, end),
                    lives[2, : LONGEST_LIFE * basis.woolhouse],
                )
                last = _fill_piece(status, interest, payments, left, line, pieces[DISCOUNT], pieces[term])
                for each in range(at, last + 1, stride):
                    if term == X and not contract.vested and days[each] <= contract.start:
                        reaches = survival(x, contract.start)
                        pieces[_REACHES_START, each] = reaches / survival(x, days[each])
                at = last + stride


class _Status(NamedTuple):
    """One `life`, or the joint life of it and the `other`, with its shares of each payment and lump sum."""

    life: Survivors
    other: Survivors
    is_joint: bool
    share: float
    lump_share: float


@inlined_step
def _alive(status: _Status, day: int) -> float:
    return survival(status.life, day) * (survival(status.other, day) if status.is_joint else 1.0)


@inlined_step
def _fill_piece(
    status: _Status,
    interest: Interest,
    payments: Payments,
    dates: Dates,
    line: Floats,
    discount: Floats,
    out: Floats,
) -> int:
    """Fill a status's piece for the dates from `dates.first` that it can reach, and give the last of them.

    `line` is a working row for Woolhouse's rule, and is empty for uniform deaths.
    """
    days, life, other, stride = dates.days, status.life, status.other, dates.per_year if len(line) else 1
    now, dead_by, last = days[dates.first], min(last_day(life), last_day(other)), dates.first
    is_in_table = not (life.past_table or other.past_table)
    while is_in_table and last + stride < dates.end and days[last + stride] < dead_by:
        last += stride

    # `values` gets the present value of each schedule day's payment of 1 to this status.
    low, place = dates.places[dates.first], places_before(payments, dead_by + 360)
    values, spare = payments.spare[0, low:place], payments.spare[1, low:place]
    factors = payments.discount[low:place]
    if len(line):
        life = Survivors(line, now, -((now - dead_by) // 360), False)
        for n in range(life.years + 1):
            line[n] = _alive(status, now + 360 * n) * discount_to(interest, now + 360 * n)
        fill(spare, 1.0)
        factors = spare
    elif status.is_joint:
        fill_survival(other, payments, place, spare)
        for each in range(len(spare)):
            spare[each] *= factors[each]
        factors = spare
    fill_survival(life, payments, place, values)
    amounts = payments.contingent[low:place]
    for each in range(len(values)):
        values[each] *= factors[each]

    later, lump_sums, k = 0.0, 0.0, min(place, payments.lump_sums)
    for at in range(last, dates.first - 1, -stride):
        next_one, alive, claims = dates.places[at], _alive(status, days[at]), 0.0
        later += present_value_of(amounts[next_one - low : place - low], values[next_one - low :])
        place = next_one
        while k > next_one:
            k -= 1
            deaths = _alive(status, max(day_at(payments, k - 1), now)) - _alive(status, day_at(payments, k))
            lump_sums += payments.lump_sum[k] * payments.discount[k] * deaths
        if next_one < payments.lump_sums:
            # The next lump sum also pays for deaths before this date. By now those are claims, and not reserve.
            deaths = _alive(status, max(day_at(payments, next_one - 1), now)) - alive
            claims = payments.lump_sum[next_one] * payments.discount[next_one] * deaths
        out[at] = (status.share * later + status.lump_share * (lump_sums - claims)) / (alive * discount[at])
    return last


@inlined_step
def expected_reserve(pieces: Floats, at: int, px: float, py: float, dead_and_vested: float) -> float:
    """The expected reserve at a date, from the chances that each life is then alive.

    `dead_and_vested` is the chance that the annuitant has died and the guarantee still holds.
    """
    g = px * pieces[_REACHES_START, at] + dead_and_vested
    terms = Coefficients(pieces[0, at], pieces[1, at], pieces[2, at], pieces[3, at])
    return g * pieces[_GUARANTEED, at] + weighed(terms, px, py, g)
