"""One record, worked payment by payment."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd

from dewitt.annuity.assumptions import FLAT
from dewitt.annuity.calendar import add_months, as_dates
from dewitt.annuity.curve import Curve
from dewitt.annuity.money import from_cents, to_cents
from dewitt.annuity.schedule import Lifetime, lifetimes, schedule
from dewitt.bases.choice import Bases
from dewitt.bases.curves import Curves
from dewitt.bases.rules import Rules
from dewitt.files.html import as_html
from dewitt.inforce.batch import Batch, labels
from dewitt.jobs.classify import Valued, classify
from dewitt.jobs.totals import Totals
from dewitt.tables.mortality import Mortality
from dewitt.tables.rates import SEXES


@dataclass(frozen=True)
class LifeRates:
    role: str
    sex: str
    lifetime: Lifetime
    extra_deaths: float
    rates: pd.DataFrame
    """For each year of age: the calendar year, the table's rate, the scale, and q."""


@dataclass(frozen=True)
class Working:
    """How a valued record comes to its reserve."""

    contract: Any
    assumption: Any
    mortality: Mortality
    curve: Curve | None
    chosen: dict[str, str]
    """Its table, rate and conventions, each with where it came from."""
    lives: list[LifeRates]
    payments: pd.DataFrame
    reserve: Decimal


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
            working = _working(valued, valued.records.index.get_loc(row), bases, place)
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


def _working(valued: Valued, row: int, bases: Bases, place: int) -> Working:
    contract = valued.contracts[row]
    assumption = valued.assumptions[place][row]
    basis = bases.each[place]
    choice = valued.choices[place]
    mortality = bases.mortalities[assumption["table"]]
    curve = (
        basis.interest.on(bases.on).shifted(basis.shocks.interest_shift)
        if isinstance(basis.interest, Curves)
        else None
    )
    chosen = {
        "mortality": mortality.name,
        "interest": f"{100 * assumption['rate']:.6g}%" if assumption["curve"] == FLAT else "a curve",
    }
    for what, source, rule in (
        ("mortality", basis.mortality, choice.mortality_rule),
        ("interest", basis.interest, choice.interest_rule),
    ):
        if isinstance(source, Rules):
            chosen[what] += f", by {source.described(rule[row])}"
        elif not isinstance(source, str | float):
            chosen[what] += (
                f", from {source.file}" if isinstance(source, Curves) else f", from the column {source.name}"
            )
    chosen |= {"age_basis": basis.age_basis, "fractional": basis.fractional}
    chosen |= {
        name: f"{value:g}"
        for name in ("mortality_multiplier", "improvement_shift", "interest_shift")
        if (value := getattr(basis.shocks, name)) != (name == "mortality_multiplier")
    }
    chosen |= {"extra_deaths": f"{assumption['extra_deaths']:.7f}"} if assumption["extra_deaths"] else {}

    people = zip(
        ("annuitant", "joint annuitant"),
        ("sex", "joint_sex"),
        lifetimes(contract, assumption, bases.grid),
        (assumption["extra_deaths"], 0.0),
        strict=True,
    )
    lives = [
        LifeRates(role, SEXES[contract[sex]], life, extra, _rates(mortality, SEXES[contract[sex]], life))
        for role, sex, life, extra in people
        if life
    ]
    payments = schedule(contract, assumption, bases.grid)
    start = np.full(len(payments), as_dates(valued.records["start_date"].iloc[row]))
    payments.insert(
        0,
        "date",
        add_months(start, payments["number"].to_numpy() * (contract["step"] // 30))
        .astype("datetime64[D]")
        .tolist(),
    )
    reserve = from_cents(to_cents(np.array([payments["value"].sum()]))[0])
    return Working(contract, assumption, mortality, curve, chosen, lives, payments, reserve)


def _rates(mortality: Mortality, sex: str, life: Lifetime) -> pd.DataFrame:
    scale = mortality.scale(sex, life.ages)
    in_year = (
        scale.values
        if scale.first_year is None
        else scale.values[
            np.arange(len(life.ages)), np.clip(life.years - scale.first_year, 0, scale.values.shape[1] - 1)
        ]
    )
    return pd.DataFrame(
        {
            "age": life.ages,
            "year": life.years,
            "table": mortality.base_rate(sex, life.ages),
            "scale": in_year,
            "q": life.q,
        }
    )
