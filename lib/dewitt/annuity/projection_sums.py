"""The projection of many records: each from its parts, and their exact sums."""

from typing import NamedTuple

import numpy as np

from dewitt.annuity.assumptions import Assumptions, Grid
from dewitt.annuity.contracts import Contracts
from dewitt.annuity.future_reserves import PIECES
from dewitt.annuity.parts import Parts
from dewitt.annuity.payment_arrays import payment_rows
from dewitt.annuity.payments import LONGEST_LIFE
from dewitt.annuity.projection import INCOME, RECORDS, RESERVES, STAYS, Timeline, Work, project_contract
from dewitt.core.arrays import Floats, Ints, Mask
from dewitt.core.compiled import compiled, inlined_step
from dewitt.core.money import rounded_cents
from dewitt.finance.durations import RISK_SUMS

FINE = float(1 << 26)
MOST_MONTHS = 12 * 250


class _Book(NamedTuple):
    """Records with their parts. Those of record `n` are from `bounds[n]` up to the next."""

    contracts: Contracts
    shares: Floats
    counted: Mask
    """Which parts keep their record in force."""
    bounds: Ints
    bases: Assumptions
    weights: Floats
    firsts: Ints
    """Each record's first date."""
    places: Ints
    """Where each record's first scenario goes among the sums."""


class Projected(NamedTuple):
    """Each sum is a pair, of whole units and of whole fine parts, which `as_numbers` joins.

    Both are exact in floating point, so no order of adding changes them.
    """

    by_date: Floats
    """The sums by date, scenario and measure. The dates stop once nothing is left."""
    risk: Floats
    """The sums of `fill_risk_sums`, by scenario."""
    by_record: Floats
    """Each record's measures at its first date, in the first scenario."""
    by_month: Floats
    """The first scenario's benefits on the monthly grid, if they were asked for."""


def are_split(parts: Parts) -> Mask:
    """Which records have other parts than just themselves."""
    bounds = parts.bounds()
    return np.asarray(
        (np.diff(bounds) > 1) | (parts.contracts["start"][bounds[:-1]] != parts.records["start"])
    )


def project_records(
    parts: Parts,
    bases: Assumptions,
    scenarios: int,
    grid: Grid,
    timeline: Timeline,
    weights: Floats | None = None,
    new_sales: bool = False,
    by_month: bool = False,
    cases: Ints | None = None,
) -> Projected:
    """`bases` has a row for each record: its experience under each of the `scenarios`, and then its reserve bases.

    `new_sales` says that they are model points of new business, which have nothing at the date of their sale.
    `cases` numbers the records that are summed together, from 0. The sums then have each case's scenarios in turn.
    """
    contracts, shares, bounds = parts.contracts.copy(), parts.weight, parts.bounds()
    counted = np.zeros(len(contracts), bool)
    if not parts.is_plain:
        # A record of several parts is followed by the record itself, which gives its income. It is counted while
        # it is itself in force, or while the spouse's benefit of its latest start is.
        is_split = are_split(parts)
        ends = bounds[1:][is_split]
        counted[ends - 1] = contracts["spouse_fraction"][ends - 1] > 0
        contracts = np.insert(contracts, ends, parts.records[is_split])
        shares, counted = np.insert(shares, ends, 0.0), np.insert(counted, ends, True)
        bounds[1:] += np.cumsum(is_split)
    firsts = np.searchsorted(timeline.days, parts.records["now"] + new_sales)
    weights = np.ones(len(bases)) if weights is None else weights
    own = scenarios * (np.zeros(len(bases), np.int64) if cases is None else cases)
    book, width = (
        _Book(contracts, shares, counted, bounds, bases, weights, firsts, own),
        own.max(initial=0) + scenarios,
    )

    dates, measures = len(timeline.days), RESERVES + bases.shape[1] - scenarios
    of_part, of_record = np.zeros((2, scenarios, dates + 1, measures))
    lives, pieces, places = np.zeros((3, LONGEST_LIFE)), np.zeros((PIECES, dates)), np.zeros(dates, np.int64)
    chances, risk = np.zeros((scenarios, STAYS + 1, dates)), np.zeros((scenarios, RISK_SUMS))
    months = MOST_MONTHS if by_month else 0
    work = Work(payment_rows(contracts, 7), lives, pieces, places, chances, of_part, risk, np.zeros(months))
    by_date, by_record = np.zeros((dates, width, measures, 2)), np.zeros((len(bases), RESERVES))
    sums = Projected(by_date, np.zeros((width, RISK_SUMS, 2)), by_record, np.zeros((months, 2)))
    end = project_group(book, grid, timeline, work, of_record, sums)
    paid_until = np.flatnonzero(sums.by_month.any(axis=1)).max(initial=0) + 1
    return sums._replace(by_date=by_date[:end], by_month=sums.by_month[:paid_until])


@compiled
def project_group(
    book: _Book, grid: Grid, timeline: Timeline, work: Work, of_parts: Floats, sums: Projected
) -> int:
    """Fill `sums`, and give the number of dates that were needed."""
    needed = 1
    for index in range(len(book.bases)):
        low, high, weight = book.bounds[index], book.bounds[index + 1], book.weights[index]
        first = end = book.firsts[index]
        own = book.places[index]
        for part in range(low, high):
            gone = project_contract(book.contracts[part], book.bases[index], grid, timeline, first, work)
            end, share = max(end, min(gone + 1, len(timeline.days))), book.shares[part]
            for scenario in range(len(work.risk)):
                for place in range(RISK_SUMS):
                    _add_exactly(
                        sums.risk[own + scenario, place], work.risk[scenario, place] * share * weight
                    )
            _add_months(work.by_month, share * weight, sums.by_month)
            if high - low > 1:
                _add_part(share, book.counted[part], part == high - 1, first, end, work, of_parts)
        record, needed = of_parts if high - low > 1 else work.measures, max(needed, end)
        for measure in range(RESERVES):
            sums.by_record[index, measure] = record[0, first, measure]
        _add_record(record, weight, first, end, own, sums.by_date)
    return needed


@inlined_step
def _add_record(record: Floats, weight: float, first: int, end: int, place: int, by_date: Floats) -> None:
    """Move a record's measures to the sums."""
    for scenario in range(len(record)):
        for at in range(first, end):
            measures, sums = record[scenario, at], by_date[at, place + scenario]
            for measure in range(len(measures)):
                value, measures[measure] = measures[measure] * weight, 0.0
                if at == 0 and measure >= INCOME:
                    value = rounded_cents(value) / 100  # so that the start ties to the valuation
                _add_exactly(sums[measure], value)


@inlined_step
def _add_months(amounts: Floats, weight: float, by_month: Floats) -> None:
    """Move a part's gridded benefits to the sums."""
    for month in range(len(amounts)):
        if amounts[month]:
            _add_exactly(by_month[month], amounts[month] * weight)
            amounts[month] = 0.0


@inlined_step
def _add_part(
    share: float, is_counted: bool, is_record: bool, first: int, end: int, work: Work, out: Floats
) -> None:
    """Move a part's measures to its record's."""
    for scenario in range(len(out)):
        for at in range(first, end):
            part, record = work.measures[scenario, at], out[scenario, at]
            records, income = record[RECORDS] + is_counted * part[RECORDS], part[INCOME]
            if is_record:
                most = work.chances[scenario, STAYS, at] if part[RECORDS] else 1.0
                records = min(records, most) if at else 1.0
            for measure in range(len(part)):
                record[measure], part[measure] = record[measure] + share * part[measure], 0.0
            record[RECORDS], record[INCOME] = records, income


@inlined_step
def _add_exactly(pair: Floats, value: float) -> None:
    whole = np.rint(value)
    pair[0] += whole
    pair[1] += np.rint((value - whole) * FINE)


def as_numbers(pairs: Floats) -> Floats:
    return pairs[..., 0] + pairs[..., 1] / FINE
