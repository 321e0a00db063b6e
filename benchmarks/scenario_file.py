"""The memory and the time that a file of scenarios takes to check, to read in blocks and to fingerprint.

    python -m benchmarks.scenario_file [GIGABYTES]

The file has the shape of the NAIC's: a row for each month of 100 years, with 33 par yields among 93 columns.
It is made in the temporary folder, and is deleted afterwards.
"""

import resource
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from math import ceil
from pathlib import Path
from tempfile import TemporaryDirectory
from time import monotonic, process_time

import numpy as np

from benchmarks.targets import Target, show
from dewitt.config.scenario_settings import ScenarioFileSettings
from dewitt.engines.local import LocalEngine
from dewitt.finance.rate_paths import RatePaths, level
from dewitt.jobs.common.scenarios import filed_scenarios, on_each_block

MONTHS = 1200
TERMS = np.array([1 / 12, 0.25, 0.5, *range(1, 31)])
LABELS = ["1M", "3M", "6M", *(f"{years}Y" for years in range(1, 31))]
TREASURY = level(TERMS, np.full(len(TERMS), 0.04))


def write_file(path: Path, size: float) -> tuple[int, float]:
    """Its scenarios differ only in their names. Gives how many there are, and the sum of one's par yields."""
    others = [*(f"Spot_{label}" for label in LABELS), *(f"Fund{number}" for number in range(1, 26))]
    headers = ["Scenario", "Month", *(f"Par_{label}" for label in LABELS), *others]
    figures = np.random.default_rng(1).uniform(0, 0.1, (MONTHS + 1, len(headers) - 2)).round(6)
    figures[0] = 0.04
    rows = [f",{month},{','.join(f'{x:.6f}' for x in row)}\n".encode() for month, row in enumerate(figures)]
    count = ceil(size / sum(map(len, rows)))
    with path.open("wb") as file:
        file.write(f"{','.join(headers)}\n".encode())
        file.writelines((b"%d" % number).join([b"", *rows]) for number in range(1, count + 1))
    return count, figures[:, : len(TERMS)].sum()


def sums_of(block: RatePaths) -> list[float]:
    return [path.yields.sum() for path in block.read(MONTHS)]


@contextmanager
def timed(step: str) -> Iterator[None]:
    wall, cpu = monotonic(), process_time()
    yield
    print(f"{step:<28}{monotonic() - wall:7.1f} s, and {process_time() - cpu:.1f} s of CPU", flush=True)


def main(gigabytes: float) -> None:
    with TemporaryDirectory() as folder:
        path = Path(folder, "scenarios.csv")
        count, total = write_file(path, gigabytes * 1e9)
        print(f"{count:,} scenarios in {path.stat().st_size / 1e9:.2f} GB")
        settings = ScenarioFileSettings(path=path.name, columns={"terms": "Par_*"})
        with timed("Check every row"):
            scenarios = filed_scenarios(settings, folder, date(2026, 12, 31), TREASURY)
        with timed("Read the blocks, on threads"):
            sums = np.concatenate(on_each_block(scenarios, sums_of, LocalEngine().spread))
        with timed("Fingerprint"):
            assert scenarios.extract
            scenarios.extract.take_hash()
    assert len(sums) == count and np.allclose(sums, total, rtol=1e-12, atol=0)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    show([Target("Peak memory, in GB", peak / 1e9, most=2)])


if __name__ == "__main__":
    main(float(sys.argv[1]) if sys.argv[1:] else 10)
