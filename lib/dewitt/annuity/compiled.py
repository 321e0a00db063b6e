"""How the arithmetic is compiled."""

from collections.abc import Callable
from typing import Any, TypeVar

from numba import njit

Function = TypeVar("Function", bound=Callable[..., Any])


def _compile(function: Function, **options: Any) -> Function:
    try:
        return njit(cache=True, error_model="numpy", **options)(function)
    except (RuntimeError, OSError):
        # Shipped in a zip, or installed read-only, there may be nowhere to keep the machine code.
        return njit(error_model="numpy", **options)(function)


def compiled(function: Function) -> Function:
    """Compile a loop over records, which may make its own working arrays."""
    return _compile(function)


def compiled_step(function: Function) -> Function:
    """Compile a step of such a loop. It makes no arrays, which spares it counting references to them.

    So only another step may call one that returns an array: a loop would release a reference never taken.
    """
    return _compile(function, _nrt=False)


def inlined_step(function: Function) -> Function:
    """A step that is copied into its callers. That halves the kernel's time, and is slow to compile for large ones."""
    return _compile(function, _nrt=False, forceinline=True)
