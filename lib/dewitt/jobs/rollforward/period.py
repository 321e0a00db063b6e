"""Follow records through a period, changing one thing at a time."""

from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from dewitt.annuity.assumptions import Assumptions, Grid
from dewitt.annuity.calendar import as_dates, close_of
from dewitt.annuity.contracts import Contracts, contracts_at, in_force_and_income
from dewitt.annuity.money import to_cents
from dewitt.annuity.projection import BENEFITS, OWN_RESERVE, PRESENT_VALUE, project_each
from dewitt.annuity.reserves import reserves_of
from dewitt.inforce.deaths import DEATH_DATES
from dewitt.tables.rates import Floats, Ints

Posting = tuple[Any, Any]
"""For each record: the change in the count of records in force, and the amount in cents."""


class Stages(NamedTuple):
    """The same contracts at their start, and at the close with more and more of the deaths."""

    start: Contracts
    no_deaths: Contracts
    period_deaths: Contracts
    all_deaths: Contracts


def stages_of(
    records: pd.DataFrame,
    extract_date: date,
    known_by: Any,
    starts: Ints,
    seen: Mapping[str, np.ndarray],
    closing: date,
) -> Stages:
    """`known_by` is the last date whose deaths the start knows, and `seen` has those at the close."""
    never, known, in_period = as_dates("NaT"), {}, {}
    for name in DEATH_DATES:
        own = as_dates(records[name])
        known[name] = np.where(own <= known_by, own, never)
        in_period[name] = np.where(np.isnat(known[name]) & (seen[name] > known_by), seen[name], known[name])

    def at(deaths: Mapping[str, np.ndarray], now: Ints | None = None) -> Contracts:
        return contracts_at(
            pd.DataFrame(dict(records.items()) | dict(deaths), copy=False), closing, extract_date, now
        )

    return Stages(at(known, starts), at(known), at(in_period), at(seen))


def joined(parts: Sequence[np.ndarray]) -> np.ndarray:
    return np.concatenate(parts, dtype=parts[0].dtype)


def follow(
    stages: Stages, bases: Assumptions, grid: Grid, closing: date
) -> tuple[Posting, dict[str, Posting], Posting]:
    """The starting reserve, the lines from interest to late deaths, and the reserve that is then left."""
    started, untouched, after_deaths, left = (
        in_force_and_income(contracts)[0].astype(np.int64) for contracts in stages
    )
    start = reserves_of(stages.start, bases, grid)
    if_none_died = reserves_of(stages.no_deaths, bases, grid)
    with_deaths = _revalued(if_none_died, stages.no_deaths, stages.period_deaths, bases, grid)
    with_all = _revalued(with_deaths, stages.period_deaths, stages.all_deaths, bases, grid)
    expected, growth = project_each(stages.start, bases, grid, int(close_of(closing)))
    paid = expected[:, BENEFITS]
    paid_with_interest = expected[:, PRESENT_VALUE] * growth
    lines = {
        "interest": (0, to_cents(start * (growth - 1) - (paid_with_interest - paid))),
        "benefits": (untouched - started, -to_cents(paid)),
        "expected_release": (0, to_cents(if_none_died - expected[:, OWN_RESERVE])),
        "deaths": (after_deaths - untouched, to_cents(with_deaths) - to_cents(if_none_died)),
        "late_deaths": (left - after_deaths, to_cents(with_all) - to_cents(with_deaths)),
    }
    return (started, to_cents(start)), lines, (left, to_cents(with_all))


def _revalued(
    reserves: Floats, before: Contracts, after: Contracts, bases: Assumptions, grid: Grid
) -> Floats:
    """Few records have a death, so only those are valued again."""
    changed = np.flatnonzero(
        np.any([before[field] != after[field] for field in ("alive", "joint_alive", "vested")], axis=0)
    )
    reserves = reserves.copy()
    reserves[changed] = reserves_of(after[changed], bases[changed], grid)
    return reserves
