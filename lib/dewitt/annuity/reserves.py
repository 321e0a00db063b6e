"""The reserve of each record, from its parts."""

from dewitt.annuity.assumptions import Assumptions, Grid, with_inflation
from dewitt.annuity.kernel import contract_reserves
from dewitt.annuity.parts import Parts
from dewitt.core.arrays import Floats


def reserves_of(parts: Parts, bases: Assumptions, grid: Grid) -> Floats:
    """Unrounded reserves on one basis, which has a row for each record."""
    bases = parts.spread(bases)
    return parts.summed(contract_reserves(with_inflation(parts.contracts, bases), bases, grid))
