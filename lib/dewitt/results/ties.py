"""Whether a roll-forward ties: to the valuation at each end, and to within rounding in between."""

from collections.abc import Iterable
from decimal import Decimal
from math import ceil, sqrt
from typing import NamedTuple

import pandas as pd

from dewitt.results.balances import gross_by_basis
from dewitt.results.result import Result
from dewitt.results.schemas import ZERO

_CENTS = 5
"""A record's lines are each rounded, which leaves an error whose standard deviation is under one cent.
Such errors cancel, so their sum grows as the square root of the number of records."""


class Tie(NamedTuple):
    """One basis's gross reserve at one end of a roll-forward."""

    basis: str
    rolled: Decimal
    valued: Decimal | None
    """None if no valuation is published on the basis."""

    @property
    def is_broken(self) -> bool:
        return self.valued is not None and self.valued != self.rolled


def line_total(movements: pd.DataFrame, line: str, basis: str) -> Decimal:
    return sum(movements.loc[(movements["line"] == line) & (movements["basis"] == basis), "amount"], ZERO)


def ties(summary: pd.DataFrame, line: str, bases: Iterable[str], valuation: Result | None) -> list[Tie]:
    """Compare the `opening` or `closing` line of a roll-forward's summary with the valuation of that date."""
    valued = gross_by_basis(valuation) if valuation else {}
    return [Tie(basis, line_total(summary, line, basis), valued.get(basis)) for basis in bases]


def rounding_allowed(rollforward: Result) -> Decimal:
    """The most that rounding can leave unexplained on one basis."""
    records = max(rollforward.counts["read"], rollforward.about.opening_counts["read"])
    return Decimal(ceil(_CENTS * sqrt(records))).scaleb(-2)
