"""A basis as the compiled code takes it: a grid of rates that all records share, and a row for each record."""

from collections.abc import Sequence
from datetime import date
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from dewitt.annuity.contracts import Contracts, is_word, rows_of
from dewitt.annuity.impaired import match_rated_ages
from dewitt.annuity.life_rates import (
    BIRTH_YEARS,
    Grid,
    annuitant_of,
    build_layered,
    joint_annuitant_of,
    takes_first_rate,
)
from dewitt.annuity.payments import set_growth
from dewitt.core.arrays import Floats, Ints, Mask
from dewitt.core.calendar import NEVER, close_of, day_number
from dewitt.core.compiled import compiled
from dewitt.finance.curve import Curve
from dewitt.tables.layers import ULTIMATE
from dewitt.tables.mortality import Mortality
from dewitt.tables.rates import SEXES

FLAT = -1
ASSUMPTION = np.dtype(
    [
        ("extra_deaths", "f8"),
        ("rate", "f8"),
        ("growth", "f8"),  # 1 + the yearly rise, for an indexed benefit
        ("birth", "i4"),  # day numbers, after the age rule
        ("joint_birth", "i4"),
        ("curve", "i4"),  # which curve in the grid, or FLAT
        ("table", "i2"),  # which mortality in the grid
        ("woolhouse", "?"),
    ],
    align=True,
)
Assumptions = NDArray[Any]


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
    discount = np.array([curve.discount(years) for curve in curves]).reshape(len(curves), len(years))
    by_day = discount.reshape(len(curves), len(years) // 360, 360).swapaxes(1, 2).copy()
    yearly = 1 / (1 + np.array([curve.spot(years) for curve in curves]).reshape(discount.shape))
    return grid._replace(discount=discount, yearly_discount=yearly, discount_by_day=by_day)


def lives_assumed(records: pd.DataFrame, age_basis: str) -> Assumptions:
    """The part of a basis that depends on its age rule alone, so that several bases can share it."""
    fields = {"extra_deaths": np.fmax(records["extra_deaths"].to_numpy(), 0.0)}
    for field in ("birth", "joint_birth"):
        birth = day_number(records[f"{field}_date"])
        if age_basis != "exact":
            issue = day_number(records["issue_date"])
            birth = issue - (issue - birth + (180 if age_basis == "nearest" else 0)) // 360 * 360
        fields[field] = birth
    return rows_of(fields, len(records), ASSUMPTION)


def assume(
    records: pd.DataFrame,
    lives: Assumptions,
    grid: Grid,
    table: Ints | int,
    rate: Floats | float,
    curve: Ints | int = FLAT,
    fractional: str = "udd",
    inflation: float = 0.0,
) -> Assumptions:
    """One basis for each record, from its `lives_assumed`."""
    # As bytes the rows are copied in one move, and not field by field.
    rows = lives.view(np.uint8).copy().view(ASSUMPTION)
    rows["table"], rows["rate"], rows["curve"] = table, rate, curve
    if fractional == "woolhouse":
        rows["woolhouse"] = True
    if is_word(records, "cola_indexed", "true").any():
        floor, cap = np.nan_to_num(records["cola_floor"].to_numpy()), records["cola_cap"].to_numpy()
        rows["growth"] = 1 + np.fmin(np.maximum(inflation, floor), cap)
    ages = records["rated_age"].to_numpy()
    rated = np.flatnonzero(~np.isnan(ages))
    extra, born = (records[name].to_numpy()[rated] for name in ("extra_deaths", "birth_date"))
    rated = rated[np.isnan(extra) & ~np.isnat(born)]
    if len(rated):
        sexes = is_word(records, "sex", "F")[rated].astype(np.int64)
        issue = day_number(records["issue_date"].to_numpy()[rated])
        rows["extra_deaths"][rated] = match_rated_ages(rows[rated], sexes, issue, ages[rated], grid)
    return rows


def discounts_to(bases: Assumptions, grid: Grid, days: Ints) -> Floats:
    """The value at the grid's origin of 1 on a day for each record."""
    days, on_curve = np.broadcast_to(days - grid.origin, len(bases)), bases["curve"] != FLAT
    discounts = np.exp(-np.log1p(bases["rate"]) * days / 360)
    discounts[on_curve] = grid.discount[bases["curve"][on_curve], days[on_curve]]
    return discounts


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
