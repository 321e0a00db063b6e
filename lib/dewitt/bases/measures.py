"""Measures that are worked out from a record's rounded reserves: the tax reserve, and what is ceded."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from dewitt.annuity.money import rounded_cents
from dewitt.annuity.parts import Parts
from dewitt.annuity.payments import BEFORE_START, CASH
from dewitt.bases.rules import Rules
from dewitt.inforce.columns import Column
from dewitt.tables.rates import Floats, Ints

_TAX_SHARE = 9281
"""In hundredths of a percent: Internal Revenue Code section 807(d)(1)."""


@dataclass(frozen=True)
class TaxBasis:
    of: str
    cap: str

    def reserves(self, cents: Mapping[str, Ints], on_a_life: np.ndarray, surrender_values: Ints) -> Ints:
        """`cents` has the reserves on the other bases."""
        whole, rest = np.divmod(cents[self.of], 10_000)
        reduced = whole * _TAX_SHARE + (rest * _TAX_SHARE + 5000) // 10_000
        held = np.where(on_a_life, reduced, cents[self.of])
        return np.minimum(cents[self.cap], np.maximum(surrender_values, held))


@dataclass(frozen=True, eq=False)
class Treaty:
    name: str
    kind: str
    share: float | Column
    first: date | None
    last: date | None
    where: Rules | None

    @property
    def takes_credit(self) -> bool:
        """Under modified coinsurance, the ceding company keeps the reserve."""
        return self.kind != "modco"

    @property
    def columns(self) -> Iterator[Column]:
        yield from self.where.columns if self.where else ()
        yield from [self.share] if isinstance(self.share, Column) else ()

    def covers(self, on: date) -> bool:
        return (self.first or on) <= on <= (self.last or on)


def shares_at(treaties: Sequence[Treaty], records: pd.DataFrame, on: date) -> Floats:
    """By treaty and record."""
    shares = np.zeros((len(treaties), len(records)))
    for own, treaty in zip(shares, treaties, strict=True):
        if treaty.covers(on) and len(records):
            share = treaty.share
            own[:] = np.nan_to_num(records[share.name].to_numpy()) if isinstance(share, Column) else share
            own *= treaty.where.match(records) >= 0 if treaty.where else 1
    return shares


def ceded_cents(cents: Ints, shares: Floats) -> Ints:
    """Each share of each amount, rounded half up."""
    amounts = cents * shares / 100
    return rounded_cents(amounts.ravel()).astype(np.int64).reshape(amounts.shape)


def depends_on_a_life(parts: Parts) -> np.ndarray:
    """Which records have a payment or a lump sum still to come that depends on a living person."""
    own = parts.contracts
    alive, joint_alive, due = own["alive"], own["joint_alive"], np.maximum(own["due"], 0)
    holds = (own["vested"] | alive) != own["for_spouse"]
    is_paid = np.where(
        alive,
        joint_alive | (own["annuitant_fraction"] > 0),
        joint_alive & holds & (own["survivor_fraction"] > 0),
    )
    contingent = is_paid & (np.maximum(due, own["guaranteed"]) < own["count"])
    unvested = alive & ~own["vested"] & (due < own["count"])
    on_death = (own["refund"] == CASH) & (alive | joint_alive)
    on_death |= (own["refund"] == BEFORE_START) & alive & (own["now"] < own["start"])
    return parts.any(contingent | unvested | (on_death & (own["balance"] > 0)))
