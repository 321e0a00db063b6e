"""Money is counted in whole cents, so that totals are exact."""

from decimal import Decimal
from typing import Any

import numpy as np

from dewitt.core.arrays import Floats, Ints
from dewitt.core.compiled import compiled
from dewitt.core.errors import DataError

_LARGEST = 1e13


@compiled
def rounded_cents(amount: Any) -> Any:
    """Half up. The allowance lets 50.005, which floating point holds as a shade less, count as the tie it is."""
    return np.floor(amount * 100 * (1 + 1e-15) + 0.5)


def to_cents(amounts: Floats, ids: Any = None) -> Ints:
    """Amounts as cents. One that is not a believable number stops the run, and `ids` names its contract."""
    wild = ~(np.abs(amounts) < _LARGEST)
    if wild.any():
        which = "A contract" if ids is None else f"Contract {np.asarray(ids)[wild][0]}"
        raise DataError(
            f"{which} comes to {amounts[wild][0]:.3g}. Check its payment, its rises and its rate."
        )
    return rounded_cents(amounts).astype(np.int64)


def from_cents(cents: int) -> Decimal:
    return Decimal(int(cents)).scaleb(-2)
