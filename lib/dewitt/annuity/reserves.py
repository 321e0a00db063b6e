"""The reserve of each contract, by the kernel that its basis calls for."""

from dewitt.annuity.assumptions import FLAT, Assumptions, Grid
from dewitt.annuity.contracts import Contracts
from dewitt.annuity.curve_kernel import curve_reserves
from dewitt.annuity.kernel import flat_reserves
from dewitt.tables.rates import Floats


def reserves_of(contracts: Contracts, bases: Assumptions, grid: Grid) -> Floats:
    """Unrounded reserves on one basis, which is at flat rates for every contract or on curves for every one."""
    is_flat = not len(bases) or bases[0]["curve"] == FLAT
    return (flat_reserves if is_flat else curve_reserves)(contracts, bases, grid)
