"""Run a command in a process of its own, which is refused any memory past 1 GB."""

import os
import subprocess
import sys

from tests.support import ROOT, Outcome

CAP = 1 << 30
_CAPPED = f"""
import resource, runpy
resource.setrlimit(resource.RLIMIT_DATA, ({CAP}, {CAP}))
runpy.run_module("dewitt", run_name="__main__")
"""
# Arrow's own allocators set aside a gigabyte that they never touch, and the cap would count it.
_SETTINGS = {"ARROW_DEFAULT_MEMORY_POOL": "system", "OPENBLAS_NUM_THREADS": "1"}


def capped(*arguments, seconds=120):
    """As `tests.support.dewitt`. It fails the test if the command crashes, or runs out of memory or of time."""
    done = subprocess.run(
        [sys.executable, "-c", _CAPPED, *map(str, arguments)],
        capture_output=True,
        text=True,
        timeout=seconds,
        env=os.environ | _SETTINGS | {"PYTHONPATH": str(ROOT / "lib")},
    )
    assert done.returncode in (0, 1, 2), done.stderr[-2000:]
    for sign in ("Traceback", "MemoryError", "alloc", "out of memory"):
        assert sign not in done.stderr, done.stderr[-2000:]
    return Outcome(done.returncode, done.stdout, done.stderr)
