"""The projection of one contract: expected benefits, records, income and reserves, date by date."""

from math import exp, log1p
from typing import Any

from dewitt.annuity.assumptions import FLAT, Assumptions, Grid
from dewitt.annuity.future_reserves import expected_reserve, fill_future_reserves
from dewitt.annuity.pay_days import first_from, gap_after
from dewitt.annuity.payment_arrays import (
    Payments,
    Work,
    day_at,
    fill_survival,
    horizon,
    lay_out,
    places_before,
)
from dewitt.annuity.payments import (
    Survivors,
    amount_of,
    awaits_refund,
    chance_of_vesting,
    guarantee_weight,
    guaranteed_share,
    lives_of,
    lump_sum_lives,
    rises_of,
    set_growth,
    survival,
    weight_of,
)
from dewitt.core.arrays import Floats, Ints
from dewitt.core.compiled import compiled_step, inlined_step

BENEFITS, PRESENT_VALUE, RECORDS, INCOME, OWN_RESERVE, RESERVES = range(6)
"""The measures at a date. The first two are of the period that it ends. OWN_RESERVE is on the experience basis,
and each reserve basis follows."""
KEY_TERMS, KEY_RATES = (1, 2, 5, 10, 20, 30), 4
RISK_MEASURES = KEY_RATES + len(KEY_TERMS)
"""Over all time: the present value, and that times its Macaulay duration, modified duration and convexity.
From the place KEY_RATES on, the modified duration's share at each of the KEY_TERMS."""

_PX, _PY, _DEAD_AND_VESTED, STAYS = range(4)
"""The rows of `chances`. The last is the chance of not having lapsed."""


@compiled_step
def project_contract(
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
    It leaves an indexed contract with the rises of the last basis.
    """
    until = horizon(contract, bases[0], grid)
    payments, end, scenarios = lay_out(contract, until, work.payments), first, len(out)
    while end < len(days) and days[end] < until:
        work.places[end] = places_before(payments, days[end])
        end += 1
    leaving = log1p(-lapse) / 360
    for number in range(len(bases)):
        basis = bases[number]
        if contract.indexed:
            set_growth(contract, basis.growth)
            payments = lay_out(contract, until, work.payments)
        fill_future_reserves(contract, basis, grid, payments, days, first, end, per_year, work)
        if number >= scenarios:
            for scenario in range(scenarios):
                measure = RESERVES + number - scenarios
                _reserves(contract, work, chances[scenario], first, end, out[scenario], measure)
                if contract.indexed:
                    _catch_up(contract, bases[scenario].growth, days, first, end, out[scenario], measure)
            continue
        x, y = lives_of(contract, basis, grid, contract.now, work.lives)
        _in_force(contract, x, y, leaving, days, first, end, chances[number], out[number])
        _reserves(contract, work, chances[number], first, end, out[number], OWN_RESERVE)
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
    fill_survival(x, payments, 0, out)
    fill_survival(y, payments, 0, py)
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
        day, since = day_at(payments, place), max(day_at(payments, place - 1), contract.now)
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
    value = macaulay = convexity = 0.0
    for measure in range(RISK_MEASURES):
        out[measure] = 0.0
    yearly, days, place = 1 / (1 + basis.rate), day_at(payments, 0) - grid.origin, 0
    # The payments are taken in stretches: before the first key term, between each two, and after the last.
    for upper in range(len(KEY_TERMS) + 1):
        shorter, longer = max(upper - 1, 0), min(upper, len(KEY_TERMS) - 1)
        end = len(expected)
        if upper < len(KEY_TERMS):
            end = places_before(payments, grid.origin + 360 * KEY_TERMS[upper])
        modified = times_years = 0.0
        while place < end:
            if basis.curve != FLAT:
                yearly = grid.yearly_discount[basis.curve, days]
            present, years = expected[place] * payments.discount[place], days * (1 / 360)
            value += present
            macaulay += present * years
            modified += present * years * yearly
            times_years += present * years * yearly * years
            convexity += present * years * (years + 1) * yearly * yearly
            place, days = place + 1, days + gap_after(payments, payments.first + place)
        span = KEY_TERMS[longer] - KEY_TERMS[shorter]
        at_longer = (times_years - KEY_TERMS[shorter] * modified) / span if span else 0.0
        out[KEY_RATES + shorter] += modified - at_longer
        out[KEY_RATES + longer] += at_longer
        out[2] += modified
    out[0], out[1], out[3] = value, macaulay, convexity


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
    g = chance_of_vesting(contract, x)
    for at in range(first, end):
        px = survival(x, days[at])
        py = survival(y, days[at])
        stays = _stays(contract, leaving, days[at])
        widowed = g - px if contract.vested or days[at] > contract.start else 0.0
        chances[_PX, at] = px
        chances[_PY, at] = py
        chances[_DEAD_AND_VESTED, at] = widowed
        chances[STAYS, at] = stays
        due = max(first_from(contract, days[at]), 0)
        if due < contract.count and contract.for_spouse:
            out[at, RECORDS] = stays * (1 - px - widowed) * py
        elif due < contract.count:
            share, holds = guaranteed_share(contract, due), px + widowed
            paid = (
                px * py
                + (a > 0 or awaits_refund(contract, days[at])) * px * (1 - py)
                + (s > 0) * widowed * py
            )
            weight = share * holds + (1 - share) * weight_of(contract, px, py, holds)
            out[at, RECORDS] = stays * (holds if share > 0 else paid)
            a_year = contract.frequency if contract.count > 1 else 0
            out[at, INCOME] = stays * weight * amount_of(contract, max(due - 1, 0)) * a_year


@compiled_step
def _reserves(
    contract: Any, work: Work, chances: Floats, first: int, end: int, out: Floats, measure: int
) -> None:
    for at in range(first, end):
        px = chances[_PX, at]
        py = chances[_PY, at]
        widowed = chances[_DEAD_AND_VESTED, at]
        out[at, measure] = chances[STAYS, at] * expected_reserve(contract, work.dates, at, px, py, widowed)


@compiled_step
def _catch_up(
    contract: Any, growth: float, days: Ints, first: int, end: int, out: Floats, measure: int
) -> None:
    """Up to each date, an indexed amount has had the experience's `growth`, and not that of the reserve basis."""
    so_far = rises_of(contract, max(contract.due - 1, 0))
    for at in range(first, end):
        last_paid = max(first_from(contract, days[at]) - 1, 0)
        out[at, measure] *= (growth / contract.growth) ** (rises_of(contract, last_paid) - so_far)
