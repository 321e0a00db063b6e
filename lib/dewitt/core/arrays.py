"""Names for the usual kinds of array."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]
Row: TypeAlias = np.record
"""One row of a structured array. Compiled code reads its fields as attributes."""
