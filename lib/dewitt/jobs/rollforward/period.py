"""Follow records through a period, changing one thing at a time."""

from collections.abc import Mapping
from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd

from dewitt.annuity.assumptions import Assumptions, Grid, discounts_to, outside_table
from dewitt.annuity.benefits_due import fates_of
from dewitt.annuity.parts import Parts, parts_at
from dewitt.annuity.projection import BENEFITS, EXPERIENCE_RESERVE, PRESENT_VALUE, Timeline
from dewitt.annuity.projection_sums import project_records
from dewitt.annuity.reserves import reserves_of
from dewitt.core.arrays import Floats, Ints
from dewitt.core.calendar import Dates, as_dates, close_of
from dewitt.core.money import to_cents
from dewitt.jobs.rollforward.ledger import Posting
from dewitt.records.inforce.deaths import DEATH_DATES
from dewitt.records.layout import Layout


class Stages(NamedTuple):
    """The same records at their start, and at the close with more and more of the deaths."""

    start: Parts
    no_deaths: Parts
    period_deaths: Parts
    all_deaths: Parts
    fates: np.ndarray


def stages_of(
    records: pd.DataFrame,
    layout: Layout,
    known_by: Dates,
    starts: Ints,
    seen: Mapping[str, np.ndarray],
    closing: date,
) -> Stages:
    """`known_by` is the last date whose deaths the start knows, and `seen` has those at the close."""
    never, known, in_period = as_dates("NaT"), {}, {}
    for name in DEATH_DATES:
        dates = as_dates(records[name])
        known[name] = np.where(dates <= known_by, dates, never)
        in_period[name] = np.where(np.isnat(known[name]) & (seen[name] > known_by), seen[name], known[name])

    def at(deaths: Mapping[str, np.ndarray], now: Ints | None = None) -> Parts:
        changed = pd.DataFrame(dict(records.items()) | dict(deaths), copy=False)
        return parts_at(changed, closing, layout.as_of, layout.request.settings.deferred, now)

    fates = fates_of(records, [seen[name] for name in DEATH_DATES], as_dates(closing))
    return Stages(at(known, starts), at(known), at(in_period), at(seen), fates)


def follow(
    stages: Stages, bases: Assumptions, grid: Grid, closing: date
) -> tuple[tuple[Ints, Ints], dict[str, Posting], tuple[Ints, Ints]]:
    """The starting reserve, the lines from interest to late deaths, and the reserve that is then left."""
    started, untouched, after_deaths, left = (parts.in_force().astype(np.int64) for parts in stages[:-1])
    start = reserves_of(stages.start, bases, grid)
    if_none_died = reserves_of(stages.no_deaths, bases, grid)
    with_deaths = _revalued(if_none_died, stages.no_deaths, stages.period_deaths, bases, grid)
    with_all = _revalued(with_deaths, stages.period_deaths, stages.all_deaths, bases, grid)
    day = np.array([close_of(closing)])
    measures = project_records(stages.start, bases.reshape(-1, 1), 1, grid, Timeline(day, 1, 0.0)).by_record
    paid, expected = measures[:, BENEFITS], measures[:, EXPERIENCE_RESERVE]
    at_close = discounts_to(bases, grid, day)
    growth = discounts_to(bases, grid, stages.start.records["now"]) / at_close
    paid_with_interest = measures[:, PRESENT_VALUE] / at_close
    lines: dict[str, Posting] = {
        "interest": (0, to_cents(start * (growth - 1) - (paid_with_interest - paid))),
        "benefits": (untouched - started, -to_cents(paid)),
        "expected_release": (0, to_cents(if_none_died - expected)),
        "deaths": (after_deaths - untouched, to_cents(with_deaths) - to_cents(if_none_died)),
        "late_deaths": (left - after_deaths, to_cents(with_all) - to_cents(with_deaths)),
    }
    return (started, to_cents(start)), lines, (left, to_cents(with_all))


def outlive_table(stages: Stages, bases: Assumptions, grid: Grid) -> np.ndarray:
    """Which records would have a life past its table at the close, if none died."""
    parts = stages.no_deaths
    return parts.any(outside_table(parts.contracts, parts.spread(bases), grid)[1])


def _revalued(reserves: Floats, before: Parts, after: Parts, bases: Assumptions, grid: Grid) -> Floats:
    """Few records have a death, so only those are valued again."""
    fields = ["alive", "joint_alive", "vested"]
    changed = np.flatnonzero(after.any(before.contracts[fields] != after.contracts[fields]))
    reserves = reserves.copy()
    reserves[changed] = reserves_of(after.take(changed), bases[changed], grid)
    return reserves
