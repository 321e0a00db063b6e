"""What the valuation's pass adds up for GAAP: each cohort on both bases, and the figures that are disclosed."""

import numpy as np
import pandas as pd

from dewitt.annuity.assumptions import FLAT, Assumptions, Grid
from dewitt.annuity.reserves import reserves_of
from dewitt.bases.choice import Bases
from dewitt.bases.measures import ceded_cents
from dewitt.config.gaap_settings import GaapSettings
from dewitt.core.arrays import Floats, Ints
from dewitt.core.money import to_cents
from dewitt.jobs.common.classify import Valued
from dewitt.jobs.common.cohorts import cohort_keys, cohorts_of, interest_names
from dewitt.jobs.common.job import in_money
from dewitt.jobs.common.totals import Sums, Totals

_CREDITS = ("ceded", "ceded_locked", "ceded_current")
_NUDGE = 1e-6
_WEIGHTED = {"duration": 1, "locked_rate": 1000, "current_rate": 1000}
"""Each is summed times the locked reserve, in whole numbers of so many parts of a cent."""


class CohortSums(Sums):
    """Of the records in force."""


def _sums(gaap: GaapSettings) -> CohortSums:
    return CohortSums((*cohort_keys(gaap), "kind", "locked_interest"))


def add_cohorts(
    totals: Totals,
    valued: Valued,
    entity: str | None,
    bases: Bases,
    gaap: GaapSettings,
    cents: dict[str, Ints],
) -> None:
    """`cents` has the reserves by basis."""
    names = gaap.locked, gaap.current
    places, grid = [bases.names.index(name) for name in names], bases.grid
    locked, current = (valued.assumptions[place] for place in places)
    at_zero = locked.copy()
    at_zero["rate"], at_zero["curve"] = 0.0, FLAT
    years = _durations(valued, locked, grid)
    figures = {"locked": cents[names[0]], "current": cents[names[1]]}
    figures["undiscounted_benefits"] = to_cents(reserves_of(valued.parts, at_zero, grid))
    weighted = (years, _rates(locked, grid, years), _rates(current, grid, years))
    for (name, parts), values in zip(_WEIGHTED.items(), weighted, strict=True):
        figures[name] = np.rint(values * figures["locked"] * parts).astype(np.int64)
    keys = cohorts_of(valued.records, entity, gaap) | {
        "locked_interest": interest_names(bases, places[0], locked)
    }
    _sums(gaap).add(totals, keys | figures | _credits(valued, bases, gaap, cents))


def _credits(valued: Valued, bases: Bases, gaap: GaapSettings, cents: dict[str, Ints]) -> dict[str, Ints]:
    """Each record's credit for reinsurance. `ceded` is on the locked basis, and `ceded_locked` on each treaty's."""
    credits = {name: np.zeros(len(valued.records), np.int64) for name in _CREDITS}
    for treaty, share in zip(bases.treaties, valued.shares, strict=True):
        if treaty.takes_credit and treaty.covers(bases.on):
            for name, basis in zip(
                _CREDITS, (gaap.locked, treaty.gaap_locked or gaap.locked, gaap.current), strict=True
            ):
                credits[name] += ceded_cents(cents[basis], share)
    return credits


def _durations(valued: Valued, rows: Assumptions, grid: Grid) -> Floats:
    """Macaulay's, from how the reserve falls when the force of interest is nudged up."""
    nudged, falls = rows.copy(), np.exp(-_NUDGE * np.arange(grid.discount.shape[1]) / 360)
    nudged["rate"] = (1 + rows["rate"]) * np.exp(_NUDGE) - 1
    by_day = grid.discount_by_day * falls.reshape(-1, 360).T
    steeper = grid._replace(discount=grid.discount * falls, discount_by_day=by_day)
    reserves, lower = reserves_of(valued.parts, rows, grid), reserves_of(valued.parts, nudged, steeper)
    return np.log(np.divide(reserves, lower, out=np.ones(len(rows)), where=lower > 0)) / _NUDGE


def _rates(rows: Assumptions, grid: Grid, years: Floats) -> Floats:
    """A record on a curve takes the spot rate at its duration."""
    rates, on_a_curve = rows["rate"].copy(), rows["curve"] != FLAT
    days = np.maximum(np.rint(360 * years[on_a_curve]).astype(np.int64), 1)
    rates[on_a_curve] = 1 / grid.yearly_discount[rows["curve"][on_a_curve], days] - 1
    return rates


def cohort_table(totals: Totals, gaap: GaapSettings) -> pd.DataFrame:
    money = ["locked", "current", "undiscounted_benefits"]
    sums = _sums(gaap).table(totals, [*money, *_WEIGHTED, *_CREDITS])
    weights = sums["locked"].astype(float).where(sums["locked"] != 0)
    for name, parts in _WEIGHTED.items():
        sums[name] = (sums[name].astype(float) / parts / weights).fillna(0).round(6)
    return in_money(sums, *money, *_CREDITS)
