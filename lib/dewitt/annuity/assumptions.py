"""A basis as the compiled code takes it: a grid of rates that all records share, and a row for each record."""

from collections.abc import Sequence
from datetime import date
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from dewitt.annuity.contracts import Contracts, Mask, is_word, rows_of
from dewitt.annuity.impaired import match_rated_ages
from dewitt.annuity.life_rates import (
    BIRTH_YEARS,
    Layered,
    annuitant_of,
    build_layered,
    joint_annuitant_of,
    takes_first_rate,
)
from dewitt.annuity.payments import set_growth
from dewitt.core.arrays import Floats, Ints
from dewitt.core.calendar import NEVER, close_of, day_number
from dewitt.core.compiled import compiled
from dewitt.finance.curve import Curve
from dewitt.tables.layers import ULTIMATE
from dewitt.tables.mortality import Mortality
from dewitt.tables.rates import SEXES

FLAT = -1
ASSUMPTION = np.dtype(
    [
        ("table", "i8"),  # which mortality in the grid
        ("birth", "i8"),  # day numbers, after the age rule
        ("joint_birth", "i8"),
        ("extra_deaths", "f8"),
        ("rate", "f8"),
        ("growth", "f8"),  # 1 + the yearly rise, for an indexed benefit
        ("curve", "i4"),  # which curve in the grid, or FLAT
        ("woolhouse", "?"),
    ],
    align=True,
)
Assumptions = NDArray[Any]


class Grid(NamedTuple):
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


def build_grid(mortalities: Sequence[Mortality], on: date) -> Grid:
    """Work out every rate of death once. It has no curves yet."""
    first, last = (
        np.array([[age(mortality, sex) for sex in SEXES] for mortality in mortalities], np.int64)
        for age in (Mortality.first_age, Mortality.last_age)
    )
    ages = np.arange(last.max() + 1)
    age, year = (each.ravel() for each in np.broadcast_arrays(ages, BIRTH_YEARS[:, None] + ages))
    rates = np.array(
        [
            [each.without_layers().uncapped_rates(sex, age, year, ULTIMATE) for sex in SEXES]
            for each in mortalities
        ]
    ).reshape(len(mortalities), len(SEXES), len(BIRTH_YEARS), len(ages))
    none, layered = np.zeros((0, 360)), build_layered(mortalities, ages)
    return Grid(rates, first, last, none, none, np.zeros((0, 360, 1)), int(close_of(on)), layered)


def with_curves(grid: Grid, curves: Sequence[Curve]) -> Grid:
    """Their discounts for every day from the grid's origin."""
    years = np.arange(360 * ((NEVER - grid.origin) // 360 + 3) if curves else 360) / 360
    logs = np.array([curve.log_discount(years) for curve in curves]).reshape(len(curves), len(years))
    discount = np.exp(logs)
    by_day = discount.reshape(len(curves), len(years) // 360, 360).swapaxes(1, 2).copy()
    yearly = np.exp(logs / np.maximum(years, 1 / 360))
    return grid._replace(discount=discount, yearly_discount=yearly, discount_by_day=by_day)


def assume(
    records: pd.DataFrame,
    grid: Grid,
    table: Ints | int,
    rate: Floats | float,
    curve: Ints | int = FLAT,
    age_basis: str = "exact",
    fractional: str = "udd",
    inflation: float = 0.0,
) -> Assumptions:
    """One basis for each record."""
    issue, extra = day_number(records["issue_date"]), records["extra_deaths"].to_numpy()
    rated_age = records["rated_age"].to_numpy()
    fields = {"table": table, "rate": rate, "curve": curve, "woolhouse": fractional == "woolhouse"}
    if is_word(records, "cola_indexed", "true").any():
        floor, cap = np.nan_to_num(records["cola_floor"].to_numpy()), records["cola_cap"].to_numpy()
        fields["growth"] = 1 + np.fmin(np.maximum(inflation, floor), cap)
    for field, column in (("birth", "birth_date"), ("joint_birth", "joint_birth_date")):
        birth = day_number(records[column])
        if age_basis != "exact":
            birth = issue - (issue - birth + (180 if age_basis == "nearest" else 0)) // 360 * 360
        fields[field] = birth
    rows = rows_of(fields | {"extra_deaths": np.fmax(extra, 0.0)}, len(records), ASSUMPTION)
    rated = np.flatnonzero(np.isnan(extra) & ~np.isnan(rated_age) & records["birth_date"].notna().to_numpy())
    if len(rated):
        female = (records["sex"].iloc[rated] == "F").to_numpy(np.int64)
        rows["extra_deaths"][rated] = match_rated_ages(
            rows[rated], female, issue[rated], rated_age[rated], grid
        )
    return rows


def with_inflation(contracts: Contracts, bases: Assumptions) -> Contracts:
    """The contracts with the rises that a basis gives to those that are indexed."""
    if not contracts["indexed"].any():
        return contracts
    contracts = contracts.copy()
    _index(contracts, bases)
    return contracts


@compiled
def _index(contracts: Contracts, bases: Assumptions) -> None:
    for index in range(len(contracts)):
        if contracts[index].indexed:
            set_growth(contracts[index], bases[index].growth)


@compiled
def outside_table(contracts: Contracts, bases: Assumptions, grid: Grid) -> tuple[Mask, Mask]:
    """Which records have a living life below its table's first age, and which one past the last."""
    below, past = np.zeros(len(contracts), np.bool_), np.zeros(len(contracts), np.bool_)
    for index in range(len(contracts)):
        contract, basis = contracts[index], bases[index]
        for alive, person in (
            (contract.alive, annuitant_of(contract, basis)),
            (contract.joint_alive, joint_annuitant_of(contract, basis)),
        ):
            age = (contract.now - person.birth) // 360
            below[index] |= alive and takes_first_rate(person, age, grid)
            past[index] |= alive and age > grid.last_age[person.table, person.sex]
    return below, past
