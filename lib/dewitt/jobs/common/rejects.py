"""Rejected records: their list, and the limit that stops a job."""

from dataclasses import dataclass
from datetime import date

import pandas as pd
import pyarrow as pa

from dewitt.config.dated import Config
from dewitt.core.errors import DataError, counted
from dewitt.core.findings import Code, Finding, dated, finding
from dewitt.core.money import from_cents
from dewitt.files import store
from dewitt.files.locations import shown
from dewitt.jobs.common.totals import Listing, Totals
from dewitt.records.batch import Batch, rejects_schema
from dewitt.records.inforce.request import INFORCE
from dewitt.records.kinds import RecordKind
from dewitt.results.csv_files import to_csv


@dataclass(frozen=True)
class Rejects(Listing):
    on: date
    of: RecordKind = INFORCE

    def order(self) -> tuple[str, ...]:
        measure = [self.of.measure.column] if self.of.measure else []
        return ("file", "line", *self.of.ids, "reason", "value", self.of.group, *measure)


@dataclass(frozen=True)
class Faults(Rejects):
    """A row for every fault of each rejected record, where `Rejects` has its first."""


@dataclass(frozen=True)
class RejectLimit:
    most: int
    target: str
    """The result beside which the rejects are written, when there are too many for it to be published."""
    by_entity: bool = False
    remedy: str = "Correct them, or raise max_rejects. dewitt check lists every fault of each."
    of: RecordKind = INFORCE

    @property
    def file(self) -> str:
        return rejects_file(self.target)


def reject_limit(config: Config, target: str) -> RejectLimit:
    return RejectLimit(config.settings.max_rejects, target, bool(config.settings.entity))


def rejects_file(target: str) -> str:
    return f"{target}-rejects.csv"


def list_rejects(batch: Batch, totals: Totals, on: date, listing: type[Rejects] = Rejects) -> None:
    if batch.rejected.any():
        rejects, schema = batch.rejects(every_fault=listing is Faults), rejects_schema(batch.kind)
        listing(on, batch.kind).add(totals, pa.Table.from_pandas(rejects, schema, preserve_index=False))


def list_faults(batch: Batch, totals: Totals, on: date) -> None:
    list_rejects(batch, totals, on, Faults)


def rejects_at(
    totals: Totals, on: date, by_entity: bool, listing: type[Rejects] = Rejects, of: RecordKind = INFORCE
) -> pd.DataFrame:
    rejects = (
        listing(on, of).table(totals, rejects_schema(of).names).drop(columns=[] if by_entity else "entity")
    )
    if of.measure:
        amounts = [None if pd.isna(cents) else from_cents(cents) for cents in rejects[of.measure.column]]
        rejects[of.measure.column] = pd.Series(amounts, rejects.index, object)
    return rejects.assign(line=rejects["line"].astype("Int64"))


def allowed_rejects(
    totals: Totals, on: date, count: int, limit: RejectLimit
) -> tuple[pd.DataFrame, list[Finding]]:
    """A date's `count` rejects, with a finding. Past the limit, they are written out and the job stops."""
    rejects = rejects_at(totals, on, limit.by_entity, of=limit.of)
    if count > limit.most:
        store.write_whole(limit.file, to_csv(rejects))
        first = (
            f"{counted(count, 'record')} rejected at {on}, and {limit.most:,} allowed. Nothing was published."
        )
        lines = [described_reject(reject, limit.of) for _, reject in rejects.head(10).iterrows()]
        which = "All" if count == len(rejects) else f"The first {len(rejects):,}"
        raise DataError(
            "\n  ".join([first, *lines]) + f"\n{which} are in {shown(limit.file)}. {limit.remedy}"
        )
    return rejects, reject_findings(rejects, on, count, limit.of)


def reject_findings(rejects: pd.DataFrame, on: date, count: int, of: RecordKind = INFORCE) -> list[Finding]:
    amount = sum(rejects[of.measure.column].dropna()) if of.measure else 0
    known = f", with a known {of.measure.words} of {amount:,.2f}" if of.measure else ""
    message = f"{counted(count, 'record')} rejected at {on} and left out{known}."
    return dated([finding(Code.REJECTS, message, count, int(100 * amount) or None)], on) if count else []


def described_reject(reject: pd.Series, of: RecordKind) -> str:
    where = f"{reject['file']}, line {reject['line']}" if pd.notna(reject["line"]) else reject["file"]
    value = f" It is '{reject['value'][:80]}'." if reject["value"] else ""
    return f"{reject[of.ids[0]] or '(no id)'} ({where}): {reject['reason']}{value}"
