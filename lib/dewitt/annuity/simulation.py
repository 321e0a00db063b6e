"""The value of each record on many paths of mortality, with no row for a record and a path.

A path changes only who survives. With uniform deaths, a contract's value is a weighted sum of the survivors at
whole ages, and of their products for two lives. So the weights are worked out once from the payments, and each
path then costs a few multiplications for each year of age. The paths lie side by side in every array, so that
the processor takes several at a time.

With random deaths, each life also draws its day of death from its path's survivors. What is then paid is read
from the running sum of the discounted payments.
"""

from math import ceil, inf
from typing import NamedTuple

import numpy as np

from dewitt.annuity import draws
from dewitt.annuity import payment_arrays as arrays
from dewitt.annuity.assumptions import Assumptions, Grid
from dewitt.annuity.contracts import Contracts
from dewitt.annuity.life_rates import Person, annuitant_of, fill_rates, joint_annuitant_of
from dewitt.annuity.payment_arrays import Interest, Payments, day_at, discount_to, fill, places_before
from dewitt.annuity.payments import LONGEST_LIFE
from dewitt.annuity.states import (
    VESTED_Y,
    Coefficients,
    X,
    Y,
    payment_coefficients,
    refund_coefficients,
    weighed,
)
from dewitt.core.arrays import Floats, Ints, Row
from dewitt.core.compiled import compiled, compiled_step, inlined_step
from dewitt.core.money import rounded_cents

EXPECTED, PAID = range(2)
"""A path's two values: the mean over the ways of dying on it, and that of the deaths that were drawn."""
_BOTH, _WEIGHT_ROWS = 5, 8
"""Rows of the weights. The terms of one life come first. Row `_BOTH + d` is for both lives, with the joint annuitant
`d` more birthdays on."""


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


class _Work(NamedTuple):
    """Arrays that are made once for a batch, and used again for each contract. The last three are by path."""

    payments: Floats
    rates: Floats
    weights: Floats
    alive: Floats
    spare: Floats
    values: Floats


def add_paths(book: Book, order: Ints, grid: Grid, paths: Paths, cents: Ints) -> None:
    """Add each record's rounded values to `cents`, which is by group, EXPECTED or PAID, and path."""
    size = len(paths.keys)
    shapes = (2, LONGEST_LIFE), (_WEIGHT_ROWS, LONGEST_LIFE), (2, LONGEST_LIFE, size), (3, size), (2, size)
    work = _Work(arrays.payment_rows(book.contracts, 5), *map(np.zeros, shapes))
    simulate_book(book, order, grid, paths, work, cents)


@compiled
def simulate_book(book: Book, order: Ints, grid: Grid, paths: Paths, work: _Work, cents: Ints) -> None:
    values = work.values
    for record in order:
        basis, people = book.bases[record], book.people[record]
        fill(values[EXPECTED], 0.0)
        fill(values[PAID], 0.0)
        for part in range(book.bounds[record], book.bounds[record + 1]):
            _add_part(book.contracts[part], basis, people, book.shares[part], grid, paths, work)
        # These sums and the valuation's differ in their last bits. Each path is taken as a difference from the
        # first, so that one with no trend gives the valuation's very cent.
        reserve, with_no_trend = book.reserves[record], values[EXPECTED, 0]
        for kind in range(1 + paths.random_deaths):
            by_path, sums = values[kind, 1:], cents[book.groups[record], kind]
            for path in range(len(by_path)):
                sums[path] += np.int64(rounded_cents(reserve + (by_path[path] - with_no_trend)))


@inlined_step
def _add_part(
    contract: Row, basis: Row, people: draws.Keys, share: float, grid: Grid, paths: Paths, work: _Work
) -> None:
    payments = arrays.lay_out(contract, arrays.horizon(contract, basis, grid), work.payments)
    interest, now, spare = arrays.interest_of(basis, grid), contract.now, work.spare
    arrays.fill_discount(interest, payments.start, payments.first, payments.frequency, payments.discount)
    x, y = _Life(work.alive[0], now, 0), _Life(work.alive[1], now, 0)
    if contract.alive:
        x = _survivors(now, annuitant_of(contract, basis), grid, paths, work.rates, x.alive)
    if contract.joint_alive:
        y = _survivors(now, joint_annuitant_of(contract, basis), grid, paths, work.rates, y.alive)
    guaranteed = arrays.present_value_of(payments.guaranteed, payments.discount)
    _fill_weights(contract, basis.woolhouse, interest, payments, x, y, work.weights)
    _add_expected(contract, share, guaranteed, x, y, work)
    if paths.random_deaths:
        _draw_deaths(x, people[0], paths.keys, now, spare[2], spare[0])
        _draw_deaths(y, people[1], paths.keys, now, spare[2], spare[1])
        _add_paid(contract, share, guaranteed, payments, spare, work.values[PAID])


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
    contract: Row,
    woolhouse: bool,
    interest: Interest,
    payments: Payments,
    x: _Life,
    y: _Life,
    weights: Floats,
) -> None:
    """Fill `weights` with the value that rests on the survivors at each whole age."""
    for row in range(_WEIGHT_ROWS):
        fill(weights[row], 0.0)
    on, now = payment_coefficients(contract), contract.now
    for place in range(payments.lump_sums):
        value, since = (
            payments.lump_sum[place] * payments.discount[place],
            max(day_at(payments, place - 1), now),
        )
        _weigh(since, value, refund_coefficients(contract), x, y, weights)
        _weigh(day_at(payments, place), -value, refund_coefficients(contract), x, y, weights)
    for place in range(places_before(payments, now + 360 * max(x.years, y.years))):
        day, amount = day_at(payments, place), payments.contingent[place]
        if woolhouse:
            days = (day - now) % 360
            for whole_year, part in ((day - days, 1 - days / 360), (day - days + 360, days / 360)):
                _weigh(whole_year, amount * part * discount_to(interest, whole_year), on, x, y, weights)
        elif amount:
            _weigh(day, amount * payments.discount[place], on, x, y, weights)


@compiled_step
def _weigh(day: int, value: float, on: Coefficients, x: _Life, y: _Life, weights: Floats) -> None:
    """Share a value that needs some lives to be alive on a day between their birthdays on either side."""
    i, j = (day - x.birthday) // 360, (day - y.birthday) // 360
    x_part, y_part = (day - x.birthday - 360 * i) * (1 / 360), (day - y.birthday - 360 * j) * (1 / 360)
    if i < x.years:
        weights[X, i] += value * on.x * (1 - x_part)
        weights[X, i + 1] += value * on.x * x_part
    if j < y.years:
        for term in range(Y, VESTED_Y + 1):
            weights[term, j] += value * on[term] * (1 - y_part)
            weights[term, j + 1] += value * on[term] * y_part
        if i < x.years:
            row, younger, older = _BOTH + j - i, value * on.xy * (1 - x_part), value * on.xy * x_part
            weights[row, i] += younger * (1 - y_part)
            weights[row + 1, i] += younger * y_part
            weights[row - 1, i + 1] += older * (1 - y_part)
            weights[row, i + 1] += older * y_part


@compiled_step
def _add_expected(contract: Row, share: float, guaranteed: float, x: _Life, y: _Life, work: _Work) -> None:
    outright, if_vested, weights, out = work.spare[0], work.spare[1], work.weights, work.values[EXPECTED]
    fill(outright, 0.0)
    fill(if_vested, guaranteed)
    for n in range(y.years):
        _add_multiple(outright, weights[Y, n], y.alive[n])
        _add_multiple(if_vested, weights[VESTED_Y, n], y.alive[n])
    for n in range(x.years):
        lx = x.alive[n]
        _add_multiple(outright, weights[X, n], lx)
        for other in range(max(n - 2, 0), min(n + 3, y.years)):
            weight, ly = weights[_BOTH + other - n, n], y.alive[other]
            for path in range(len(out) if weight else 0):
                outright[path] += weight * lx[path] * ly[path]
    year, days = divmod(contract.start - x.birthday, 360)
    for path in range(len(out)):
        g = 1.0 * contract.vested
        if not contract.vested and 0 <= year < x.years:
            g = x.alive[year, path] + days / 360 * (x.alive[year + 1, path] - x.alive[year, path])
        out[path] += share * (outright[path] + g * if_vested[path])


@compiled_step
def _add_multiple(sums: Floats, weight: float, values: Floats) -> None:
    for path in range(len(sums) if weight else 0):
        sums[path] += weight * values[path]


@compiled_step
def _draw_deaths(
    life: _Life, person: np.uint64, keys: draws.Keys, now: int, drawn: Floats, days: Floats
) -> None:
    """Fill `days` with the time of death on each path: when the survivors fall to the number that was drawn."""
    if not life.years:
        fill(days, float(now))
        return
    for path in range(len(days)):
        drawn[path], days[path] = draws.uniform(draws.mixed(person ^ keys[path])), 0.0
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
    contract: Row, share: float, guaranteed: float, payments: Payments, deaths: Floats, out: Floats
) -> None:
    """Add what is paid on each path, whose times of `deaths` are known. `sums` gets the running present value."""
    sums = payments.spare[0]
    sums[0] = 0.0
    for place in range(payments.size):
        sums[place + 1] = sums[place] + payments.contingent[place] * payments.discount[place]
    on = payment_coefficients(contract)
    may_claim = (
        weighed(refund_coefficients(contract), 1.0 * contract.alive, 1.0 * contract.joint_alive, 1.0) > 0
    )
    for path in range(len(out)):
        # How many of the schedule days each life sees. The next is the day of a lump sum.
        x = places_before(payments, ceil(deaths[0, path]))
        y = places_before(payments, ceil(deaths[1, path])) if contract.joint_alive else 0
        g = 1.0 * (contract.vested or (contract.alive and deaths[0, path] > contract.start))
        value = g * guaranteed + on.x * sums[x] + (on.y + on.vested_y * g) * sums[y] + on.xy * sums[min(x, y)]
        claim = max(x, y) if contract.refund_on_last_death else x
        if may_claim and claim < payments.lump_sums:
            value += payments.lump_sum[claim] * payments.discount[claim]
        out[path] += share * value
