from tests.support import ROOT, wait_for

FAULTS = ROOT / "tests/engines/faults.py"


def script(command):
    return ROOT / "jobs" / f"{command}.py"


def stalled(cluster, marks, *arguments, **settings):
    """Submit a valuation, and wait until one of its tasks has written its files and hangs."""
    process = cluster.submit(
        FAULTS, "stall", marks, "value", *arguments, "--overwrite", ships=[cluster.zip, FAULTS], **settings
    )
    wait_for(lambda: process.poll() is not None or (marks / "attempt-0").exists(), 400)
    assert process.poll() is None, cluster.log_of("job")[-4000:]
    return process
