"""Measures that are worked out from a record's rounded reserves: the tax reserve, and what is ceded."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from dewitt.annuity.parts import Parts
from dewitt.annuity.payments import awaits_refund
from dewitt.annuity.states import chance_owed, refund_coefficients, weighed
from dewitt.bases.rules import Rules
from dewitt.core.arrays import Floats, Ints
from dewitt.core.money import rounded_cents
from dewitt.files.columns import Column

TAX_SHARE = 9281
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
        reduced = whole * TAX_SHARE + (rest * TAX_SHARE + 5000) // 10_000 + certain
        held = np.minimum(cap, np.maximum(floor, reduced))
        return held if firsts is None else shared_among_rows(held, by_row[0], by_row[1], firsts)


def shared_among_rows(held: Ints, life: Ints, certain: Ints, firsts: Ints) -> Ints:
    """Each contract's cents among its rows, in proportion to their share times reserve.

    It is the running total that is rounded, so the parts add up, and each is within a cent of its proportion.
    """
    sizes = np.diff(firsts, append=len(life))

    def running(cents: Ints) -> Ints:
        sums = np.cumsum(cents)
        return sums - np.repeat(sums[firsts] - cents[firsts], sizes)

    def at_the_end(so_far: Floats) -> Floats:
        return np.repeat(so_far[firsts + sizes - 1], sizes)

    weight = running(life) * (TAX_SHARE / 10_000) + running(certain)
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
    gaap_locked: str | None = None
    """The basis that has the interest locked in for it, if that is not the cohorts' own."""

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
    for row, treaty in zip(shares, treaties, strict=True):
        if treaty.covers(on) and len(records):
            share = treaty.share
            row[:] = np.nan_to_num(records[share.name].to_numpy()) if isinstance(share, Column) else share
            row *= treaty.where.match(records) >= 0 if treaty.where else 1
    return shares


def ceded_cents(cents: Ints, shares: Floats) -> Ints:
    """Each share of each amount, rounded half up."""
    return rounded_cents(cents * shares / 100).astype(np.int64)


def depends_on_a_life(parts: Parts) -> np.ndarray:
    """Which records have a payment or a lump sum still to come that depends on a living person."""
    contracts = parts.contracts
    px, py, due = contracts["alive"], contracts["joint_alive"], np.maximum(contracts["due"], 0)
    is_owed = chance_owed(contracts, px, py, contracts["vested"] | px, False) > 0
    contingent = is_owed & (np.maximum(due, contracts["guaranteed"]) < contracts["count"])
    unvested = px & ~contracts["vested"] & (due < contracts["count"])
    on_death = awaits_refund(contracts, contracts["now"]) & (
        weighed(refund_coefficients(contracts), px, py, 1) > 0
    )
    return parts.any(contingent | unvested | on_death)
