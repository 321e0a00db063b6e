"""One contract's explanation: its reserve on each basis, and each of its rows as it was read and valued."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal

import numpy as np
import pandas as pd

from dewitt.annuity.reserves import reserves_of
from dewitt.bases.choice import Bases
from dewitt.bases.measures import TaxBasis
from dewitt.core.findings import Finding, messages_of
from dewitt.core.money import from_cents, to_cents
from dewitt.files.html import as_html
from dewitt.jobs.common.classify import Valued, classify
from dewitt.jobs.common.totals import Totals
from dewitt.jobs.common.vm22_basis import Vm22Basis
from dewitt.jobs.explain.tax import TaxWorking, tax_working
from dewitt.jobs.explain.vm22 import Share, held_working
from dewitt.jobs.explain.working import Working, working_of
from dewitt.jobs.valuation.tax import tax_reserves
from dewitt.records.inforce.batch import InforceBatch, labels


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
    share: Share | None = None
    """Of the VM-22 reserve. The payments then add up to its present value."""


@dataclass(frozen=True, eq=False)
class Explanation:
    contract_id: str
    basis: str
    """The one that is worked in full. For a tax basis, the payments are those of the basis that it reduces."""
    date: date
    reserves: pd.DataFrame
    """By basis: the `reserve` worked out here, that `published`, their `difference`, and whether it `ties`."""
    benefits: list[Benefit]
    tax: TaxWorking | None = None
    findings: list[Finding] = field(default_factory=list)

    @property
    def reserve(self) -> Decimal:
        return self.reserves.at[self.basis, "reserve"]

    @property
    def published(self) -> Decimal | None:
        """None where no valuation is published for the date and basis."""
        return self.reserves.at[self.basis, "published"]

    @property
    def ties(self) -> bool | None:
        return self.reserves.at[self.basis, "ties"]

    @property
    def payments(self) -> pd.DataFrame:
        """Those of every valued row, each with its `benefit_id`."""
        parts = [
            each.working.payments.assign(benefit_id=each.benefit_id) for each in self.benefits if each.working
        ]
        return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame()

    @property
    def answer(self) -> list[str]:
        """The reserve, and whether it ties, in a sentence each."""
        if not self.published and not any(benefit.working for benefit in self.benefits):
            return ["It has no reserve in this valuation."]
        if self.ties is None:
            verdict = "No valuation is published for this date and basis, so today's config was used."
        elif self.ties:
            verdict = f"This ties to the published reserve of {self.published:,.2f}, on that result's stored inputs."
        else:
            verdict = f"This does not tie to the published reserve of {self.published:,.2f}."
        return [f"The reserve on {self.basis} is {self.reserve:,.2f}.", verdict]

    def _repr_html_(self) -> str:
        tables = {"reserves": self.reserves.reset_index().dropna(axis="columns", how="all")}
        if self.tax:
            tables |= {"tax.steps": self.tax.steps, "tax.rows": self.tax.rows}
        for place, each in enumerate(self.benefits):
            tables |= (
                {f"benefits[{place}].share.steps": each.share.steps[["step", "amount"]]} if each.share else {}
            )
        notes = [f"A row is {each.status}. {each.reason}" for each in self.benefits if not each.working]
        title = f"Contract {self.contract_id} at {self.date}. {' '.join(self.answer)}"
        return as_html(title, tables | {"payments": self.payments}, {}, [*notes, *messages_of(self.findings)])


def explain_contract(
    batch: InforceBatch,
    bases: Bases,
    basis: str,
    taxes: Mapping[str, TaxBasis] = {},
    published: Mapping[str, int] | None = None,
    vm22: Vm22Basis | None = None,
) -> Explanation:
    """The batch is one contract's rows. `published` has its cents on each basis."""
    valued = classify(batch, bases, Totals())
    worked = taxes[basis].of if basis in taxes else basis
    cents = {
        name: to_cents(reserves_of(valued.parts, assumptions, bases.grid), valued.records["contract_id"])
        for name, assumptions in zip(bases.names, valued.assumptions, strict=True)
    }
    unknown: list[str] = []
    if vm22:
        held = vm22.held(batch, valued, bases, cents[vm22.allocation.formulaic], basis not in vm22.dependants)
        cents |= dict.fromkeys(vm22.names, held.cents)
        unknown = vm22.dependants if held.covered.any() and not vm22.result else []
    # Only the basis that is shown is worked payment by payment. The kernel is far quicker for the others.
    workings = [
        held_working(vm22, held, valued, row, bases)
        if vm22 and worked in vm22.names
        else (working_of(valued, row, bases, bases.names.index(worked)), None)
        for row in range(len(valued.records))
    ]
    cents[worked] = np.array([int(100 * (share or each).reserve) for each, share in workings], np.int64)
    if taxes:
        cents |= tax_reserves(taxes, batch, valued, cents)
    cents = {name: rows for name, rows in cents.items() if name not in unknown}
    tax = tax_working(basis, taxes[basis], batch, valued, cents) if basis in taxes else None
    benefits = _benefits(batch, valued, workings, bases.on)
    reserves = pd.DataFrame(
        [
            _tie(rows.sum(), None if published is None else published[name], len(benefits))
            for name, rows in cents.items()
        ],
        pd.Index(cents, name="basis"),
        ["reserve", "published", "difference", "ties"],
        object,
    )
    return Explanation(batch.records["contract_id"].iloc[0], basis, bases.on, reserves, benefits, tax)


def _tie(cents: int, published: int | None, rows: int) -> list[Decimal | bool | None]:
    """Each row may round a cent apart, as the schedule and the kernel add in different orders."""
    if published is None:
        return [from_cents(cents), None, None, None]
    return [*map(from_cents, (cents, published, cents - published)), bool(abs(cents - published) <= rows)]


def _benefits(
    batch: InforceBatch, valued: Valued, workings: Sequence[tuple[Working, Share | None]], on: date
) -> list[Benefit]:
    rejects, benefits = batch.rejects(), []
    for row, record in batch.records.iterrows():
        status, reason, working, share = "valued", "", None, None
        if row in rejects.index:
            status = "rejected"
            reason = rejects.at[row, "reason"] + (
                f" It is '{value}'." if (value := rejects.at[row, "value"]) else ""
            )
        elif row in valued.records.index:
            working, share = workings[valued.records.index.get_loc(row)]
        elif record["issue_date"].date() > on:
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
                share,
            )
        )
    return benefits


def _fields(batch: InforceBatch, row: int) -> pd.DataFrame:
    file, place = batch.files[batch.file_of[row]], pd.Index([row])
    used = {name: labels(batch.records.loc[place, name], "").iloc[0] for name in batch.records}
    read = dict(file.constants) | {name: cell for name in used for cell in batch.in_file(name, place)}
    return pd.DataFrame(
        [(name, read.get(name, ""), value) for name, value in used.items() if value or name in read],
        columns=["column", "read", "used"],
    )
