"""What a job is, and the planning that every job shares."""

import logging
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import partial
from typing import Any, ClassVar, Protocol

import pandas as pd
import pyarrow as pa

from dewitt.bases.choice import Bases
from dewitt.config.inputs import Inputs
from dewitt.config.loading import Config
from dewitt.core.errors import AlreadyPublished, listed
from dewitt.core.money import from_cents
from dewitt.files.locations import join, shown
from dewitt.files.manifests import manifest_at, not_whole
from dewitt.jobs.common.totals import Totals
from dewitt.records.layout import IDS, RAW_IDS, Layout
from dewitt.results.folders import check_replaceable, tidy
from dewitt.results.result import Result, parts_of, published
from dewitt.results.schemas import ParquetOutput, cents_of
from dewitt.results.writing import Draft
from dewitt.sources.published import open_published
from dewitt.sources.source import Source

log = logging.getLogger("dewitt")


class Job(Protocol):
    """One job at one date. It is frozen, and travels to every task."""

    by_contract: ClassVar[bool]
    """Whether a batch must hold every row of its contracts, from every source. `_side` then numbers the source."""

    @property
    def output(self) -> ParquetOutput | None: ...

    def process(self, raw: pa.Table, layouts: Sequence[Layout], totals: Totals) -> pa.Table | None:
        """Add a batch to the totals, and give its rows of `output`. `layouts` are those of the extracts."""

    def finish(self, totals: Totals, sources: Sequence[Source]) -> Draft:
        """The result's tables, from the totals of every batch."""


@dataclass(frozen=True)
class Plan:
    """A result that is to be published. Making a plan shows any mistake in the config, and reads no records."""

    name: str
    on: date
    target: str
    activity: str
    start: Callable[[], tuple[Job, list[Source]]]
    """Open the sources. It is called only when the plans before this one have been published."""
    inputs: Inputs | None = None
    """What the result keeps copies of. An extract keeps none, and hides its manifest from readers of Parquet."""
    kernel: Any = None
    """The compiled function that does most of the work."""
    afterwards: Callable[[], None] = lambda: None
    passes: int = 1
    """How many times over each record is valued. With many, even a few records are worth every core."""


def still_to_do(targets: Mapping[date, str], overwrite: bool) -> dict[date, str]:
    """The folders that are to be written."""
    for target in targets.values():
        check_replaceable(target)
    kept = [day for day, target in targets.items() if not overwrite and manifest_at(target)]
    for target in (targets[day] for day in kept):
        if lacking := not_whole(target, manifest_at(target) or {}):
            log.warning(f"{shown(target)} is damaged, or only partly copied: see {listed(lacking, 3)}.")
    if len(kept) == len(targets):
        raise AlreadyPublished(
            f"Already published, and kept: {listed(map(shown, targets.values()))}. "
            "Use --overwrite to replace."
        )
    for day in kept:
        log.warning(f"Kept {shown(targets[day])}, which is already published. --overwrite would replace it.")
    return {day: target for day, target in targets.items() if day not in kept}


def targets_of(config: Config, job: str, dates: Iterable[date], overwrite: bool) -> dict[date, str]:
    """The folders of a job's results that are to be written."""
    folder = join(config.output, job)
    tidy(folder)
    published(folder)  # a result of a newer format is never replaced
    return still_to_do({day: join(folder, day) for day in dates}, overwrite)


def in_money(table: pd.DataFrame, *columns: str) -> pd.DataFrame:
    """Columns of cents as exact amounts."""
    return table.assign(
        **{name: pd.Series(list(map(from_cents, table[name])), table.index, object) for name in columns}
    )


def bases_described(bases: Bases) -> dict[str, Any]:
    """For the manifest: the bases in their order, and a fingerprint of every table and scale that they may use."""
    tables = (table for each in bases.mortalities for table in each.tables.values())
    return {"bases": bases.names, "rate_tables": {table.name: table.fingerprint() for table in tables}}


def open_amounts(result: Result, table: str, labels: Sequence[str], money: str) -> Source:
    """A result's Parquet as rows that can be matched with an extract's, by their ids.

    Each label comes as `_its_NAME`, which no in-force column can be, and the money as `_cents`.
    """
    return open_published(parts_of(result, table), [*IDS, *labels, money], partial(_as_raw, money))


def _as_raw(money: str, stored: Mapping[str, pa.ChunkedArray]) -> dict[str, pa.ChunkedArray]:
    views = dict(zip(IDS, RAW_IDS, strict=True))
    texts = {views.get(name, f"_its_{name}"): cells for name, cells in stored.items() if name != money}
    return texts | {"_cents": pa.array(cents_of(stored[money]))}
