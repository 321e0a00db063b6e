"""A measured ratio against its target."""

import sys
from collections.abc import Sequence
from dataclasses import dataclass
from math import inf


@dataclass(frozen=True)
class Target:
    name: str
    ratio: float
    least: float = 0.0
    most: float = inf

    @property
    def met(self) -> bool:
        return self.least <= self.ratio <= self.most


def show(targets: Sequence[Target]) -> None:
    """Print them, and exit with 1 if any is missed."""
    for target in targets:
        bound = f"at least {target.least:g}" if target.least else f"at most {target.most:g}"
        print(f"{target.name:<58}{target.ratio:7.2f}  {bound:<13}{'met' if target.met else 'MISSED'}")
    sys.exit(not all(target.met for target in targets))
