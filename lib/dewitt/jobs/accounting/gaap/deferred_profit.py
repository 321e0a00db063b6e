"""The arithmetic of one cohort: its deferred profit, and the lines of its two roll-forwards."""

from collections.abc import Iterator
from dataclasses import dataclass
from decimal import ROUND_HALF_UP, Decimal

from dewitt.results.schemas import ZERO

BENEFIT_LINES = {
    "opening": "Balance at the opening",
    "opening_locked": "Opening balance at the locked-in rates",
    "assumption_changes": "Changes in cash flow assumptions",
    "issuances": "Issuances",
    "interest": "Interest accrual",
    "benefit_payments": "Benefit payments",
    "actual_variances": "Actual variances from expected experience",
    "closing_locked": "Closing balance at the locked-in rates",
    "discount_rate_changes": "Changes in discount rate assumptions",
    "closing": "Liability for future policy benefits",
}
PROFIT_LINES = {
    "opening": "Deferred profit at the opening",
    "issuances": "Profit deferred on issuances",
    "interest": "Interest on deferred profit",
    "amortisation": "Amortisation",
    "remeasurement": "Remeasurement",
    "closing": "Deferred profit liability",
}


def to_money(amount: float) -> Decimal:
    return Decimal(f"{amount:.6f}").quantize(ZERO, ROUND_HALF_UP) + ZERO


@dataclass(frozen=True)
class Position:
    """A cohort at a date. The sums of premiums and of benefits are accumulated to it, and unrounded."""

    locked: Decimal = ZERO
    current: Decimal = ZERO
    premiums: float = 0.0
    benefits: float = 0.0
    interest: str = ""

    @property
    def margin(self) -> float:
        whole = self.benefits + float(self.locked)
        return max(0.0, self.premiums / whole - 1) if whole > 0 else 0.0

    @property
    def deferred_profit(self) -> Decimal:
        return to_money(self.margin * float(self.locked))


@dataclass(frozen=True)
class Movement:
    """A cohort's period. The first four are from the locked basis's roll-forward."""

    basis_change: Decimal
    new_business: Decimal
    interest: Decimal
    paid: Decimal
    growth: float
    """What 1 grows to over the period."""
    premiums: float
    accumulated_premiums: float
    accumulated_benefits: float


def carried(before: Position, movement: Movement, balance: Position) -> Position:
    """`balance` has the closing reserves and the interest."""
    premiums = before.premiums * movement.growth + movement.accumulated_premiums
    benefits = before.benefits * movement.growth + movement.accumulated_benefits
    return Position(balance.locked, balance.current, premiums, benefits, balance.interest)


def lines_of(before: Position, movement: Movement, after: Position) -> Iterator[tuple[str, str, Decimal]]:
    """Each balance, line and amount."""
    named = [
        before.locked,
        movement.basis_change,
        movement.new_business,
        movement.interest,
        ZERO - movement.paid,
    ]
    amounts = [
        before.current,
        *named,
        after.locked - sum(named),
        after.locked,
        after.current - after.locked,
        after.current,
    ]
    yield from (("benefits", *pair) for pair in zip(BENEFIT_LINES, amounts, strict=True))

    issued = max(to_money(movement.premiums) - movement.new_business, ZERO)
    interest = float(before.deferred_profit) * (movement.growth - 1)
    interest += (
        float(issued) * (movement.accumulated_premiums / movement.premiums - 1) if movement.premiums else 0
    )
    named = [
        before.deferred_profit,
        issued,
        to_money(interest),
        to_money(-after.margin * movement.accumulated_benefits),
    ]
    amounts = [*named, after.deferred_profit - sum(named), after.deferred_profit]
    yield from (("deferred_profit", *pair) for pair in zip(PROFIT_LINES, amounts, strict=True))
