"""The tax reserves of a batch that holds every row of its contracts."""

from collections.abc import Mapping

import numpy as np

from dewitt.bases.measures import TaxBasis, depends_on_a_life
from dewitt.core.arrays import Ints
from dewitt.jobs.common.classify import Valued
from dewitt.jobs.common.surrender import floors_of
from dewitt.records.inforce.batch import InforceBatch


def tax_reserves(
    taxes: Mapping[str, TaxBasis], batch: InforceBatch, valued: Valued, cents: Mapping[str, Ints]
) -> dict[str, Ints]:
    """By tax basis. `cents` has the reserves on the other bases. It flags the surrender values that are in doubt."""
    order, floors, firsts = floors_of(batch, valued.records.index.to_numpy())
    on_a_life, found = depends_on_a_life(valued.parts)[order], {}
    for name, tax in taxes.items():
        in_order = {basis: cents[basis][order] for basis in (tax.of, tax.cap)}
        found[name] = np.empty(len(order), np.int64)
        found[name][order] = tax.reserves(in_order, on_a_life, floors, firsts)
    return found
