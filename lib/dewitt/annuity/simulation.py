"""The value of each record on many paths of mortality, with no row for a record and a path.

A path changes only who survives. With uniform deaths, a contract's value is a weighted sum of the survivors at
whole ages, and of their products for two lives. So the weights are worked out once from the payments, and each
path then costs a few multiplications for each year of age. The paths lie side by side in every array, so that
the processor takes several at a time.

With random deaths, each life also draws its day of death from its path's survivors. What is then paid is read
from the running sum of the discounted payments.
"""

from math import ceil, inf
from typing import Any, NamedTuple

import numpy as np

from dewitt.annuity import draws
from dewitt.annuity.assumptions import Assumptions, Grid
from dewitt.annuity.contracts import Contracts
from dewitt.annuity.life_rates import Person, annuitant_of, fill_rates, joint_annuitant_of
from dewitt.annuity.payment_arrays import (
    Payments,
    Work,
    day_at,
    discount_payments,
    discount_to,
    horizon,
    lay_out,
    make_work,
    places_before,
)
from dewitt.annuity.payments import CASH, LONGEST_LIFE
from dewitt.core.arrays import Floats, Ints
from dewitt.core.compiled import compiled, compiled_step
from dewitt.core.money import rounded_cents

EXPECTED, PAID = range(2)
"""A path's two values: the mean over the ways of dying on it, and that of the deaths that were drawn."""
_X, _Y, _BOTH, _WEIGHT_ROWS = 0, 1, 4, 7
"""Rows of the weights. Row `_BOTH + d` is for both lives, with the joint annuitant `d` more birthdays on."""
_mixed, _uniform = compiled_step(draws.mixed), compiled_step(draws.uniform)


class Paths(NamedTuple):
    """Some of the paths. Before them all comes one with no trend, which is the basis itself."""

    multipliers: Floats
    """By row, years after `year`, and path."""
    row_of_age: Ints
    year: int
    keys: draws.Keys
    random_deaths: bool


class Book(NamedTuple):
    """Records with their parts. Those of record `n` are from `bounds[n]` up to the next."""

    contracts: Contracts
    shares: Floats
    bounds: Ints
    bases: Assumptions
    reserves: Floats
    people: draws.Keys
    """By record: the annuitant's key, and the joint annuitant's."""
    groups: Ints


class _Life(NamedTuple):
    alive: Floats
    """The survivors, by whole years from the last `birthday` and by path. They are 1 today."""
    birthday: int
    years: int


@compiled
def simulate_book(book: Book, order: Ints, grid: Grid, paths: Paths, cents: Ints) -> None:
    """Add each record's rounded values to `cents`, which is by group, EXPECTED or PAID, and path."""
    size = len(paths.keys)
    work, weights = make_work(book.contracts, 1), np.zeros((_WEIGHT_ROWS, LONGEST_LIFE))
    alive, spare, values = np.zeros((2, LONGEST_LIFE, size)), np.zeros((4, size)), np.zeros((2, size))
    for record in order:
        values[:] = 0.0
        for part in range(book.bounds[record], book.bounds[record + 1]):
            contract, basis, people = book.contracts[part], book.bases[record], book.people[record]
            _add_part(
                contract, basis, people, book.shares[part], grid, paths, work, weights, alive, spare, values
            )
        # These sums and the valuation's differ in their last bits. Each path is taken as a difference from the
        # first, so that one with no trend gives the valuation's very cent.
        reserve, with_no_trend = book.reserves[record], values[EXPECTED, 0]
        for kind in range(1 + paths.random_deaths):
            own, sums = values[kind], cents[book.groups[record], kind]
            for path in range(1, size):
                sums[path - 1] += np.int64(rounded_cents(reserve + (own[path] - with_no_trend)))


@compiled_step
def _add_part(
    contract: Any,
    basis: Any,
    people: draws.Keys,
    share: float,
    grid: Grid,
    paths: Paths,
    work: Work,
    weights: Floats,
    alive: Floats,
    spare: Floats,
    values: Floats,
) -> None:
    payments, now = lay_out(contract, horizon(contract, basis, grid), work.payments), contract.now
    discount_payments(basis, grid, payments)
    x, y = _Life(alive[0], now, 0), _Life(alive[1], now, 0)
    if contract.alive:
        x = _survivors(now, annuitant_of(contract, basis), grid, paths, work.lives, alive[0])
    if contract.joint_alive:
        y = _survivors(now, joint_annuitant_of(contract, basis), grid, paths, work.lives, alive[1])
    guaranteed = 0.0
    for place in range(payments.size):
        guaranteed += payments.guaranteed[place] * payments.discount[place]
    _fill_weights(contract, basis, grid, payments, x, y, weights)
    _add_expected(contract, share, guaranteed, weights, x, y, spare, values[EXPECTED])
    if paths.random_deaths:
        _draw_deaths(x, people[0], paths.keys, now, spare[2], spare[0])
        _draw_deaths(y, people[1], paths.keys, now, spare[2], spare[1])
        _add_paid(contract, share, guaranteed, payments, spare, work.by_payment[0], values[PAID])


@compiled_step
def _survivors(now: int, person: Person, grid: Grid, paths: Paths, rates: Floats, alive: Floats) -> _Life:
    """A path multiplies a rate where the basis's multiplier does: before the extra deaths and the cap at 1."""
    last_age = grid.last_age[person.table, person.sex]
    age, days = divmod(now - person.birth, 360)
    if age > last_age:
        age, days = last_age, 0
    years, scaled, whole = last_age + 1 - age, rates[0], rates[1]
    healthy = Person(person.table, person.sex, person.birth, 0.0, person.issue, person.start, person.role)
    fill_rates(healthy, age, grid, inf, scaled[:years])
    fill_rates(person, age, grid, inf, whole[:years])
    scaled[years - 1], whole[years - 1] = 0.0, 1.0
    for n in range(years):
        ahead = max(person.birth // 360 + age + n - paths.year, 0)
        by, rate, extra = paths.multipliers[paths.row_of_age[age + n], ahead], scaled[n], whole[n] - scaled[n]
        before, after = alive[n], alive[n + 1]
        if n == 0:
            for path in range(len(by)):
                before[path] = 1 / (1 - days / 360 * min(1.0, rate * by[path] + extra))
        for path in range(len(by)):
            after[path] = before[path] * (1 - min(1.0, rate * by[path] + extra))
    return _Life(alive, now - days, years)


@compiled_step
def _fill_weights(
    contract: Any, basis: Any, grid: Grid, payments: Payments, x: _Life, y: _Life, weights: Floats
) -> None:
    """A contingent payment has the weight a px + s g py + (1 - a - s) px py. The row _Y leaves out the g."""
    for row in range(_WEIGHT_ROWS):
        for n in range(max(x.years, y.years) + 1):
            weights[row, n] = 0.0
    a, s, now = contract.annuitant_fraction, contract.survivor_fraction, contract.now
    cash, dead_by = 1.0 * (contract.refund == CASH), now + 360 * max(x.years, y.years)
    for place in range(payments.size):
        day, amount = day_at(payments, place), payments.contingent[place]
        if place < payments.lump_sums:
            # A cash refund holds from issue, so that its g is 1.
            value = payments.lump_sum[place] * payments.discount[place]
            _weigh(max(day_at(payments, place - 1), now), value, 1.0, cash, -cash, x, y, weights)
            _weigh(day, -value, 1.0, cash, -cash, x, y, weights)
        if day >= dead_by:
            break
        if basis.woolhouse:
            days = (day - now) % 360
            for whole_year, part in ((day - days, 1 - days / 360), (day - days + 360, days / 360)):
                value = amount * part * discount_to(basis, grid, whole_year)
                _weigh(whole_year, value, a, s, 1 - a - s, x, y, weights)
        elif amount:
            _weigh(day, amount * payments.discount[place], a, s, 1 - a - s, x, y, weights)


@compiled_step
def _weigh(
    day: int, value: float, on_x: float, on_y: float, on_both: float, x: _Life, y: _Life, weights: Floats
) -> None:
    """Share a value that needs some lives to be alive on a day between their birthdays on either side."""
    i, j = (day - x.birthday) // 360, (day - y.birthday) // 360
    x_part, y_part = (day - x.birthday - 360 * i) * (1 / 360), (day - y.birthday - 360 * j) * (1 / 360)
    if i < x.years:
        weights[_X, i] += value * on_x * (1 - x_part)
        weights[_X, i + 1] += value * on_x * x_part
    if j < y.years:
        weights[_Y, j] += value * on_y * (1 - y_part)
        weights[_Y, j + 1] += value * on_y * y_part
        if i < x.years:
            row, younger, older = _BOTH + j - i, value * on_both * (1 - x_part), value * on_both * x_part
            weights[row, i] += younger * (1 - y_part)
            weights[row + 1, i] += younger * y_part
            weights[row - 1, i + 1] += older * (1 - y_part)
            weights[row, i + 1] += older * y_part


@compiled_step
def _add_expected(
    contract: Any,
    share: float,
    guaranteed: float,
    weights: Floats,
    x: _Life,
    y: _Life,
    spare: Floats,
    out: Floats,
) -> None:
    outright, if_vested = spare[0], spare[1]
    for path in range(len(out)):
        outright[path], if_vested[path] = 0.0, guaranteed
    for n in range(y.years):
        weight, ly = weights[_Y, n], y.alive[n]
        for path in range(len(out)):
            if_vested[path] += weight * ly[path]
    for n in range(x.years):
        weight, lx = weights[_X, n], x.alive[n]
        for path in range(len(out)):
            outright[path] += weight * lx[path]
        for other in range(max(n - 2, 0), min(n + 3, y.years)):
            weight, ly = weights[_BOTH + other - n, n], y.alive[other]
            for path in range(len(out) if weight else 0):
                outright[path] += weight * lx[path] * ly[path]
    year, days = divmod(contract.start - x.birthday, 360)
    for path in range(len(out)):
        g = 1.0 * contract.vested
        if not contract.vested and 0 <= year < x.years:
            g = x.alive[year, path] + days / 360 * (x.alive[year + 1, path] - x.alive[year, path])
        out[path] += share * (outright[path] + (1 - g if contract.for_spouse else g) * if_vested[path])


@compiled_step
def _draw_deaths(life: _Life, person: Any, keys: draws.Keys, now: int, drawn: Floats, days: Floats) -> None:
    """Fill `days` with the time of death on each path: when the survivors fall to the number that was drawn."""
    if not life.years:
        for path in range(len(days)):
            days[path] = now
        return
    for path in range(len(days)):
        drawn[path], days[path] = _uniform(_mixed(person ^ keys[path])), 0.0
    for n in range(1, life.years):
        alive = life.alive[n]
        for path in range(len(days)):
            days[path] += 1.0 if alive[path] > drawn[path] else 0.0
    for path in range(len(days)):
        n = int(days[path])
        before, after = life.alive[n, path], life.alive[n + 1, path]
        days[path] = life.birthday + 360 * (n + (before - drawn[path]) / (before - after))


@compiled_step
def _add_paid(
    contract: Any,
    share: float,
    guaranteed: float,
    payments: Payments,
    deaths: Floats,
    sums: Floats,
    out: Floats,
) -> None:
    """The same weight as in `_fill_weights`, in which each chance is now 1 or 0."""
    sums[0] = 0.0
    for place in range(payments.size):
        sums[place + 1] = sums[place] + payments.contingent[place] * payments.discount[place]
    a, s, is_cash = contract.annuitant_fraction, contract.survivor_fraction, contract.refund == CASH
    may_claim = contract.alive or (is_cash and contract.joint_alive)
    for path in range(len(out)):
        # How many of the schedule days each life sees. The next is the day of a lump sum.
        x = places_before(payments, ceil(deaths[0, path]))
        y = places_before(payments, ceil(deaths[1, path])) if contract.joint_alive else 0
        vests = contract.vested or (contract.alive and deaths[0, path] > contract.start)
        g = 1.0 * (vests != contract.for_spouse)
        value = g * guaranteed + a * sums[x] + s * g * sums[y] + (1 - a - s) * sums[min(x, y)]
        claim = max(x, y) if is_cash else x
        if may_claim and claim < payments.lump_sums:
            value += payments.lump_sum[claim] * payments.discount[claim]
        out[path] += share * value
