"""A job's work on each batch, and what its tables and its manifest share with those of other jobs."""

from collections.abc import Sequence
from typing import Any, ClassVar, Protocol

import pandas as pd
import pyarrow as pa

from dewitt.bases.choice import Bases
from dewitt.core.money import from_cents
from dewitt.jobs.common.totals import Totals
from dewitt.records.layout import Layout
from dewitt.results.schemas import ParquetOutput
from dewitt.results.writing import Draft
from dewitt.sources.source import Source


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


def in_money(table: pd.DataFrame, *columns: str) -> pd.DataFrame:
    """Columns of cents as exact amounts."""
    return table.assign(
        **{name: pd.Series(list(map(from_cents, table[name])), table.index, object) for name in columns}
    )


def bases_described(bases: Bases) -> dict[str, Any]:
    """For the manifest: the bases in their order, and a fingerprint of every table and scale that they may use."""
    tables = (table for each in bases.mortalities for table in each.tables.values())
    return {"bases": bases.names, "rate_tables": {table.name: table.fingerprint() for table in tables}}
