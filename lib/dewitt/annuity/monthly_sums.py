"""The benefits and the number of records in force, month by month, of many records.

They are two of a projection's measures. With no reserves or discounts to work out, each step is a plain loop that
the processor takes several months at a time, and they come about ten times sooner.
"""

from typing import NamedTuple

import numpy as np

from dewitt.annuity import payment_arrays as arrays
from dewitt.annuity.assumptions import Assumptions, Grid, with_inflation
from dewitt.annuity.contracts import Contracts
from dewitt.annuity.parts import Parts
from dewitt.annuity.pay_days import day_of
from dewitt.annuity.payment_arrays import Payments, day_at
from dewitt.annuity.payments import LONGEST_LIFE, Survivors, chance_of_vesting, lives_of, refund_pending
from dewitt.annuity.projection import RECORDS, Timeline
from dewitt.annuity.projection_sums import FINE, MOST_MONTHS, are_split, project_records
from dewitt.annuity.states import owed_coefficients, payment_coefficients, weighed
from dewitt.core.arrays import Floats, Row
from dewitt.core.calendar import NEVER
from dewitt.core.compiled import compiled, compiled_step, inlined_step


class Gross(NamedTuple):
    """Exact sums by month, in pairs as `project_records` gives them, before reinsurance."""

    records: Floats
    benefits: Floats


def monthly_sums(parts: Parts, experience: Assumptions, grid: Grid) -> Gross:
    """The records are valued at the grid's origin. Those of several parts take the projection's own way."""
    days, is_split = np.arange(grid.origin, NEVER + 360, 30), are_split(parts)
    sums, plain = np.zeros((2, 2, len(days))), np.flatnonzero(~is_split)
    contracts = with_inflation(parts.take(plain).contracts, bases := experience.take(plain))
    rows, lives = arrays.payment_rows(contracts, 6), np.zeros((2, LONGEST_LIFE))
    _add_contracts(contracts, bases, grid, rows, lives, np.zeros((2, len(days))), sums)
    records, benefits = sums.transpose(0, 2, 1)
    if len(split := np.flatnonzero(is_split)):
        bases = experience.take(split).reshape(-1, 1)
        more = project_records(parts.take(split), bases, 1, grid, Timeline(days, 12, 0.0), by_month=True)
        records[: len(more.by_date)] += more.by_date[:, 0, RECORDS]
        benefits[: len(more.by_month)] += more.by_month
    return Gross(
        *(each[: np.flatnonzero(each.any(axis=1)).max(initial=0) + 2].copy() for each in (records, benefits))
    )


@compiled
def _add_contracts(
    contracts: Contracts,
    bases: Assumptions,
    grid: Grid,
    rows: Floats,
    lives: Floats,
    alive: Floats,
    sums: Floats,
) -> None:
    """`sums` are by measure, by whole and fine part, and by month."""
    for index in range(len(contracts)):
        _add_contract(contracts[index], bases[index], grid, rows, lives, alive, sums)


@inlined_step
def _add_contract(
    contract: Row, basis: Row, grid: Grid, rows: Floats, lives: Floats, alive: Floats, sums: Floats
) -> None:
    until = arrays.horizon(contract, basis, grid)
    payments = arrays.lay_out(contract, until, rows)
    x, y = lives_of(contract, basis, grid, contract.now, lives, contract.alive, contract.joint_alive)
    _fill_expected(contract, x, y, payments)
    _add_benefits(payments, grid.origin, sums[1])
    end = min(_months_to(until - 1, grid.origin), _months_due(contract, contract.count - 1), alive.shape[1])
    _fill_in_force(contract, x, y, alive, end)
    _add_exactly(alive[0, :end], 1.0, sums[0], 0)


@compiled_step
def _fill_expected(contract: Row, x: Survivors, y: Survivors, payments: Payments) -> None:
    """Fill the first spare row with what is expected to be paid on each day of the schedule."""
    on, g, size = payment_coefficients(contract), chance_of_vesting(contract, x), payments.size
    expected, py = payments.spare[0, :size], payments.spare[1, :size]
    arrays.fill_survival(x, payments, size, expected)
    arrays.fill_survival(y, payments, size, py)
    for place in range(len(expected)):
        weight = weighed(on, expected[place], py[place], g)
        expected[place] = g * payments.guaranteed[place] + weight * payments.contingent[place]
    for place in range(payments.lump_sums):
        day, since = day_at(payments, place), max(day_at(payments, place - 1), contract.now)
        deaths = refund_pending(contract, x, y, since) - refund_pending(contract, x, y, day)
        expected[place] += payments.lump_sum[place] * max(deaths, 0.0)


@compiled_step
def _add_benefits(payments: Payments, origin: int, sums: Floats) -> None:
    """Each is shared between the months on either side of its day. Monthly ones all lie equally far into a month."""
    is_monthly = payments.frequency == 12 and day_at(payments, payments.size) < origin + 30 * (
        MOST_MONTHS - 1
    )
    together = max(payments.size, 1) if is_monthly else 1
    for place in range(0, payments.size, together):
        month, days = divmod(day_at(payments, place) - origin, 30)
        month, amounts = min(max(month, 0), MOST_MONTHS - 2), payments.spare[0, place : place + together]
        _add_exactly(amounts, (30 - days) / 30, sums, month)
        _add_exactly(amounts, days / 30, sums, month + 1)


@inlined_step
def _months_to(day: int, origin: int) -> int:
    """How many months of the grid fall on or before a day."""
    return max((day - origin) // 30 + 1, 0)


@inlined_step
def _months_due(contract: Row, k: int) -> int:
    """At how many months payment `k` is still to come."""
    return _months_to(day_of(contract, k), contract.now) if k >= 0 else 0


@compiled_step
def _fill_in_force(contract: Row, x: Survivors, y: Survivors, rows: Floats, end: int) -> None:
    """Fill the first row with the chance that something is still owed, at each month before `end`."""
    px, py = rows[0, :end], rows[1, :end]
    now, vests = contract.now + 0, chance_of_vesting(contract, x)
    months = Payments(px, px, px, px, rows, now, 30, 12, 0, len(px), 0)
    arrays.fill_survival(x, months, len(px), px)
    arrays.fill_survival(y, months, len(py), py)
    unvested = 0 if contract.vested else _months_to(contract.start, now)
    guaranteed = _months_due(contract, contract.guaranteed - (0 if contract.part > 0 else 1))
    last_refund = contract.start + contract.last_refund * contract.step
    refundable = _months_to(last_refund - 1, now) if contract.balance > 0 else 0
    with_refund, without = owed_coefficients(contract, True), owed_coefficients(contract, False)
    for month in range(len(px)):
        g = px[month] if month < unvested else vests
        owed = weighed(with_refund if month < refundable else without, px[month], py[month], g)
        px[month] = g if month < guaranteed else owed


@inlined_step
def _add_exactly(amounts: Floats, weight: float, sums: Floats, first: int) -> None:
    wholes, fine_parts = sums[0, first:], sums[1, first:]
    for place in range(len(amounts)):
        value = amounts[place] * weight
        whole = np.rint(value)
        wholes[place] += whole
        fine_parts[place] += np.rint((value - whole) * FINE)
