"""The reserve of each contract, by the quickest path that its basis allows."""

from typing import Any

import numpy as np

from dewitt.annuity.assumptions import FLAT, Assumptions, Grid
from dewitt.annuity.compiled import compiled, compiled_step
from dewitt.annuity.contracts import Contracts
from dewitt.annuity.kernel import flat_reserves
from dewitt.annuity.streams import Work, horizon, lay_out, make_work
from dewitt.annuity.tails import expected_reserve, fill_tails
from dewitt.tables.rates import Floats, Ints


def reserves_of(contracts: Contracts, bases: Assumptions, grid: Grid) -> Floats:
    """Unrounded reserves."""
    flat = (bases["curve"] == FLAT).all()
    return flat_reserves(contracts, bases, grid) if flat else _curve_reserves(contracts, bases, grid)


@compiled
def _curve_reserves(contracts: Contracts, bases: Assumptions, grid: Grid) -> Floats:
    """A curve's discount differs within every year, so this goes payment by payment."""
    reserves, work, days = np.zeros(len(contracts)), make_work(1), np.zeros(1, np.int64)
    for index in range(len(contracts)):
        reserves[index] = _curve_reserve(contracts[index], bases[index], grid, days, work)
    return reserves


@compiled_step
def _curve_reserve(contract: Any, basis: Any, grid: Grid, days: Ints, work: Work) -> float:
    days[0] = contract.now
    stream = lay_out(contract, horizon(contract, basis, grid), work.payments)
    fill_tails(contract, basis, grid, stream, days, 0, 1, 1, work)
    widowed = 1.0 * (contract.vested and not contract.alive)
    return expected_reserve(work.dates, 0, 1.0 * contract.alive, 1.0 * contract.joint_alive, widowed)
