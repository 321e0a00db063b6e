"""Planning a job: what is asked of it, what it will publish, and what that depends on."""

import logging
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from datetime import date
from importlib import import_module
from typing import NamedTuple, Protocol, TypeVar, cast

import pyarrow as pa

from dewitt.config.dated import Config, DatedConfig
from dewitt.config.inputs import Inputs
from dewitt.core.errors import AlreadyPublished, ConfigError, listed
from dewitt.core.findings import Finding
from dewitt.files.locations import shown
from dewitt.files.manifests import manifest_at, not_whole
from dewitt.jobs.common.job import Job
from dewitt.jobs.common.totals import Totals
from dewitt.jobs.kind import JobKind
from dewitt.records.layout import Layout
from dewitt.results.folders import check_replaceable
from dewitt.results.result import Result
from dewitt.results.tables import Table
from dewitt.results.writing import Draft
from dewitt.sources.source import Source

log = logging.getLogger("dewitt")
Block = TypeVar("Block")
Answer = TypeVar("Answer")


class Spread(Protocol):
    def __call__(self, work: Callable[[Block], Answer], blocks: Sequence[Block]) -> list[Answer]:
        """Do some work on each block, on an engine's cores, and give the answers in order. All of it is pickled."""


class Pass(Protocol):
    def process(self, raw: pa.Table, layouts: Sequence[Layout], totals: Totals) -> pa.Table | None:
        """As a `Job` does. It travels to every task."""


Reread = Callable[[Pass], Totals]
"""Takes a job's records through another pass, in batches of the same kind."""


class Working(NamedTuple):
    """A running engine, for a job that takes several extracts through it in turn."""

    read: Callable[[Pass, Source], tuple[Totals, Source]]
    """Gives the totals of a pass, and the source as it was prepared."""
    spread: Spread


AtWork = Callable[[Sequence[Source], str], AbstractContextManager[Working]]
"""Starts the engine that suits these sources, for the activity that the words describe."""


@dataclass(frozen=True)
class Plan:
    """A result that is to be published. Making a plan shows any mistake in the config, and reads no records."""

    name: str
    on: date
    target: str
    activity: str
    start: Callable[[], tuple[Job, list[Source]] | Draft]
    """Open the sources, once the plans before this one are published. A job that reads no records gives its draft."""
    inputs: Inputs | None = None
    """What the result keeps copies of. An extract keeps none, and hides its manifest from readers of Parquet."""
    kernel: Callable[..., object] | None = None
    """The compiled function that does most of the work."""
    afterwards: Callable[[], None] = lambda: None
    passes: int = 1
    """How many times over each record is valued. With many, even a few records are worth every core."""
    findings: Sequence[Finding] = ()
    """Those that are known before any work."""
    tables: Sequence[Table] = ()
    """For a job that is not in the registry, and so has declared none there."""
    attach: Callable[[Draft, str], Mapping[str, object]] = lambda draft, folder: {}
    """Write more files to the folder, and give the manifest's keys for them."""
    then: Callable[[Draft, Totals, Spread, Reread], Draft] = lambda draft, *_: draft
    """A second stage, which goes on from the totals of the records on the same engine."""


@dataclass(frozen=True)
class Run:
    """What a command asks for, and what the packages above this one lend to a job."""

    config: Config
    join: Callable[..., Totals]
    """Runs a step on an engine, with all the rows of a contract in one batch."""
    statements: Callable[..., Iterable[tuple[str, bytes]]]
    """Makes each entity's workbook for a close."""
    at_work: Callable[..., AbstractContextManager[Working]]
    """An `AtWork`, once it is given the name of an engine or None."""
    only: date | None = None
    engine: str | None = None
    overwrite: bool = False
    restate: str | None = None
    later: Sequence[date] = ()
    """The dates after `only` that the same command will go on to."""
    changed: set[date] = field(default_factory=set)
    """The dates that the command has published or signed so far."""
    reported: set[date] = field(default_factory=set)
    """The dates whose reports it has written since."""


@dataclass(frozen=True)
class Reads:
    """What a result depends on, beside the config's settings and the deaths. It is stale once any of that changes."""

    bases: Iterable[str] = ()
    interest_at: Sequence[date] = ()
    treaties_at: Sequence[date] = ()
    issued_by: date | None = None
    """The last date of issue whose rules count. By default, the result's date."""
    others: Mapping[str, object] = field(default_factory=dict)
    """Anything else, by what a message calls it."""


class NoDates(ConfigError):
    """The config gives a job nothing to do. A quarter then goes on without it."""


class NotReady(NoDates):
    """A job is due, and what it reads has not come. A quarter says so, and goes on without it."""


class Planner(Protocol):
    """The module `plan` in the folder of a kind of job."""

    def dates(self, config: Config, only: date | None) -> list[date]:
        """Those of its results. `only` is the date that the user asked for."""

    def plans(self, run: Run, targets: Mapping[date, str]) -> list[Plan]:
        """One for each of these dates, to be published in that folder."""

    def reads(self, config: DatedConfig, result: Result) -> Reads:
        """The config is as it stands at the result's date."""


def planner_of(kind: JobKind) -> Planner:
    return cast(Planner, import_module(f"{kind.package}.plan"))


def still_to_do(
    targets: Mapping[date, str], overwrite: bool, signed: Collection[date] = ()
) -> dict[date, str]:
    """The folders that are to be written."""
    for target in targets.values():
        check_replaceable(target)
    kept = [day for day, target in targets.items() if not overwrite and manifest_at(target)]
    for target in (targets[day] for day in kept):
        if lacking := not_whole(target, manifest_at(target) or {}):
            log.warning(f"{shown(target)} is damaged, or only partly copied: see {listed(lacking, 3)}.")
    # Once a date is signed, a bare --overwrite would be refused for it.
    if len(kept) == len(targets):
        how = f"--date {kept[-1]} " if signed else ""
        how += '--restate "REASON"' if kept[-1] in signed else "--overwrite"
        raise AlreadyPublished(
            f"Already published, and kept: {listed(map(shown, targets.values()))}. "
            f"Use {how} to replace{' the last' if signed and len(kept) > 1 else ''}."
        )
    for day in (day for day in kept if day not in signed):
        how = f"--date {day} --overwrite" if signed else "--overwrite"
        log.warning(f"Kept {shown(targets[day])}, which is already published. {how} would replace it.")
    return {day: target for day, target in targets.items() if day not in kept}
