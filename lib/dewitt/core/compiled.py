"""How the arithmetic is compiled."""

import logging
from collections.abc import Callable
from functools import cache
from hashlib import sha256
from importlib.resources import files as package_files
from pathlib import Path
from typing import Any, TypeVar

from numba import njit
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])


class _Announcer(event.Listener):
    """Say why nothing seems to happen. Numba calls this only for what is not in its cache."""

    def __init__(self) -> None:
        self.depth = 0

    def on_start(self, started: Any) -> None:
        if not self.depth and started.data["dispatcher"].__module__.startswith("dewitt."):
            logging.getLogger("dewitt").info("Compiling the arithmetic, which is done once after an install")
        self.depth += 1

    def on_end(self, ended: Any) -> None:
        self.depth -= 1


event.register("numba:compile", _Announcer())


@cache
def _edition() -> str:
    """A fingerprint of every file whose code or constants can end up inside a compiled function."""
    packages = ("finance", "annuity", "tables")
    sources = [each for name in packages for each in package_files(f"dewitt.{name}").iterdir()]
    sources += [package_files("dewitt.core") / f"{name}.py" for name in ("calendar", "compiled", "money")]
    contents = sorted(each.read_bytes() for each in sources if each.name.endswith(".py"))
    return sha256(b"".join(contents)).hexdigest()[:12]


def _compile(function: Function, **options: Any) -> Function:
    # Numba names its cache after the function, and checks it against that function's own file alone. After an
    # upgrade it would go on running the old code of whatever the function calls in other files.
    function.__qualname__ += f"_{_edition()}"
    try:
        return njit(cache=True, error_model="numpy", **options)(function)
    except (RuntimeError, OSError):
        # Shipped in a zip, or installed read-only, there may be nowhere to keep the machine code.
        return njit(error_model="numpy", **options)(function)


def compiled(function: Function) -> Function:
    """Compile a loop over records, which may make its own working arrays. Other threads run meanwhile."""
    return _compile(function, nogil=True)


def compiled_step(function: Function) -> Function:
    """Compile a step of such a loop. It makes no arrays, which spares it counting references to them.

    So only another step may call one that returns an array: a loop would release a reference never taken.
    """
    return _compile(function, _nrt=False)


def inlined_step(function: Function) -> Function:
    """A step that is copied into its callers. That halves the kernel's time, and is slow to compile for large ones."""
    return _compile(function, _nrt=False, forceinline=True)


def is_cached(function: Any) -> bool:
    """Whether this machine has kept a compiled function's machine code."""
    folder = function.stats.cache_path
    return bool(folder) and any(Path(folder).glob(f"*.{function.__qualname__}-*.nbi"))
