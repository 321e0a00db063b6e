"""One contract's explanation: each of its rows as it was read, and as it was valued."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal

import pandas as pd

from dewitt.bases.choice import Bases
from dewitt.files.html import as_html
from dewitt.jobs.common.classify import classify
from dewitt.jobs.common.totals import Totals
from dewitt.jobs.explain.working import Working, working_of
from dewitt.records.batch import Batch, labels


@dataclass(frozen=True)
class Benefit:
    """One row of a contract. Its `working` is internal."""

    benefit_id: str | None
    file: str
    fields: pd.DataFrame
    """Each column's cell as read, and the value used."""
    status: str
    """valued, ended, not yet issued or rejected."""
    reason: str = ""
    """Why it has no reserve."""
    working: Working | None = None


@dataclass(frozen=True)
class Explanation:
    contract_id: str
    basis: str
    date: date
    benefits: list[Benefit]
    published: Decimal | None = None
    """The contract's reserve in the published valuation, where there is one for the date and basis."""
    warnings: tuple[str, ...] = ()

    @property
    def reserve(self) -> Decimal:
        return sum((benefit.working.reserve for benefit in self.benefits if benefit.working), Decimal("0.00"))

    @property
    def payments(self) -> pd.DataFrame:
        """Those of every valued row, each with its `benefit_id`."""
        parts = [
            each.working.payments.assign(benefit_id=each.benefit_id) for each in self.benefits if each.working
        ]
        return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame()

    @property
    def ties(self) -> bool | None:
        """Each row may round a cent apart, as the schedule and the kernel add in different orders."""
        return (
            None
            if self.published is None
            else abs(self.reserve - self.published) <= Decimal("0.01") * len(self.benefits)
        )

    def _repr_html_(self) -> str:
        title = f"Contract {self.contract_id} on {self.basis} at {self.date}: {self.reserve:,.2f}"
        notes = [f"A row is {each.status}. {each.reason}" for each in self.benefits if not each.working]
        if self.ties is False:
            notes.append(f"This does not tie to the published reserve of {self.published:,.2f}.")
        return as_html(title, {"payments": self.payments}, {}, [*notes, *self.warnings])


def explain_batch(batch: Batch, bases: Bases, name: str) -> list[Benefit]:
    """Every row of the batch. All the bases take part, since any of them can reject a record."""
    valued, place = classify(batch, bases, Totals()), bases.names.index(name)
    rejects, benefits = batch.rejects(), []
    for row, record in batch.records.iterrows():
        status, reason, working = "valued", "", None
        if row in rejects.index:
            status = "rejected"
            reason = rejects.at[row, "reason"] + (
                f" It is '{value}'." if (value := rejects.at[row, "value"]) else ""
            )
        elif row in valued.records.index:
            working = working_of(valued, valued.records.index.get_loc(row), bases, place)
        elif record["issue_date"].date() > bases.on:
            status = "not yet issued"
            reason = f"It is issued on {record['issue_date'].date()}."
        else:
            status, reason = "ended", "No payment or lump sum is still to come."
        benefits.append(
            Benefit(
                None if pd.isna(record["benefit_id"]) else record["benefit_id"],
                batch.files[batch.file_of[row]].name,
                _fields(batch, row),
                status,
                reason,
                working,
            )
        )
    return benefits


def _fields(batch: Batch, row: int) -> pd.DataFrame:
    file, place = batch.files[batch.file_of[row]], pd.Index([row])
    used = {name: labels(batch.records.loc[place, name], "").iloc[0] for name in batch.records}
    read = dict(file.constants) | {name: cell for name in used for cell in batch.in_file(name, place)}
    return pd.DataFrame(
        [(name, read.get(name, ""), value) for name, value in used.items() if value or name in read],
        columns=["column", "read", "used"],
    )
