"""The projection of contracts: expected benefits, records, income and reserves, date by date."""

from math import exp, log1p
from typing import Any

import numpy as np

from dewitt.annuity.assumptions import FLAT, Assumptions, Grid
from dewitt.annuity.compiled import compiled, compiled_step, inlined_step
from dewitt.annuity.contracts import Contracts
from dewitt.annuity.future_reserves import expected_reserve, fill_future_reserves
from dewitt.annuity.money import rounded_cents
from dewitt.annuity.payment_arrays import (
    Payments,
    Work,
    discount_to,
    fill_survival,
    horizon,
    lay_out,
    make_work,
    places_before,
)
from dewitt.annuity.payments import (
    Survivors,
    amount_of,
    guarantee_weight,
    guaranteed_share,
    lives_of,
    lump_sum_lives,
    survival,
    weight_of,
)
from dewitt.tables.rates import Floats, Ints

BENEFITS, PRESENT_VALUE, RECORDS, INCOME, OWN_RESERVE, RESERVES = range(6)
"""The measures at a date. The first two are of the period that it ends. OWN_RESERVE is on the experience basis,
and each reserve basis follows."""
RISK_MEASURES = 4
"""Over all time: the present value, and that times its Macaulay duration, modified duration and convexity."""

_FINE = float(1 << 26)
_PX, _PY, _DEAD_AND_VESTED, _STAYS = range(4)


@compiled
def project_group(
    contracts: Contracts,
    bases: Assumptions,
    scenarios: int,
    grid: Grid,
    days: Ints,
    per_year: int,
    lapse: float,
    new_sales: bool,
    weights: Floats,
) -> tuple[Floats, Floats]:
    """The contracts' measures summed by date and scenario, and their risk measures by scenario.

    `bases` has a row for each contract: its experience under each of the `scenarios`, and then its reserve bases.
    Each sum is a pair, of whole units and of whole fine parts. Both are exact in floating point, so no order of
    adding changes them. `as_numbers` joins the two.
    """
    measures = RESERVES + bases.shape[1] - scenarios
    by_date, risk = np.zeros((len(days), scenarios, measures, 2)), np.zeros((scenarios, RISK_MEASURES, 2))
    one, own_risk = np.zeros((scenarios, len(days) + 1, measures)), np.zeros((scenarios, RISK_MEASURES))
    work, chances = make_work(len(days)), np.zeros((scenarios, 4, len(days)))
    for index in range(len(contracts)):
        contract, weight = contracts[index], weights[index]
        first = np.searchsorted(days, contract.now + new_sales)
        end = _project(
            contract, bases[index], grid, days, first, per_year, lapse, work, chances, one, own_risk
        )
        for scenario in range(scenarios):
            for measure in range(RISK_MEASURES):
                _add_exactly(risk[scenario, measure], own_risk[scenario, measure] * weight)
            for at in range(first, min(end + 1, len(days))):
                for measure in range(measures):
                    value = one[scenario, at, measure] * weight
                    one[scenario, at, measure] = 0.0
                    if at == 0 and measure >= INCOME:
                        value = rounded_cents(value) / 100  # so that the start ties to the valuation
                    _add_exactly(by_date[at, scenario, measure], value)
    return by_date, risk


@inlined_step
def _add_exactly(pair: Floats, value: float) -> None:
    whole = np.rint(value)
    pair[0] += whole
    pair[1] += np.rint((value - whole) * _FINE)


def as_numbers(pairs: Floats) -> Floats:
    return pairs[..., 0] + pairs[..., 1] / _FINE


@compiled
def project_each(contracts: Contracts, bases: Assumptions, grid: Grid, day: int) -> tuple[Floats, Floats]:
    """Each contract's measures on one later day, on its own basis, and what 1 grows to by then."""
    measures, growth = np.zeros((len(contracts), RESERVES)), np.ones(len(contracts))
    one, risk = np.zeros((1, 2, RESERVES)), np.zeros((1, RISK_MEASURES))
    work, chances, days = make_work(1), np.zeros((1, 4, 1)), np.full(1, day)
    # Numba would compile `_project` a second time for a literal 0 and 1.
    first, per_year = len(days) - 1, len(days)
    for index in range(len(contracts)):
        contract, basis = contracts[index], bases[index]
        _project(
            contract,
            bases[index : index + 1],
            grid,
            days,
            first,
            per_year,
            0.0,
            work,
            chances,
            one,
            risk,
        )
        for measure in range(RESERVES):
            measures[index, measure], one[0, 0, measure] = one[0, 0, measure], 0.0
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
    bases: Assumptions,
    grid: Grid,
    days: Ints,
    first: int,
    per_year: int,
    lapse: float,
    work: Work,
    chances: Floats,
    out: Floats,
    risk: Floats,
) -> int:
    """Fill `out` by scenario, date and measure. Gives the first date at which nothing is left.

    `out` has one date more than `days`, which takes whatever is paid after the last.
    """
    until = horizon(contract, bases[0], grid)
    payments, end, scenarios = lay_out(contract, until, work.payments), first, len(out)
    while end < len(days) and days[end] < until:
        work.places[end] = places_before(payments, days[end])
        end += 1
    leaving = log1p(-lapse) / 360
    for number in range(len(bases)):
        basis = bases[number]
        fill_future_reserves(contract, basis, grid, payments, days, first, end, per_year, work)
        if number >= scenarios:
            for scenario in range(scenarios):
                _reserves(work, chances[scenario], first, end, out[scenario], RESERVES + number - scenarios)
            continue
        x, y = lives_of(contract, basis, grid, contract.now, work.lives)
        _in_force(contract, x, y, leaving, days, first, end, chances[number], out[number])
        _reserves(work, chances[number], first, end, out[number], OWN_RESERVE)
        expected = work.by_payment[0, : payments.size]
        _expected_payments(contract, payments, x, y, leaving, expected, work.by_payment[1, : payments.size])
        _add_by_period(expected, payments.discount, work.places, first, end, out[number])
        _add_lump_sums(contract, payments, x, y, leaving, days, first, expected, out[number])
        _fill_risk(expected, payments, basis, grid, risk[number])
    return end


@inlined_step
def _stays(contract: Any, leaving: float, day: float) -> float:
    """The chance of not having lapsed. Lapses stop when payments start."""
    return exp(leaving * max(min(day, contract.start) - contract.now, 0)) if leaving else 1.0


@compiled_step
def _expected_payments(
    contract: Any, payments: Payments, x: Survivors, y: Survivors, leaving: float, out: Floats, py: Floats
) -> None:
    g, reaches_start = guarantee_weight(contract, x), _stays(contract, leaving, contract.start)
    fill_survival(x, payments.first_day, payments.step, out)
    fill_survival(y, payments.first_day, payments.step, py)
    a, s = contract.annuitant_fraction, contract.survivor_fraction
    guaranteed, contingent = payments.guaranteed, payments.contingent
    for place in range(len(out)):
        px = out[place]
        weight = px * py[place] + a * px * (1 - py[place]) + s * (g - px) * py[place]
        out[place] = reaches_start * (g * guaranteed[place] + weight * contingent[place])


@compiled_step
def _add_by_period(
    expected: Floats, discount: Floats, places: Ints, first: int, end: int, out: Floats
) -> None:
    low = 0
    for at in range(first, end + 1):
        high = places[at] if at < end else len(expected)
        amounts, v, paid, value = expected[low:high], discount[low:high], 0.0, 0.0
        for place in range(len(amounts)):
            paid, value = paid + amounts[place], value + amounts[place] * v[place]
        out[at, BENEFITS], out[at, PRESENT_VALUE], low = paid, value, high


@compiled_step
def _add_lump_sums(
    contract: Any,
    payments: Payments,
    x: Survivors,
    y: Survivors,
    leaving: float,
    days: Ints,
    at: int,
    expected: Floats,
    out: Floats,
) -> None:
    """A lump sum belongs to the period of the death, so the days that one covers are split between periods."""
    for place in range(payments.lump_sums):
        day = payments.first_day + place * payments.step
        since = max(day - payments.step, contract.now)
        while since < day:
            while at < len(days) and days[at] <= since:
                at += 1
            to = min(day, days[at]) if at < len(days) else day
            deaths = lump_sum_lives(contract, x, y, since) - lump_sum_lives(contract, x, y, to)
            amount = payments.lump_sum[place] * deaths * _stays(contract, leaving, (since + to) / 2)
            out[at, BENEFITS] += amount
            out[at, PRESENT_VALUE] += amount * payments.discount[place]
            expected[place] += amount
            since = to


@compiled_step
def _fill_risk(expected: Floats, payments: Payments, basis: Any, grid: Grid, out: Floats) -> None:
    value = macaulay = modified = convexity = 0.0
    yearly, days = 1 / (1 + basis.rate), payments.first_day - grid.origin
    for place in range(len(expected)):
        if basis.curve != FLAT:
            yearly = grid.yearly_discount[basis.curve, days]
        present, years = expected[place] * payments.discount[place], days * (1 / 360)
        value += present
        macaulay += present * years
        modified += present * years * yearly
        convexity += present * years * (years + 1) * yearly * yearly
        days += payments.step
    out[0], out[1], out[2], out[3] = value, macaulay, modified, convexity


@compiled_step
def _in_force(
    contract: Any,
    x: Survivors,
    y: Survivors,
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
