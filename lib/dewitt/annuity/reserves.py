"""The reserve of each record, by the kernel that its interest calls for."""

import numpy as np

from dewitt.annuity.assumptions import FLAT, Assumptions, Grid, with_inflation
from dewitt.annuity.contracts import Contracts
from dewitt.annuity.curve_kernel import curve_reserves
from dewitt.annuity.kernel import flat_reserves
from dewitt.annuity.parts import Parts
from dewitt.core.arrays import Floats


def reserves_of(parts: Parts, bases: Assumptions, grid: Grid) -> Floats:
    """Unrounded reserves on one basis, which has a row for each record."""
    return parts.summed(contract_reserves(parts.contracts, parts.spread(bases), grid))


def contract_reserves(contracts: Contracts, bases: Assumptions, grid: Grid) -> Floats:
    contracts, is_flat = with_inflation(contracts, bases), bases["curve"] == FLAT
    if is_flat.all() or not is_flat.any():
        return (flat_reserves if is_flat.all() else curve_reserves)(contracts, bases, grid)
    reserves = np.empty(len(contracts))
    for kernel, rows in (
        (flat_reserves, np.flatnonzero(is_flat)),
        (curve_reserves, np.flatnonzero(~is_flat)),
    ):
        reserves[rows] = kernel(contracts.take(rows), bases.take(rows), grid)
    return reserves
