"""The projection of contracts: expected benefits, records, income and reserves, date by date."""

from math import exp, log1p
from typing import Any

import numpy as np

from dewitt.annuity.assumptions import FLAT, Assumptions, Grid
from dewitt.annuity.compiled import compiled, compiled_step, inlined_step
from dewitt.annuity.contracts import Contracts
from dewitt.annuity.money import rounded_cents
from dewitt.annuity.payments import (
    Life,
    amount_of,
    guarantee_weight,
    guaranteed_share,
    lives_of,
    lump_sum_lives,
    survival,
    weight_of,
)
from dewitt.annuity.streams import Stream, Work, discount_to, fill_discount, horizon, lay_out, make_work
from dewitt.annuity.tails import expected_reserve, fill_tails
from dewitt.tables.rates import Floats, Ints

BENEFITS, PRESENT_VALUE, MACAULAY, MODIFIED, CONVEXITY, RECORDS, INCOME, OWN_RESERVE, RESERVES = range(9)
"""The measures at a date. The first five are of the period that it ends; the three after the present value
are that value times the figure. OWN_RESERVE is on the experience basis, and each reserve basis follows."""

_FINE = float(1 << 26)
_PX, _PY, _DEAD_AND_VESTED, _STAYS = range(4)


@compiled
def project_groups(
    contracts: Contracts,
    experience: Assumptions,
    reserves: Assumptions,
    grid: Grid,
    days: Ints,
    per_year: int,
    lapse: float,
    groups: Ints,
    new_sales: bool,
    weights: Floats,
) -> Floats:
    """Sum the measures by group, scenario and date. One more date at the end holds what comes after the last.

    `experience` has a row for each scenario, and `reserves` one for each basis. Each sum is kept as whole units
    and whole fine parts, both exact in floating point, so that no order of adding changes it. See `settled`.
    """
    shape = (len(experience), len(days) + 1, RESERVES + len(reserves))
    totals, one = np.zeros((groups.max() + 1, *shape, 2)), np.zeros(shape)
    work, chances = make_work(len(days)), np.zeros((len(experience), 4, len(days)))
    for index in range(len(contracts)):
        contract = contracts[index]
        first = np.searchsorted(days, contract.now + new_sales)
        end = _project(
            contract,
            experience[:, index],
            reserves[:, index],
            grid,
            days,
            first,
            per_year,
            lapse,
            work,
            chances,
            one,
        )
        for scenario in range(shape[0]):
            for at in range(first, end):
                for measure in range(shape[2]):
                    value = one[scenario, at, measure] * weights[index]
                    one[scenario, at, measure] = 0.0
                    if value:
                        if at == 0 and measure >= INCOME:
                            value = rounded_cents(value) / 100  # so that the start ties to the valuation
                        whole = np.rint(value)
                        totals[groups[index], scenario, at, measure, 0] += whole
                        totals[groups[index], scenario, at, measure, 1] += np.rint((value - whole) * _FINE)
    return totals


def settled(totals: Floats) -> Floats:
    """The sums of `project_groups` as plain numbers."""
    return totals[..., 0] + totals[..., 1] / _FINE


@compiled
def project_each(contracts: Contracts, bases: Assumptions, grid: Grid, day: int) -> tuple[Floats, Floats]:
    """Each contract's measures on one later day, on its own basis, and what 1 grows to by then."""
    measures, growth = np.zeros((len(contracts), RESERVES)), np.ones(len(contracts))
    work = make_work(1)
    chances = np.zeros((1, 4, 1))
    one = np.zeros((1, 2, RESERVES))
    days = np.full(1, day)
    for index in range(len(contracts)):
        contract, basis = contracts[index], bases[index]
        one[:] = 0.0
        _project(contract, bases[index : index + 1], bases[:0], grid, days, 0, 1, 0.0, work, chances, one)
        for measure in range(RESERVES):
            measures[index, measure] = one[0, 0, measure]
        today = discount_to(basis, grid, contract.now)
        measures[index, PRESENT_VALUE] /= today
        growth[index] = today / discount_to(basis, grid, day)
    return measures, growth


@compiled
def furthest_day(contracts: Contracts, bases: Assumptions, grid: Grid) -> int:
    """A day by which none of the contracts has anything left."""
    furthest = grid.origin
    for index in range(len(contracts)):
        furthest = max(furthest, horizon(contracts[index], bases[index], grid))
    return furthest


@compiled_step
def _project(
    contract: Any,
    experience: Assumptions,
    reserves: Assumptions,
    grid: Grid,
    days: Ints,
    first: int,
    per_year: int,
    lapse: float,
    work: Work,
    chances: Floats,
    out: Floats,
) -> int:
    """Fill `out` by scenario, date and measure. Gives the number of dates that may hold anything."""
    until = horizon(contract, experience[0], grid)
    stream, end = lay_out(contract, until, work.payments), first
    while end < len(days) and days[end] < until:
        end += 1
    leaving = log1p(-lapse) / 360
    for scenario in range(len(experience)):
        basis = experience[scenario]
        x, y = lives_of(contract, basis, grid, contract.now, work.lives)
        fill_discount(stream, basis, grid)
        _benefits(contract, basis, grid, stream, x, y, leaving, days, first, out[scenario])
        _in_force(contract, x, y, leaving, days, first, end, chances[scenario], out[scenario])
        fill_tails(contract, basis, grid, stream, days, first, end, per_year, work)
        _reserves(work, chances[scenario], first, end, out[scenario], OWN_RESERVE)
    for number in range(len(reserves)):
        fill_tails(contract, reserves[number], grid, stream, days, first, end, per_year, work)
        for scenario in range(len(experience)):
            _reserves(work, chances[scenario], first, end, out[scenario], RESERVES + number)
    return end + 1


@inlined_step
def _stays(contract: Any, leaving: float, day: float) -> float:
    """The chance of not having lapsed. Lapses stop when payments start."""
    return exp(leaving * max(min(day, contract.start) - contract.now, 0)) if leaving else 1.0


@compiled_step
def _benefits(
    contract: Any,
    basis: Any,
    grid: Grid,
    stream: Stream,
    x: Life,
    y: Life,
    leaving: float,
    days: Ints,
    at: int,
    out: Floats,
) -> None:
    g = guarantee_weight(contract, x)
    reaches_start = _stays(contract, leaving, contract.start)
    yearly = 1 / (1 + basis.rate)
    for place in range(stream.size):
        day, v = stream.first_day + place * stream.step, stream.discount[place]
        if basis.curve != FLAT:
            yearly = grid.yearly_discount[basis.curve, day - grid.origin]
        years = (day - grid.origin) * (1 / 360)
        since = max(day - stream.step, contract.now) if stream.lump_sum[place] else day
        # A lump sum belongs to the period of the death, so the days that it covers are split between periods.
        while since < day:
            while at < len(days) and days[at] <= since:
                at += 1
            to = min(day, days[at]) if at < len(days) else day
            deaths = lump_sum_lives(contract, x, y, since) - lump_sum_lives(contract, x, y, to)
            _pay(
                out,
                at,
                stream.lump_sum[place] * deaths * _stays(contract, leaving, (since + to) / 2),
                v,
                years,
                yearly,
            )
            since = to
        while at < len(days) and days[at] <= day:
            at += 1
        weight = weight_of(contract, survival(x, day), survival(y, day), g)
        _pay(
            out,
            at,
            reaches_start * (g * stream.guaranteed[place] + weight * stream.contingent[place]),
            v,
            years,
            yearly,
        )


@inlined_step
def _pay(out: Floats, at: int, amount: float, v: float, years: float, yearly: float) -> None:
    timed = amount * v * years
    out[at, BENEFITS] += amount
    out[at, PRESENT_VALUE] += amount * v
    out[at, MACAULAY] += timed
    out[at, MODIFIED] += timed * yearly
    out[at, CONVEXITY] += timed * (years + 1) * yearly * yearly


@compiled_step
def _in_force(
    contract: Any,
    x: Life,
    y: Life,
    leaving: float,
    days: Ints,
    first: int,
    end: int,
    chances: Floats,
    out: Floats,
) -> None:
    a = contract.annuitant_fraction
    s = contract.survivor_fraction
    g = guarantee_weight(contract, x)
    for at in range(first, end):
        px = survival(x, days[at])
        py = survival(y, days[at])
        stays = _stays(contract, leaving, days[at])
        widowed = g - px if contract.vested or days[at] > contract.start else 0.0
        chances[_PX, at] = px
        chances[_PY, at] = py
        chances[_DEAD_AND_VESTED, at] = widowed
        chances[_STAYS, at] = stays
        due = max(-((contract.start - days[at]) // contract.step), 0)
        if due < contract.count:
            share, holds = guaranteed_share(contract, due), px + widowed
            paid = px * py + (a > 0) * px * (1 - py) + (s > 0) * widowed * py
            weight = share * holds + (1 - share) * weight_of(contract, px, py, holds)
            out[at, RECORDS] = stays * (holds if share > 0 else paid)
            out[at, INCOME] = stays * weight * amount_of(contract, max(due - 1, 0)) * (360 // contract.step)


@compiled_step
def _reserves(work: Work, chances: Floats, first: int, end: int, out: Floats, measure: int) -> None:
    for at in range(first, end):
        px = chances[_PX, at]
        py = chances[_PY, at]
        widowed = chances[_DEAD_AND_VESTED, at]
        out[at, measure] = chances[_STAYS, at] * expected_reserve(work.dates, at, px, py, widowed)
