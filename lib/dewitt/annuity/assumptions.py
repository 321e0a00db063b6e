"""A basis as the compiled code takes it: a grid of rates that all records share, and a row for each record."""

from collections.abc import Sequence
from datetime import date
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from dewitt.annuity.calendar import NEVER, close_of, day_number
from dewitt.annuity.compiled import compiled
from dewitt.annuity.contracts import Contracts, Mask, rows_of
from dewitt.annuity.curve import Curve
from dewitt.annuity.impaired import match_rated_ages
from dewitt.annuity.payments import FIRST_BIRTH_YEAR
from dewitt.tables.mortality import Mortality
from dewitt.tables.rates import SEXES, Floats, Ints

FLAT = -1
ASSUMPTION = np.dtype(
    [
        ("table", "i8"),  # which mortality in the grid
        ("birth", "i8"),  # day numbers, after the age rule
        ("joint_birth", "i8"),
        ("extra_deaths", "f8"),
        ("rate", "f8"),
        ("curve", "i4"),  # which curve in the grid, or FLAT
        ("woolhouse", "?"),
    ],
    align=True,
)
Assumptions = NDArray[Any]


class Grid(NamedTuple):
    rates: Floats
    """By mortality, sex, year of birth and age."""
    first_age: Ints
    last_age: Ints
    discount: Floats
    """By curve and days from `origin`."""
    yearly_discount: Floats
    """1 / (1 + the spot rate), laid out the same way."""
    discount_by_day: Floats
    """`discount` again, by curve, days into a year, and whole years."""
    origin: int


def build_grid(mortalities: Sequence[Mortality], curves: Sequence[Curve], on: date) -> Grid:
    """Work out every rate once. The curves run from the close of `on`."""
    first, last = (
        np.array([[age(mortality, sex) for sex in SEXES] for mortality in mortalities], np.int64)
        for age in (Mortality.first_age, Mortality.last_age)
    )
    ages = np.arange(last.max() + 1)
    born = np.arange(FIRST_BIRTH_YEAR, NEVER // 360)[:, None]
    rates = np.array([[mortality.q(sex, ages, born + ages) for sex in SEXES] for mortality in mortalities])
    origin = int(close_of(on))
    years = np.arange(360 * ((NEVER - origin) // 360 + 3) if curves else 360) / 360
    logs = np.array([curve.log_discount(years) for curve in curves]).reshape(len(curves), len(years))
    discount = np.exp(logs)
    by_day = discount.reshape(len(curves), len(years) // 360, 360).swapaxes(1, 2).copy()
    return Grid(rates, first, last, discount, np.exp(logs / np.maximum(years, 1 / 360)), by_day, origin)


def assume(
    records: pd.DataFrame,
    grid: Grid,
    table: Ints | int,
    rate: Floats | float,
    curve: int = FLAT,
    age_basis: str = "exact",
    fractional: str = "udd",
) -> Assumptions:
    """One basis for each record."""
    issue, extra = day_number(records["issue_date"]), records["extra_deaths"].to_numpy()
    rated_age = records["rated_age"].to_numpy()
    fields = {"table": table, "rate": rate, "curve": curve, "woolhouse": fractional == "woolhouse"}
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


@compiled
def outside_table(contracts: Contracts, bases: Assumptions, grid: Grid) -> tuple[Mask, Mask]:
    """Which records have a living life below its table's first age, and which one past the last."""
    below, past = np.zeros(len(contracts), np.bool_), np.zeros(len(contracts), np.bool_)
    for index in range(len(contracts)):
        contract, basis = contracts[index], bases[index]
        for alive, sex, birth in (
            (contract.alive, contract.sex, basis.birth),
            (contract.joint_alive, contract.joint_sex, basis.joint_birth),
        ):
            age = (contract.now - birth) // 360
            below[index] |= alive and age < grid.first_age[basis.table, sex]
            past[index] |= alive and age > grid.last_age[basis.table, sex]
    return below, past
