"""How the arithmetic is compiled: loops that Python calls, and the steps that those loops call."""

import logging
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from hashlib import sha256
from importlib.resources import files as package_files
from pathlib import Path
from typing import Any, TypeVar

from numba import njit, types
from numba.core import event
from numba.core.base import BaseContext
from numba.core.caching import CompileResultCacheImpl, FunctionCache, ZipCacheLocator
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.runtime import rtsys

from dewitt.core.zipped_code import ZippedCodeLocator

Function = TypeVar("Function", bound=Callable[..., Any])
_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}


class _Announcer(event.Listener):
    """Say why nothing seems to happen. Numba calls this only for what is not in its cache."""

    def on_start(self, started: event.Event) -> None:
        if started.data["dispatcher"].__module__.startswith("dewitt."):
            _announce()

    def on_end(self, ended: event.Event) -> None:
        pass


@cache
def _announce() -> None:
    logging.getLogger("dewitt").info("Compiling the arithmetic, which is done once after an install")


event.register("numba:compile", _Announcer())


@cache
def _edition(package: str) -> str:
    """A fingerprint of every file whose code or constants can end up inside a function of a package."""
    sources = [each for each in package_files(package).iterdir() if each.name.endswith(".py")]
    sources += [package_files("dewitt.core") / f"{name}.py" for name in ("calendar", "compiled", "money")]
    sources += [package_files("dewitt.finance") / "durations.py"]
    sources += [package_files("dewitt.tables") / f"{name}.py" for name in ("layers", "rates")]
    return sha256(b"".join(sorted(each.read_bytes() for each in sources))).hexdigest()[:12]


class _Folders(CompileResultCacheImpl):
    _locator_classes = tuple(
        ZippedCodeLocator if each is ZipCacheLocator else each
        for each in CompileResultCacheImpl._locator_classes
    )


class _QuickCache(FunctionCache):
    """Numba imports all its compiler, and SciPy, before it reads its cache. Machine code needs only the runtime."""

    _impl_class = _Folders

    def load_overload(self, signature: object, context: BaseContext) -> object:
        rtsys.initialize(context)
        with suppress(OSError):
            return self._load_overload(signature, context)
        return None

    def save_overload(self, signature: object, machine_code: object) -> None:
        """A full disk costs only the time of compiling again."""
        with suppress(OSError):
            self._save_overload(signature, machine_code)


def compiled(function: Function) -> Function:
    """Compile a loop over records, and keep its machine code. Other threads run while it does."""
    # Numba names its cache after the function, and checks it against that function's file alone. After an
    # upgrade it would go on running the old code of whatever the function calls in other files.
    package = "dewitt.assets" if function.__module__.startswith("dewitt.assets") else "dewitt.annuity"
    function.__qualname__ += f"_{_edition(package)}"
    loop = njit(nogil=True, **_OPTIONS)(function)
    # There may be nowhere to keep the machine code.
    with suppress(RuntimeError, OSError):
        loop._cache = _QuickCache(function)
    return loop


class _StepLibrary(JITCodeLibrary):
    """Numba would turn each step into machine code, and then again inside each of its callers, up to the loop.

    Only the loop's is ever run. So a step is kept for linking as it is, and marked as having no code to emit.
    """

    def _optimize_final_module(self) -> None:
        self._shared_module = self._final_module.clone()
        for module, linkage in (
            (self._shared_module, "linkonce_odr"),
            (self._final_module, "available_externally"),
        ):
            for function in module.functions:
                if not function.is_declaration:
                    function.linkage = linkage


class _StepCompiler(Compiler):
    def compile_extra(self, function: Callable[..., Any]) -> Any:
        self.state.library = _StepLibrary(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)


def compiled_step(function: Function, inline: bool = False) -> Function:
    """Let compiled code call a function. From Python it stays a plain function, which may take whole arrays.

    A step makes no arrays, which spares it counting references to them. So only another step may call one that
    returns an array: a loop would release a reference never taken.
    """
    step = njit(
        pipeline_class=_StepCompiler, _nrt=False, no_cpython_wrapper=True, forceinline=inline, **_OPTIONS
    )(function)
    vars(function).update(step=step, _numba_type_=types.Dispatcher(step))
    return function


def inlined_step(function: Function) -> Function:
    """A step that is copied into its callers. That halves the kernel's time, and is slow to compile for large ones."""
    return compiled_step(function, inline=True)


def is_cached(function: Any) -> bool:
    """Whether this machine has kept a compiled function's machine code."""
    folder = function.stats.cache_path
    return bool(folder) and any(Path(folder).glob(f"*.{function.__qualname__}-*.nbi"))
