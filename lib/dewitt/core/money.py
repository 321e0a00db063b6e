"""Money is counted in whole cents, so that totals are exact."""

from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dewitt.core.arrays import Floats, Ints
from dewitt.core.compiled import inlined_step
from dewitt.core.errors import DataError

_LARGEST = 1e13


@inlined_step
def rounded_cents(amount: Any) -> Any:
    """Half up. The allowance lets 50.005, which floating point holds as a shade less, count as the tie it is."""
    return np.floor(amount * 100 * (1 + 1e-15) + 0.5)


def to_cents(amounts: Floats, ids: ArrayLike | None = None) -> Ints:
    """Amounts as cents. One that is not a believable number stops the run, and `ids` names its contract."""
    if not np.abs(amounts).max(initial=0) < _LARGEST:
        wild = ~(np.abs(amounts) < _LARGEST)
        which = "A contract" if ids is None else f"Contract {np.asarray(ids)[wild][0]}"
        raise DataError(
            f"{which} comes to {amounts[wild][0]:.3g}. Check its payment, its rises and its rate."
        )
    return rounded_cents(amounts).astype(np.int64)


def from_cents(cents: int) -> Decimal:
    return Decimal(int(cents)).scaleb(-2)
