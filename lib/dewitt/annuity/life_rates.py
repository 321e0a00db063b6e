"""A life's rate of death at each age. Every valuation, projection and study gets its rates here."""

from collections.abc import Sequence
from math import floor
from typing import NamedTuple

import numpy as np

from dewitt.core.arrays import Floats, Ints, Row
from dewitt.core.calendar import NEVER
from dewitt.core.compiled import compiled_step, inlined_step
from dewitt.tables import layers
from dewitt.tables.mortality import Mortality
from dewitt.tables.rates import SEXES

FIRST_BIRTH_YEAR = 1798
BIRTH_YEARS = np.arange(FIRST_BIRTH_YEAR, NEVER // 360)
ANNUITANT, JOINT_ANNUITANT, NO_CONTRACT = range(3)
"""A life's role. One with no contract takes the table itself, with no other layer and no factor."""
_layer_of, _factor_of = inlined_step(layers.layer_of), inlined_step(layers.factor_of)


class Person(NamedTuple):
    """`birth`, `issue` and `start` are day numbers, and `table` is a mortality's place in the grid."""

    table: int
    sex: int
    birth: int
    extra_deaths: float
    issue: int
    start: int
    role: int


class Layered(NamedTuple):
    """The mortalities whose rates depend on the contract too, and so cannot be worked out beforehand."""

    place: Ints
    """For each mortality in the grid, its place in the other arrays, or -1."""
    layers: Floats
    """By mortality, sex, layer and age."""
    factors: Floats
    """By mortality, sex, contract year and age."""
    trend: Floats
    """By mortality, sex, year of birth and age, a pair: what multiplies a rate before it is rounded, and after."""
    units: Floats
    """10 to the power of `decimals`, or 0 for no rounding."""


class Grid(NamedTuple):
    """The rates of death and the discount factors that all the records share."""

    rates: Floats
    """By mortality, sex, year of birth and age. They are those of each table itself: `layered` has the rest.

    A multiplier may take one past 1, so read them with `fill_rates`."""
    first_age: Ints
    last_age: Ints
    discount: Floats
    """By curve and days from `origin`."""
    yearly_discount: Floats
    """1 / (1 + the spot rate), laid out the same way."""
    discount_by_day: Floats
    """`discount` again, by curve, days into a year, and whole years."""
    origin: int
    layered: Layered


def build_layered(mortalities: Sequence[Mortality], ages: Ints) -> Layered:
    layered = [each for each in mortalities if each.has_layers]
    place = np.array([layered.index(each) if each.has_layers else -1 for each in mortalities], np.int64)
    stacks = [each.layers(sex) for each in layered for sex in SEXES]
    factors = [each.factors_by_year(sex) for each in layered for sex in SEXES]
    depth, years = (max(map(len, arrays), default=1) for arrays in (stacks, factors))
    stacks = [np.pad(each, ((0, depth - len(each)), (0, 0)), constant_values=np.nan) for each in stacks]
    factors = [np.pad(each, ((0, years - len(each)), (0, 0)), "edge") for each in factors]
    age, year = (each.ravel() for each in np.broadcast_arrays(ages, BIRTH_YEARS[:, None] + ages))
    trend = [
        np.stack(
            [each.improvement_factor(sex, age, year), each.shift_factor(sex, age, year) * multiplier], axis=1
        )
        for each in layered
        for sex, multiplier in zip(SEXES, each.multiplier, strict=True)
    ]
    return Layered(
        place,
        np.array([each[:, ages] for each in stacks], float).reshape(len(layered), 2, depth, len(ages)),
        np.array([each[:, ages] for each in factors], float).reshape(len(layered), 2, years, len(ages)),
        np.array(trend, float).reshape(len(layered), 2, len(BIRTH_YEARS), len(ages), 2),
        np.array([10.0**each.decimals if each.decimals else 0.0 for each in layered], float),
    )


@inlined_step
def annuitant_of(contract: Row, basis: Row) -> Person:
    # Adding 0 widens each number, so that every life has one type.
    table, sex, birth, issue = basis.table + 0, contract.sex + 0, basis.birth + 0, contract.issue + 0
    return Person(table, sex, birth, basis.extra_deaths, issue, contract.start, ANNUITANT)


@inlined_step
def joint_annuitant_of(contract: Row, basis: Row) -> Person:
    table, sex, birth, issue = (
        basis.table + 0,
        contract.joint_sex + 0,
        basis.joint_birth + 0,
        contract.issue + 0,
    )
    return Person(table, sex, birth, 0.0, issue, contract.start, JOINT_ANNUITANT)


@inlined_step
def has_layers(person: Person, grid: Grid) -> bool:
    return grid.layered.place[person.table] >= 0 and person.role != NO_CONTRACT


@inlined_step
def cover_of(person: Person) -> layers.Cover:
    issue_age, start_age = (person.issue - person.birth) // 360, (person.start - person.birth) // 360
    return layers.Cover(issue_age, start_age, person.role == JOINT_ANNUITANT)


@compiled_step
def _layered_rates(
    person: Person, age: int, layered: Layered, first_age: int, last_age: int, cap: float, out: Floats
) -> None:
    """Fill `out` with the rates from that age on, for a life that `has_layers`."""
    place, cover, sex = layered.place[person.table], cover_of(person), person.sex
    stack, factors, units = layered.layers[place, sex], layered.factors[place, sex], layered.units[place]
    trend = layered.trend[place, sex, person.birth // 360 - FIRST_BIRTH_YEAR]
    for year in range(len(out)):
        at = age + year
        if at >= last_age:
            out[year] = 1.0
            continue
        q = stack[_layer_of(stack, first_age, at, cover), at] * trend[at, 0]
        if units:
            # The nudge lets an exact half, which floating point may hold as a shade less, round up.
            q = floor(q * units * (1 + 1e-13) + 0.5) / units
        out[year] = min(cap, _factor_of(factors, at, cover) * (q * trend[at, 1] + person.extra_deaths))


@inlined_step
def fill_rates(person: Person, age: int, grid: Grid, cap: float, out: Floats) -> None:
    """Fill `out` with the rates from that age on. It must not reach past the table's last age.

    `cap` is 1, unless the caller still has to scale the rates, and caps them afterwards.
    """
    if has_layers(person, grid):
        first_age, last_age = (
            grid.first_age[person.table, person.sex],
            grid.last_age[person.table, person.sex],
        )
        _layered_rates(person, age, grid.layered, first_age, last_age, cap, out)
    else:
        rates = grid.rates[person.table, person.sex, person.birth // 360 - FIRST_BIRTH_YEAR, age:]
        for year in range(len(out)):
            out[year] = min(cap, rates[year] + person.extra_deaths)


@inlined_step
def takes_first_rate(person: Person, age: int, grid: Grid) -> bool:
    """Whether the life is below the table's first age, and no other layer has a rate for it."""
    first_age = grid.first_age[person.table, person.sex]
    if age >= first_age or not has_layers(person, grid):
        return age < first_age
    stack = grid.layered.layers[grid.layered.place[person.table], person.sex]
    return _layer_of(stack, first_age, max(age, 0), cover_of(person)) == layers.TABLE
