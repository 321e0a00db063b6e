"""Every kind of job that a quarter can have. A folder of `jobs/` joins by declaring its `KIND`."""

from collections.abc import Iterator
from graphlib import TopologicalSorter
from importlib import import_module
from pkgutil import iter_modules

from dewitt.jobs.kind import JobKind


def _declared_in(package: str) -> Iterator[JobKind]:
    module = import_module(package)
    if hasattr(module, "KIND"):
        yield module.KIND
    for each in iter_modules(module.__path__, f"{package}."):
        yield from _declared_in(each.name) if each.ispkg else ()


def _in_order(kinds: list[JobKind]) -> dict[str, JobKind]:
    """Each comes after the jobs that it names, and those that read only results come last."""
    by_name = {each.name: each for each in kinds}
    names = TopologicalSorter({each.name: each.after for each in kinds}).static_order()
    return {name: by_name[name] for name in sorted(names, key=lambda name: by_name[name].reads == "results")}


JOBS = _in_order(list(_declared_in("dewitt.jobs")))
"""By name, in the order in which a quarter runs them. Their results are signed, and are kept when replaced."""
