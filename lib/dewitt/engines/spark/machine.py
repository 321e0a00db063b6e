"""The memory and the cores that this process may use. In a container they are less than the machine's."""

import os
from collections.abc import Iterator
from contextlib import suppress
from math import ceil
from pathlib import Path

GROUPS = Path("/sys/fs/cgroup")
PROCESS_GROUPS = Path("/proc/self/cgroup")


def _folders(controller: str) -> Iterator[Path]:
    """This process's control group and those above it, in either version of their layout."""
    lines = PROCESS_GROUPS.read_text().splitlines() if PROCESS_GROUPS.exists() else []
    for _, controllers, path in (line.split(":", 2) for line in lines):
        if not controllers or controller in controllers.split(","):
            group = Path(path.lstrip("/"))
            yield from (GROUPS / controllers / each for each in (group, *group.parents))


def _limits(controller: str, *files: str) -> Iterator[list[int]]:
    """The numbers in those files, for each group that sets them. A group with no limit says max, or -1."""
    for folder in _folders(controller):
        with suppress(OSError, ValueError):
            numbers = [int(word) for name in files for word in (folder / name).read_text().split()]
            if min(numbers) > 0:
                yield numbers


def usable_memory() -> int:
    """In bytes."""
    limits = [*_limits("memory", "memory.max"), *_limits("memory", "memory.limit_in_bytes")]
    return min([os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"), *(most for (most,) in limits)])


def usable_cores() -> int:
    limits = [*_limits("cpu", "cpu.max"), *_limits("cpu", "cpu.cfs_quota_us", "cpu.cfs_period_us")]
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min([cores, *(ceil(quota / period) for quota, period in limits)])
