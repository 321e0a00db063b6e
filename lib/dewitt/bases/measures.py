"""Measures that are worked out from a record's rounded reserves: the tax reserve, and what is ceded."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from dewitt.annuity.parts import Parts
from dewitt.annuity.payments import BEFORE_START, CASH
from dewitt.bases.rules import Rules
from dewitt.core.arrays import Floats, Ints
from dewitt.core.money import rounded_cents
from dewitt.records.columns import Column

_TAX_SHARE = 9281
"""In hundredths of a percent: Internal Revenue Code section 807(d)(1)."""


@dataclass(frozen=True)
class TaxBasis:
    of: str
    cap: str

    def reserves(
        self, cents: Mapping[str, Ints], on_a_life: np.ndarray, surrender_values: Ints, firsts: Ints | None
    ) -> Ints:
        """Each row's part of its contract's tax reserve. `cents` has the rows' reserves on the other bases.

        A contract's rows lie together, from its place in `firsts`. With none, each row is a contract.
        """
        by_row = [cents[self.of] * on_a_life, cents[self.of] * ~on_a_life, surrender_values, cents[self.cap]]
        life, certain, floor, cap = by_row if firsts is None else np.add.reduceat(by_row, firsts, axis=1)
        whole, rest = np.divmod(life, 10_000)
        reduced = whole * _TAX_SHARE + (rest * _TAX_SHARE + 5000) // 10_000 + certain
        held = np.minimum(cap, np.maximum(floor, reduced))
        return held if firsts is None else _shared(held, by_row[0], by_row[1], firsts)


def _shared(held: Ints, life: Ints, certain: Ints, firsts: Ints) -> Ints:
    """Each contract's cents among its rows, in proportion to their share times reserve.

    It is the running total that is rounded, so the parts add up, and each is within a cent of its proportion.
    """
    sizes = np.diff(firsts, append=len(life))

    def running(cents: Ints) -> Ints:
        sums = np.cumsum(cents)
        return sums - np.repeat(sums[firsts] - cents[firsts], sizes)

    def at_the_end(so_far: Floats) -> Floats:
        return np.repeat(so_far[firsts + sizes - 1], sizes)

    weight = running(life) * (_TAX_SHARE / 10_000) + running(certain)
    # Rows that have no reserve at all share alike.
    weight = np.where(at_the_end(weight) > 0, weight, running(np.ones_like(life)))
    so_far = np.floor(np.repeat(held, sizes) * (weight / at_the_end(weight)) + 0.5).astype(np.int64)
    parts = np.diff(so_far, prepend=0)
    parts[firsts] = so_far[firsts]
    return parts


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
