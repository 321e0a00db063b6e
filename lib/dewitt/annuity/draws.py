"""Random numbers that are a function of their keys alone.

A generator would give numbers that depend on the order in which they are asked for, and so on how the records
are split. Here each is a hash of the seed, the path and what is drawn. The hash is SplitMix64's finaliser.
The same functions take arrays in NumPy and single numbers in the compiled code.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from dewitt.core.arrays import Floats, Ints
from dewitt.core.compiled import inlined_step

Keys = NDArray[np.uint64]
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)


@inlined_step
def mixed(bits: Any) -> Any:
    bits = bits + _GOLDEN
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@inlined_step
def uniform(bits: Any) -> Any:
    """Mixed bits as a number strictly between 0 and 1."""
    return ((bits >> np.uint64(12)) + 0.5) / 2.0**52


def keys_of(keys: Keys, *numbers: np.ndarray) -> Keys:
    """New keys, each from an old one and some whole numbers. The arrays are broadcast together."""
    for each in numbers:
        keys = mixed(keys ^ mixed(each.astype(np.uint64)))
    return keys


def path_keys(seed: int, paths: Ints) -> Keys:
    return keys_of(mixed(np.array([seed], np.uint64)), paths)


def normals(keys: Keys) -> Floats:
    """A standard normal for each key, by Box and Muller's method."""
    return np.sqrt(-2 * np.log(uniform(keys))) * np.cos(2 * np.pi * uniform(mixed(keys)))
