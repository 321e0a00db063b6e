"""The projection of many records: each from its parts, and their exact sums."""

from typing import Any

import numpy as np

from dewitt.annuity.assumptions import Assumptions, Grid
from dewitt.annuity.contracts import Contracts
from dewitt.annuity.parts import Parts
from dewitt.annuity.payment_arrays import discount_to, horizon, make_work
from dewitt.annuity.projection import (
    INCOME,
    PRESENT_VALUE,
    RECORDS,
    RESERVES,
    RISK_MEASURES,
    STAYS,
    project_contract,
)
from dewitt.core.arrays import Floats, Ints
from dewitt.core.compiled import compiled, compiled_step, inlined_step
from dewitt.core.money import rounded_cents

_FINE = float(1 << 26)


def project_records(
    parts: Parts,
    bases: Assumptions,
    scenarios: int,
    grid: Grid,
    days: Ints,
    per_year: int,
    lapse: float,
    weights: Floats | None = None,
    new_sales: bool = False,
) -> tuple[Floats, Floats]:
    """The records' measures summed by date and scenario, and their risk measures by scenario.

    `bases` has a row for each record: its experience under each of the `scenarios`, and then its reserve bases.
    `new_sales` says that they are model points of new business. The dates stop once nothing is left.

    Each sum is a pair, of whole units and of whole fine parts. Both are exact in floating point, so no order of
    adding changes them. `as_numbers` joins the two.
    """
    furthest = _furthest_day(parts.contracts, parts.spread(bases[:, 0].copy()), grid)
    days = days[: np.searchsorted(days, furthest) + 1]
    # A record of several parts is followed by the record itself, which gives its count and its income.
    bounds = parts.bounds()
    is_whole = (np.diff(bounds) == 1) & (parts.contracts["start"][bounds[:-1]] == parts.records["start"])
    split = np.flatnonzero(~is_whole)
    contracts = np.insert(parts.contracts, bounds[split + 1], parts.records[split])
    shares = np.insert(parts.weight, bounds[split + 1], 0.0)
    bounds[1:] += np.cumsum(~is_whole)
    weights = np.ones(len(bases)) if weights is None else weights
    return project_group(
        contracts, bounds, shares, bases, scenarios, grid, days, per_year, lapse, new_sales, weights
    )


@compiled
def project_group(
    contracts: Contracts,
    bounds: Ints,
    shares: Floats,
    bases: Assumptions,
    scenarios: int,
    grid: Grid,
    days: Ints,
    per_year: int,
    lapse: float,
    new_sales: bool,
    weights: Floats,
) -> tuple[Floats, Floats]:
    measures = RESERVES + bases.shape[1] - scenarios
    by_date, risk = np.zeros((len(days), scenarios, measures, 2)), np.zeros((scenarios, RISK_MEASURES, 2))
    one, own_risk = np.zeros((scenarios, len(days) + 1, measures)), np.zeros((scenarios, RISK_MEASURES))
    of_parts, work, chances = (
        np.zeros_like(one),
        make_work(contracts, len(days)),
        np.zeros((scenarios, 4, len(days))),
    )
    for index in range(len(bases)):
        low, high, weight = bounds[index], bounds[index + 1], weights[index]
        first, end = np.searchsorted(days, contracts[low].now + new_sales), 0
        for part in range(low, high):
            contract = contracts[part]
            own_end = project_contract(
                contract, bases[index], grid, days, first, per_year, lapse, work, chances, one, own_risk
            )
            end = max(end, min(own_end + 1, len(days)))
            for scenario in range(scenarios):
                for measure in range(RISK_MEASURES):
                    _add_exactly(risk[scenario, measure], own_risk[scenario, measure] * shares[part] * weight)
            if high - low > 1:
                _add_part(contract, shares[part], part == high - 1, first, end, chances, one, of_parts)
        record = of_parts if high - low > 1 else one
        for scenario in range(scenarios):
            for at in range(first, end):
                for measure in range(measures):
                    value = record[scenario, at, measure] * weight
                    record[scenario, at, measure] = 0.0
                    if at == 0 and measure >= INCOME:
                        value = rounded_cents(value) / 100  # so that the start ties to the valuation
                    _add_exactly(by_date[at, scenario, measure], value)
    return by_date, risk


@compiled_step
def _add_part(
    contract: Any,
    share: float,
    is_the_record: bool,
    first: int,
    end: int,
    chances: Floats,
    one: Floats,
    total: Floats,
) -> None:
    """Move a part's measures from `one` to its record's.

    The record counts while it is itself in force, or while the spouse's benefit of its latest start is.
    """
    for scenario in range(len(one)):
        for at in range(first, end):
            own, whole = one[scenario, at], total[scenario, at]
            records = whole[RECORDS]
            for measure in range(len(own)):
                whole[measure] += share * own[measure]
            if is_the_record:
                whole[INCOME] = own[INCOME]
                most = chances[scenario, STAYS, at] if own[RECORDS] else 1.0
                whole[RECORDS] = 1.0 if at == 0 else min(records + own[RECORDS], most)
            else:
                whole[RECORDS] = own[RECORDS] if contract.for_spouse else 0.0
            for measure in range(len(own)):
                own[measure] = 0.0


@inlined_step
def _add_exactly(pair: Floats, value: float) -> None:
    whole = np.rint(value)
    pair[0] += whole
    pair[1] += np.rint((value - whole) * _FINE)


def as_numbers(pairs: Floats) -> Floats:
    return pairs[..., 0] + pairs[..., 1] / _FINE


@compiled
def project_each(contracts: Contracts, bases: Assumptions, grid: Grid, day: int) -> tuple[Floats, Floats]:
    """Each contract's measures on one later day, on its own basis, and what 1 grows to by then."""
    measures, growth = np.zeros((len(contracts), RESERVES)), np.ones(len(contracts))
    one, risk = np.zeros((1, 2, RESERVES)), np.zeros((1, RISK_MEASURES))
    work, chances, days = make_work(contracts, 1), np.zeros((1, 4, 1)), np.full(1, day)
    # Numba would compile `project_contract` a second time for a literal 0 and 1.
    first, per_year = len(days) - 1, len(days)
    for index in range(len(contracts)):
        contract, basis = contracts[index], bases[index]
        project_contract(
            contract,
            bases[index : index + 1],
            grid,
            days,
            first,
            per_year,
            0.0,
            work,
            chances,
            one,
            risk,
        )
        for measure in range(RESERVES):
            measures[index, measure], one[0, 0, measure] = one[0, 0, measure], 0.0
        today = discount_to(basis, grid, contract.now)
        measures[index, PRESENT_VALUE] /= today
        growth[index] = today / discount_to(basis, grid, day)
    return measures, growth


@compiled
def _furthest_day(contracts: Contracts, bases: Assumptions, grid: Grid) -> int:
    """A day by which none of the contracts has anything left."""
    furthest = grid.origin
    for index in range(len(contracts)):
        furthest = max(furthest, horizon(contracts[index], bases[index], grid))
    return furthest
