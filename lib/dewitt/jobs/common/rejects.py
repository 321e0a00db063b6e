"""Rejected records: their list, and the limit that stops a job."""

from dataclasses import dataclass
from datetime import date

import pandas as pd
import pyarrow as pa

from dewitt.config.loading import Config
from dewitt.core.errors import DataError, counted
from dewitt.core.findings import Code, Finding, dated, finding
from dewitt.core.money import from_cents
from dewitt.files import store
from dewitt.files.locations import shown
from dewitt.jobs.common.totals import Listing, Totals
from dewitt.records.batch import REJECTS, Batch
from dewitt.results.csv_files import to_csv


@dataclass(frozen=True)
class Rejects(Listing):
    on: date

    def order(self) -> tuple[str, ...]:
        return ("file", "line", "contract_id", "benefit_id", "reason", "value", "block", "annual_income")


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

    @property
    def file(self) -> str:
        return rejects_file(self.target)


def reject_limit(config: Config, target: str) -> RejectLimit:
    return RejectLimit(config.settings.max_rejects, target, bool(config.settings.entity))


def rejects_file(target: str) -> str:
    return f"{target}-rejects.csv"


def list_rejects(batch: Batch, totals: Totals, on: date) -> None:
    if batch.rejected.any():
        Rejects(on).add(totals, pa.Table.from_pandas(batch.rejects(), REJECTS, preserve_index=False))


def list_faults(batch: Batch, totals: Totals, on: date) -> None:
    if batch.rejected.any():
        Faults(on).add(
            totals, pa.Table.from_pandas(batch.rejects(every_fault=True), REJECTS, preserve_index=False)
        )


def rejects_at(totals: Totals, on: date, by_entity: bool, kind: type[Rejects] = Rejects) -> pd.DataFrame:
    rejects = kind(on).table(totals, REJECTS.names).drop(columns=[] if by_entity else "entity")
    income = [None if pd.isna(cents) else from_cents(cents) for cents in rejects["annual_income"]]
    return rejects.assign(
        annual_income=pd.Series(income, rejects.index, object), line=rejects["line"].astype("Int64")
    )


def allowed_rejects(
    totals: Totals, on: date, count: int, limit: RejectLimit
) -> tuple[pd.DataFrame, list[Finding]]:
    """A date's `count` rejects, with a finding. Past the limit, they are written out and the job stops."""
    rejects = rejects_at(totals, on, limit.by_entity)
    if count > limit.most:
        store.write_whole(limit.file, to_csv(rejects))
        first = (
            f"{counted(count, 'record')} rejected at {on}, and {limit.most:,} allowed. Nothing was published."
        )
        lines = [_described(reject) for _, reject in rejects.head(10).iterrows()]
        which = "All" if count == len(rejects) else f"The first {len(rejects):,}"
        raise DataError(
            "\n  ".join([first, *lines]) + f"\n{which} are in {shown(limit.file)}. {limit.remedy}"
        )
    return rejects, reject_findings(rejects, on, count)


def reject_findings(rejects: pd.DataFrame, on: date, count: int) -> list[Finding]:
    income = sum(rejects["annual_income"].dropna())
    message = f"{counted(count, 'record')} rejected at {on} and left out, with a known yearly income of {income:,.2f}."
    return dated([finding(Code.REJECTS, message, count, int(100 * income) or None)], on) if count else []


def _described(reject: pd.Series) -> str:
    where = f"{reject['file']}, line {reject['line']}" if pd.notna(reject["line"]) else reject["file"]
    value = f" It is '{reject['value'][:80]}'." if reject["value"] else ""
    return f"{reject['contract_id'] or '(no id)'} ({where}): {reject['reason']}{value}"
