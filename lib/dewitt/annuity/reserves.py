"""The reserve of each contract, by the quickest path that its basis allows."""

import numpy as np

from dewitt.annuity.assumptions import FLAT, Assumptions, Grid
from dewitt.annuity.compiled import compiled
from dewitt.annuity.contracts import Contracts
from dewitt.annuity.kernel import flat_reserves
from dewitt.annuity.streams import horizon, lay_out, make_work
from dewitt.annuity.tails import expected_reserve, fill_tails
from dewitt.tables.rates import Floats


def reserves_of(contracts: Contracts, bases: Assumptions, grid: Grid) -> Floats:
    """Unrounded reserves."""
    flat = (bases["curve"] == FLAT).all()
    return flat_reserves(contracts, bases, grid) if flat else _curve_reserves(contracts, bases, grid)


@compiled
def _curve_reserves(contracts: Contracts, bases: Assumptions, grid: Grid) -> Floats:
    """A curve's discount differs within every year, so this goes payment by payment."""
    reserves, work, days = np.zeros(len(contracts)), make_work(1), np.zeros(1, np.int64)
    for index in range(len(contracts)):
        contract, basis = contracts[index], bases[index]
        days[0] = contract.now
        stream = lay_out(contract, horizon(contract, basis, grid), work.payments)
        fill_tails(contract, basis, grid, stream, days, 0, 1, 1, work)
        widowed = float(contract.vested and not contract.alive)
        reserves[index] = expected_reserve(
            work.dates, 0, float(contract.alive), float(contract.joint_alive), widowed
        )
    return reserves
