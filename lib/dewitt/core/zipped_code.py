"""Where machine code is kept when dewitt is imported from a zip, as on a cluster's workers."""

import os
import stat
import tempfile
from collections.abc import Callable
from hashlib import sha256
from inspect import getsource
from pathlib import Path
from sys import modules
from typing import Any

import numba
from numba.core.caching import ZipCacheLocator


class ZippedCodeLocator(ZipCacheLocator):
    """Spark gives each application's zip a new path, and Numba's own folder for a zip goes by its path.

    This one goes by the source, so a machine compiles once. It is not in the home folder, which a worker may lack.
    """

    def __init__(self, function: Callable[..., Any], file: str) -> None:
        super().__init__(function, file)
        self._stamp = sha256(getsource(modules[function.__module__]).encode()).hexdigest()[:16]
        self._cache_path = str(_private_folder() / f"{self._stamp}-{numba.__version__}")

    def get_source_stamp(self) -> str:
        return self._stamp


def _private_folder() -> Path:
    """What it holds is run, so nobody else may be able to write there."""
    user = os.getuid() if hasattr(os, "getuid") else 0
    (folder := Path(tempfile.gettempdir(), f"dewitt-machine-code-{user}")).mkdir(0o700, exist_ok=True)
    found = folder.lstat()
    if not stat.S_ISDIR(found.st_mode) or found.st_uid != user or found.st_mode & 0o077:
        raise PermissionError(f"{folder} is not this user's alone")
    return folder
