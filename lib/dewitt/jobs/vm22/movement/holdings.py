"""The holdings of the two dates, as they would stand at the closing date if the opening's curve had not moved."""

from typing import NamedTuple

import numpy as np

from dewitt.assets.holding import (
    AMORTIZING,
    CASH,
    FLOATING,
    IMR,
    Holding,
    Lot,
    Payments,
    holding_of,
    payments_of,
)
from dewitt.finance.curve import Curve
from dewitt.finance.months import gridded, years_to
from dewitt.jobs.common.holdings import Holdings


class Carried(NamedTuple):
    opening: list[Holding]
    closing: list[Holding]


def carried(opening: Holdings, closing: Holdings, days: int, curve: Curve) -> Carried:
    """The dates are so many days apart, and `curve` is the opening's.

    A lot keeps its spread on another curve. But one whose row is the same at both dates keeps its stated values,
    so that a file which has not changed explains nothing.
    """
    then = [_later(each.lot, days) for each in opening.each]
    unchanged = set(map(_row, then)) & {_row(each.lot) for each in closing.each}
    schedules = {name: _to_come(each, days) for name, each in opening.schedules.items()}
    lots = [
        lot if _row(lot) in unchanged else aged
        for each, lot in zip(opening.each, then, strict=True)
        if (aged := _aged(each, days, curve, opening))
    ]
    return Carried(
        [holding_of(lot, curve, schedules) for lot in lots],
        [
            holding_of(each.lot, curve, closing.schedules) if _row(each.lot) in unchanged else each
            for each in closing.each
        ],
    )


def _row(lot: Lot) -> tuple[object, ...]:
    """An empty cell is NaN, which equals nothing."""
    return tuple(None if isinstance(cell, float) and np.isnan(cell) else cell for cell in lot)


def _later(lot: Lot, days: int) -> Lot:
    call_day = None if lot.call_day is None else max(lot.call_day - days, 0)
    return lot._replace(maturity_day=max(lot.maturity_day - days, 0), call_day=call_day)


def _to_come(payments: Payments, days: int) -> Payments:
    rest = payments.days >= days
    return Payments(payments.days[rest] - days, payments.principal[rest], payments.interest[rest])


def _aged(holding: Holding, days: int, curve: Curve, opening: Holdings) -> Lot | None:
    """With what it has still to pay, at its own book yield and spread. None once it is repaid."""
    lot, later = holding.lot, _later(holding.lot, days)
    if lot.kind in (CASH, IMR):
        return lot
    if lot.kind == FLOATING:
        if lot.maturity_day < days:
            return None
        left = later.maturity_day / max(lot.maturity_day, 1)
        book, market = (lot.par + (value - lot.par) * left for value in (lot.book_value, lot.market_value))
        return later._replace(book_value=book, market_value=market)
    rest = _to_come(payments_of(lot, opening.schedules), days)
    if not (owed := float(rest.principal.sum())) > 0:
        return None
    years = years_to(flows := gridded(rest.days, rest.principal + rest.interest))
    # The model uses only a value with its accrued interest, so the two are not told apart.
    return later._replace(
        par=owed if lot.kind == AMORTIZING else lot.par,
        accrued=0.0,
        book_value=float(flows @ np.exp(-holding.book_yield * years)),
        market_value=float(flows @ (curve.discount(years) * np.exp(-holding.spread * years))),
    )
