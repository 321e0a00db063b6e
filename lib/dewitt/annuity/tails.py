"""A contract's reserve at every future date, by who is then alive, from sums carried backwards.

The contingent weight is a px + s g py + (1 - a - s) px py, and a cash refund's is px + py - px py. So a
reserve is made of four pieces: the guaranteed payments, and one for each of the statuses x, y and xy.
"""

from typing import Any

from dewitt.annuity.assumptions import Grid
from dewitt.annuity.calendar import NEVER
from dewitt.annuity.compiled import compiled_step, inlined_step
from dewitt.annuity.payments import CASH, Life, last_day, life_from, survival
from dewitt.annuity.streams import Stream, Work, discount_to, fill_discount, places_before
from dewitt.tables.rates import Ints

GUARANTEED, X, Y, XY, REACHES_START = range(5)
"""Rows of `Work.dates`. X, Y and XY are bits too: the lives that the status needs."""


@compiled_step
def fill_tails(
    contract: Any,
    basis: Any,
    grid: Grid,
    stream: Stream,
    days: Ints,
    first: int,
    end: int,
    per_year: int,
    work: Work,
) -> None:
    """Fill the pieces of the reserve for `days[first:end]`, of which `per_year` make a year."""
    pieces = work.dates
    fill_discount(stream, basis, grid)
    tail = 0.0
    place = min(stream.size, places_before(stream, contract.start + (contract.guaranteed + 1) * stream.step))
    for at in range(end - 1, first - 1, -1):
        while place and stream.first_day + (place - 1) * stream.step >= days[at]:
            place -= 1
            tail += stream.guaranteed[place] * stream.discount[place]
        pieces[GUARANTEED, at] = tail / discount_to(basis, grid, days[at]) if tail else 0.0
        pieces[X, at] = pieces[Y, at] = pieces[XY, at] = 0.0
        pieces[REACHES_START, at] = 1.0
    living = X * contract.alive + Y * contract.joint_alive
    # Woolhouse's whole years count from each date, so only dates a whole year apart can share sums.
    stride = per_year if basis.woolhouse else 1
    for status in (X, Y, XY):
        if status & living == status:
            for phase in range(first, min(first + stride, end)):
                at = phase
                while at < end:
                    at = _status_tails(status, contract, basis, grid, stream, days, at, end, stride, work)


@inlined_step
def _alive(status: int, x: Life, y: Life, day: int) -> float:
    return (survival(x, day) if status & X else 1.0) * (survival(y, day) if status & Y else 1.0)


@compiled_step
def _status_tails(
    status: int,
    contract: Any,
    basis: Any,
    grid: Grid,
    stream: Stream,
    days: Ints,
    first: int,
    end: int,
    stride: int,
    work: Work,
) -> int:
    """Serve the dates from `first` that the status can reach on this basis, and give the next one.

    A life may outlive this basis on the experience. It is then valued afresh, as a valuation would.
    """
    now, dead_by = days[first], NEVER
    x = y = Life(work.lives[0], now, 0, False)
    if status & X:
        x = life_from(now, basis.birth, basis.table, contract.sex, basis.extra_deaths, grid, work.lives[0])
        dead_by = min(dead_by, last_day(x))
    if status & Y:
        y = life_from(now, basis.joint_birth, basis.table, contract.joint_sex, 0.0, grid, work.lives[1])
        dead_by = min(dead_by, last_day(y))
    last = first
    while not (x.past_table or y.past_table) and last + stride < end and days[last + stride] < dead_by:
        last += stride
    a = contract.annuitant_fraction
    s = contract.survivor_fraction
    cash = 1.0 * (contract.refund == CASH)
    share, lump_share = (a, 1.0) if status == X else (s, cash) if status == Y else (1 - a - s, -cash)
    years = -((now - dead_by) // 360)
    line = Life(work.lives[2], now, years, False)
    for n in range(years + 1 if basis.woolhouse else 0):
        line.survivors[n] = _alive(status, x, y, now + 360 * n) * discount_to(basis, grid, now + 360 * n)

    tail, place = 0.0, places_before(stream, dead_by + 360)
    for at in range(last, first - 1, -stride):
        too_early = 0.0
        while place and stream.first_day + (place - 1) * stream.step >= days[at]:
            place -= 1
            day = stream.first_day + place * stream.step
            alive, v = _alive(status, x, y, day), stream.discount[place]
            tail += share * stream.contingent[place] * (survival(line, day) if basis.woolhouse else alive * v)
            if stream.lump_sum[place]:
                tail += (
                    lump_share
                    * stream.lump_sum[place]
                    * v
                    * (_alive(status, x, y, max(day - stream.step, now)) - alive)
                )
        alive = _alive(status, x, y, days[at])
        if place < stream.size and stream.lump_sum[place]:
            # The next lump sum also pays for deaths before this date, which are claims by now.
            since = max(stream.first_day + (place - 1) * stream.step, now)
            if since < days[at]:
                too_early = (
                    lump_share
                    * stream.lump_sum[place]
                    * stream.discount[place]
                    * (_alive(status, x, y, since) - alive)
                )
        work.dates[status, at] = (tail - too_early) / (alive * discount_to(basis, grid, days[at]))
        if status == X and not contract.vested and days[at] <= contract.start:
            work.dates[REACHES_START, at] = survival(x, contract.start) / alive
    return last + stride


@inlined_step
def expected_reserve(pieces: Any, at: int, px: float, py: float, dead_and_vested: float) -> float:
    """The reserve over the ways the lives can stand. `dead_and_vested`: the annuitant dead, the guarantee not."""
    holds = px * pieces[REACHES_START, at] + dead_and_vested
    return holds * (pieces[GUARANTEED, at] + py * pieces[Y, at]) + px * (pieces[X, at] + py * pieces[XY, at])
