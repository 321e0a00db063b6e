"""One lot of one asset: what it pays, and the yield and the spread that its two values imply."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from math import floor, isnan, log1p, nan
from typing import NamedTuple

import numpy as np

from dewitt.core.arrays import Floats, Ints
from dewitt.finance.curve import Curve
from dewitt.finance.months import force_for, gridded, values_at, years_to

KINDS = BOND, AMORTIZING, FLOATING, SCHEDULED, CASH, IMR = (
    "bond",
    "amortizing",
    "floating",
    "scheduled",
    "cash",
    "imr",
)


class Lot(NamedTuple):
    """A row of the holdings. Its days count from the close of the valuation date, at 30 to the month."""

    asset_id: str
    entity: str
    segment: str
    kind: str
    book_value: float
    par: float = 0.0
    market_value: float = 0.0
    rating: int = 0
    coupon: float = 0.0
    frequency: int = 2
    maturity_day: int = 0
    accrued: float = nan
    """NaN where it is to be worked out."""
    payment: float = nan
    margin: float = 0.0
    call_day: int | None = None
    call_price: float = 100.0
    issuer: str = ""


class Payments(NamedTuple):
    days: Ints
    principal: Floats
    interest: Floats


@dataclass(frozen=True, eq=False)
class Holding:
    """Its arrays are by month. A value at a month is that of the flows after it."""

    lot: Lot
    accrued: float = 0.0
    flows: Floats = field(default_factory=lambda: np.zeros(1))
    """Those that no scenario alters. A floating note also pays the three-month yield."""
    book: Floats = field(default_factory=lambda: np.zeros(1))
    book_yield: float = nan
    spread: float = nan
    average_life: float = nan
    duration: float = nan

    @property
    def starting_value(self) -> float:
        """At book, with accrued interest."""
        return 0.0 if self.lot.kind == IMR else self.lot.book_value + self.accrued

    @property
    def term(self) -> int:
        """That at which it enters the credit tables. The allowance lets a life of just 2.5 count as the tie it is."""
        return max(floor(self.average_life + 0.5 + 1e-9), 1)


def holding_of(lot: Lot, treasury: Curve, schedules: Mapping[str, Payments]) -> Holding:
    """`schedules` are for 1 of par, by asset. The yield or the spread is NaN where no rate gives the value."""
    if lot.kind == IMR:
        return Holding(lot)
    if lot.kind == CASH:
        return Holding(lot, flows=np.array([lot.book_value]))
    if lot.kind == FLOATING:
        return _floating(lot)
    days, principal, interest = payments = payments_of(lot, schedules)
    accrued = _accrued(lot, payments) if isnan(lot.accrued) else lot.accrued
    flows = gridded(days, principal + interest)
    years, book_yield = years_to(flows), force_for(flows, lot.book_value + accrued)
    spread = force_for(on_treasury := flows * treasury.discount(years), lot.market_value + accrued)
    values = on_treasury * np.exp(-spread * years)
    return Holding(
        lot,
        accrued,
        flows,
        values_at(flows, book_yield),
        book_yield,
        spread,
        average_life=float((days * principal).sum() / principal.sum() / 360),
        duration=float((years * values).sum() / values.sum()),
    )


def payments_of(lot: Lot, schedules: Mapping[str, Payments]) -> Payments:
    """Of a bond, an amortizing loan or a scheduled asset, before they are gridded."""
    if lot.kind == SCHEDULED:
        days, principal, interest = schedules[lot.asset_id]
        return Payments(days, lot.par * principal, lot.par * interest)
    step, rate = 360 // lot.frequency, lot.coupon / lot.frequency
    days = np.arange(lot.maturity_day % step, lot.maturity_day + 1, step)
    owed = _balances(lot, rate, len(days)) if lot.kind == AMORTIZING else np.full(len(days), lot.par)
    return Payments(days, -np.diff(owed, append=0.0), owed * rate)


def _balances(lot: Lot, rate: float, count: int) -> Floats:
    """What is owed before each payment. A payment that is more than level clears the loan early."""
    growth = (1 + rate) ** np.arange(count + 1)
    paid = np.append(0.0, np.cumsum(growth[:-1]))
    payment = lot.par * growth[-1] / paid[-1] if isnan(lot.payment) else lot.payment
    return np.maximum(lot.par * growth - payment * paid, 0.0)[:-1]


def _accrued(lot: Lot, payments: Payments) -> float:
    if lot.kind == SCHEDULED:
        return 0.0
    return float(payments.interest[0] * (1 - payments.days[0] * lot.frequency / 360))


def _floating(lot: Lot) -> Holding:
    accrued = 0.0 if isnan(lot.accrued) else lot.accrued
    flows = gridded(np.array([lot.maturity_day]), np.array([lot.par]))
    flows[1:] += outstanding(lot)[:-1] * lot.margin / 12
    flows[0] += accrued
    holding = Holding(lot, accrued, flows, floating_values(lot, lot.book_value))
    return replace(holding, spread=lot.margin, average_life=lot.maturity_day / 360)


def outstanding(lot: Lot) -> Floats:
    """A floating note's principal after each month."""
    months = np.arange((lot.maturity_day + 29) // 30 + 1)
    return lot.par * np.clip(lot.maturity_day / 30 - months, 0, 1)


def floating_values(lot: Lot, starting_value: float) -> Floats:
    """What is outstanding, at a price that runs in a straight line to par at maturity."""
    owed = outstanding(lot)
    time_left = 1 - 30 * np.arange(len(owed)) / max(lot.maturity_day, 1)
    return owed * (1 + (starting_value / lot.par - 1) * time_left)


def call_prices(holding: Holding) -> Floats:
    """What the issuer would pay to call a bond at each month. It is infinite where there can be no call."""
    lot, prices = holding.lot, np.full(len(holding.flows), np.inf)
    if lot.call_day is not None:
        at_coupon = values_at(holding.flows, lot.frequency * log1p(lot.coupon / lot.frequency))
        months = slice(max(-(-lot.call_day // 30), 1), len(prices) - 1, 12)
        prices[months] = at_coupon[months] + lot.par * (lot.call_price / 100 - 1)
    return prices
