"""Run commands in a process of their own, which is refused any memory past 1 GB."""

import json
import os
import subprocess
import sys

from tests.support import ROOT, Outcome

CAP = 1 << 30
_CAPPED = f"""
import json, resource, sys
resource.setrlimit(resource.RLIMIT_DATA, ({CAP}, {CAP}))
from tests.support import dewitt
print(json.dumps([vars(dewitt(*command)) for command in json.load(sys.stdin)]))
"""
# Arrow's own allocators set aside a gigabyte that they never touch, and the cap would count it.
_SETTINGS = {"ARROW_DEFAULT_MEMORY_POOL": "system", "OPENBLAS_NUM_THREADS": "1"}


def capped(*arguments, seconds=120):
    """As `tests.support.dewitt`. It fails the test if the command crashes, or runs out of memory or of time."""
    return in_turn([arguments], seconds)[0]


def in_turn(commands, seconds=120):
    """Several commands share one process, which saves the seconds that each would take to start."""
    done = subprocess.run(
        [sys.executable, "-c", _CAPPED],
        input=json.dumps(commands, default=str),
        capture_output=True,
        text=True,
        timeout=seconds,
        env=os.environ | _SETTINGS | {"PYTHONPATH": os.pathsep.join([str(ROOT), *sys.path])},
    )
    assert done.returncode == 0, done.stderr[-2000:]
    outcomes = [Outcome(**each) for each in json.loads(done.stdout)]
    for outcome in outcomes:
        assert "alloc" not in outcome.err and "out of memory" not in outcome.err, outcome.err
    return outcomes
