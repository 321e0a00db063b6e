"""The readings that come before a job starts: one for each file's formats, and one for whole contracts."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import pandas as pd
import pyarrow as pa

from dewitt.annuity.contracts import is_word
from dewitt.core.errors import DataError
from dewitt.core.findings import InputAudit
from dewitt.jobs.common.flags import add_flags, flag_findings
from dewitt.jobs.common.totals import Count, Key, Totals
from dewitt.records.conform import conform
from dewitt.records.inforce import people
from dewitt.records.inforce.batch import InforceBatch
from dewitt.records.inforce.by_source import by_source
from dewitt.records.inforce.checks import check_contracts
from dewitt.records.inforce.columns import IDS
from dewitt.records.inforce.ids import may_share_a_contract
from dewitt.records.layout import Layout, Request
from dewitt.sources.reader import Scan, scan_batch
from dewitt.sources.source import Source

DUPLICATE_LIMIT = 1_000_000


@dataclass(frozen=True)
class Scanned(Key[Scan]):
    def empty(self) -> Scan:
        return Scan()

    def merged(self, ours: Scan, theirs: Scan) -> Scan:
        return ours.merged(theirs)


@dataclass(frozen=True)
class RepeatedIds(Key[pa.Array]):
    source: str

    def empty(self) -> pa.Array:
        return pa.array([], pa.string())

    def merged(self, ours: pa.Array, theirs: pa.Array) -> pa.Array:
        if len(ours) + len(theirs) > DUPLICATE_LIMIT:
            raise DataError(
                f"{self.source} has over {DUPLICATE_LIMIT:,} ids more than once. "
                "Look for a file that is there twice, or map benefit_id."
            )
        return pa.concat_arrays([ours, theirs])


def scan_rows(request: Request, raw: pa.Table, totals: Totals) -> None:
    totals.add(Scanned(), scan_batch(raw, request))


@dataclass(frozen=True)
class DeathsOfPeople(Key[list[pd.DataFrame]]):
    def empty(self) -> list[pd.DataFrame]:
        return []

    def merged(self, ours: list[pd.DataFrame], theirs: list[pd.DataFrame]) -> list[pd.DataFrame]:
        return ours + theirs


@dataclass(frozen=True)
class RowsThatShare(Count):
    """Rows whose tax reserve or bucket depends on other rows of their contract.

    If there are any, the job's batches hold whole contracts, and so make these checks themselves.
    """


@dataclass(frozen=True)
class Overlaps(Key[dict[str, str]]):
    """As a layout has them."""

    def empty(self) -> dict[str, str]:
        return {}

    def merged(self, ours: dict[str, str], theirs: dict[str, str]) -> dict[str, str]:
        if len(ours) + len(theirs) > DUPLICATE_LIMIT:
            raise DataError(
                f"Over {DUPLICATE_LIMIT:,} ids are in the sources {min(theirs.values())}. Look for an extract that "
                "both read, or give one an id_prefix if they are different contracts."
            )
        return ours | theirs


def contract_columns(layouts: Sequence[Layout]) -> list[str]:
    """What `check_whole_contracts` reads. The ids are enough unless it has to compare a contract's people."""
    request = layouts[0].request
    if not any(map(_has_benefits, layouts)) or request.works_out_tax:
        return [*IDS]
    return [*IDS, *people.COLUMNS, *(["product"] if request.works_out_buckets else ())]


def _has_benefits(layout: Layout) -> bool:
    """With no benefit ids, a contract has one row."""
    return any(file.has("benefit_id") for file in layout.files.values())


def check_whole_contracts(name: str, layouts: Sequence[Layout], raw: pa.Table, totals: Totals) -> None:
    """Each batch must hold every row of its contracts."""
    if not any(each.request.deaths and each.request.deaths.names_benefits for each in layouts):
        raw = raw.filter(may_share_a_contract(raw))
    for rows, [layout] in by_source(raw, [layouts]) if len(raw) else ():
        totals.add(Overlaps(), dict(layout.overlaps))
        _check_one_source(name, layout, rows, totals)


def _check_one_source(name: str, layout: Layout, raw: pa.Table, totals: Totals) -> None:
    shares = may_share_a_contract(raw)
    if layout.request.works_out_tax and _has_benefits(layout) and shares.any():
        totals.add(RowsThatShare(), int(shares.sum()))
        return
    batch = InforceBatch(raw, layout)
    conform(batch)
    pooled = shares & ~is_word(batch.records, "product", "group")
    if layout.request.works_out_buckets and _has_benefits(layout) and pooled.any():
        totals.add(RowsThatShare(), int(pooled.sum()))
        return
    batch.flags.clear()  # the job finds these again
    repeated, deaths = check_contracts(batch)
    totals.add(RepeatedIds(name), repeated)
    totals.add(DeathsOfPeople(), [deaths] if len(deaths) else [])
    add_flags(batch, totals, layout.as_of)


def with_contracts_checked(source: Source, totals: Totals) -> Source:
    """The source with what `check_whole_contracts` found."""
    if totals[RowsThatShare()]:
        return source.with_layouts(partial(replace, by_contract=True))

    def checked(layout: Layout) -> Layout:
        layout = replace(layout, duplicates=totals[RepeatedIds(source.name)], overlaps=totals[Overlaps()])
        if layout.request.deaths is None or not totals[DeathsOfPeople()]:
            return layout
        deaths = layout.request.deaths.with_people(pd.concat(totals[DeathsOfPeople()]))
        return replace(layout, request=replace(layout.request, deaths=deaths))

    days = dict.fromkeys(layout.as_of for layout in source.layouts)
    audit = InputAudit((), findings=tuple(each for day in days for each in flag_findings(totals, day)))
    return replace(source.with_layouts(checked), audits=[*source.audits, audit])
