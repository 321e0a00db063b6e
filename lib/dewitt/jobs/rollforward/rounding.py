"""How much of a roll-forward rounding can leave unexplained."""

from collections.abc import Iterator
from decimal import Decimal
from math import ceil, sqrt

from dewitt.results.result import Result
from dewitt.results.schemas import ZERO

_CENTS = 5
"""A record's lines are each rounded, which leaves an error whose standard deviation is under one cent.
Such errors cancel, so their sum grows as the square root of the number of records."""


def unexplained_by_basis(rollforward: Result) -> Iterator[tuple[str, Decimal, Decimal]]:
    """Each basis, its amount, and what is allowed. That of lives who are past their table is left out."""
    tables = [rollforward.table(name) for name in ("summary", "by_product") if name in rollforward.tables]
    allowed = Decimal(
        ceil(_CENTS * sqrt(max(rollforward.counts["read"], rollforward.manifest["opening_counts"]["read"])))
    ).scaleb(-2)
    for basis in rollforward.manifest["bases"]:
        whole, *past = (
            sum(table.loc[(table["basis"] == basis) & (table["line"] == line), "amount"], ZERO)
            for table, line in zip(tables, ("unexplained", "past_table"), strict=False)
        )
        yield basis, whole - sum(past), allowed
