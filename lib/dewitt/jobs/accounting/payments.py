"""The benefits that were really paid, as the finance team gives them."""

from collections.abc import Iterable
from decimal import Decimal

from dewitt.config.closing import Payment
from dewitt.results.schemas import ZERO


def paid_by_block(payments: Iterable[Payment]) -> dict[tuple[str, str], Decimal]:
    """The total for each entity and block."""
    paid: dict[tuple[str, str], Decimal] = {}
    for each in payments:
        paid[each.entity, each.block] = paid.get((each.entity, each.block), ZERO) + each.amount
    return paid
