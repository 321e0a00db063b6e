"""A change of basis on the in-force at the opening of the year, which is how Exhibit 5A measures it (SSAP 51R)."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd
import pyarrow as pa

from dewitt.bases.choice import Bases
from dewitt.bases.measures import ceded_cents
from dewitt.config.settings import ALL
from dewitt.core.arrays import Ints
from dewitt.core.errors import counted
from dewitt.core.findings import Code, Finding, finding
from dewitt.jobs.common.classify import classify
from dewitt.jobs.common.grouping import owners_in
from dewitt.jobs.common.job import in_money
from dewitt.jobs.common.totals import Count, Sums, Totals
from dewitt.jobs.rollforward.rebasing import Rebasing, reserves_by_step, reserves_on, steps_to
from dewitt.jobs.rollforward.sides import Side
from dewitt.records.inforce.checks import checked
from dewitt.records.inforce.ids import id_numbers, in_id_order
from dewitt.records.layout import Layout
from dewitt.results.lines import STEPS
from dewitt.results.schemas import as_words


@dataclass(frozen=True)
class StepSums(Sums):
    by: tuple[str, ...] = ("basis", "entity", "product", "exhibit", "step")


@dataclass(frozen=True)
class WithNoRule(Count):
    """Records of the year's opening that today's rules no longer cover."""


@dataclass(frozen=True)
class Revaluation:
    """What the year's opening extract is valued on, in a period that opens later. All are at that date."""

    own: Bases
    """Those that it was valued on then. They choose the records, and have the treaties."""
    rebasing: Rebasing
    today: Bases

    def add(self, totals: Totals, raw: pa.Table, layout: Layout, groups: dict[str, str]) -> None:
        batch = checked(raw := in_id_order(raw), layout, self.own.on)
        side = Side(batch, id_numbers(raw), classify(batch, self.own, totals, keep_ended=True))
        earlier = reserves_by_step(self.rebasing, batch, side.issued)
        today = reserves_on(self.today, batch, side.issued.records, layout.request.settings.deferred)
        steps = {name: steps_to(cents.data, earlier[name]) * ~cents.mask for name, cents in today.items()}
        add_steps(totals, side, self.own, groups, steps)
        totals.add(WithNoRule(), int((today[self.today.names[0]].mask & side.issued.in_force).sum()))


@dataclass(frozen=True)
class Year:
    """The opening of the year, in a roll-forward that has a change of basis."""

    opening: date
    bases: list[str]
    """Those whose change is measured there."""
    revaluation: Revaluation | None = None
    """None where the period itself opens the year, or nothing can be measured."""
    summary_sha256: str | None = None
    findings: Sequence[Finding] = ()

    def described(self) -> dict[str, object]:
        return {"date": self.opening, "bases": self.bases, "summary_sha256": self.summary_sha256}


def add_steps(
    totals: Totals, side: Side, bases: Bases, groups: dict[str, str], steps: Mapping[str, Ints]
) -> None:
    """`steps` has, by basis, the cents of the side's records before the change and after each step of it."""
    rows = side.issued.records.index.to_numpy()
    labels = side.labels({name: groups[name] for name in owners_in(groups)})
    keys = {"entity": as_words(np.zeros(len(rows), np.int64), [ALL])}
    for name in labels.keys() - {"block"}:
        keys[name.removeprefix("its ")] = as_words(labels[name].codes[rows], labels[name].categories.tolist())
    for name, cents in steps.items():
        credit = np.zeros_like(cents)
        for treaty, share in zip(bases.treaties, side.issued.shares, strict=True):
            credit += ceded_cents(cents, share) * treaty.takes_credit
        for step, (amount, ceded) in enumerate(
            zip(np.diff(cents, axis=0), np.diff(credit, axis=0), strict=True)
        ):
            which = {"basis": pa.repeat(name, len(rows)), "step": np.full(len(rows), step)}
            StepSums().add(totals, which | keys | {"amount": amount, "ceded": ceded})


def steps_table(totals: Totals, year: Year) -> pd.DataFrame:
    sums = StepSums().table(totals, ["amount", "ceded"])
    sums = sums[(sums["amount"] != 0) | (sums["ceded"] != 0)]
    sums = sums.sort_values("basis", key=lambda names: names.map(year.bases.index), kind="stable")
    sums = sums.assign(year_opening=year.opening, step=sums["step"].map(dict(enumerate(STEPS.values()))))
    return in_money(sums, "amount", "ceded")[["year_opening", *StepSums().by, "amount", "ceded"]]


def year_findings(totals: Totals, year: Year) -> Iterator[Finding]:
    yield from year.findings
    if count := totals[WithNoRule()]:
        message = (
            f"Exhibit 5A leaves out {counted(count, 'record')} in force at {year.opening}, which today's bases "
            "have no table or rate for. Keep the rules of contracts that have ended during the year."
        )
        yield finding(Code.CHANGE_NOT_MEASURED, message, count)
