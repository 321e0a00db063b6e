"""The arithmetic of one cohort: its deferred profit, and the lines of its two roll-forwards."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from decimal import ROUND_HALF_UP, Decimal

from dewitt.results.lines import BENEFIT_LINES, DEFERRED_PROFIT_LINES
from dewitt.results.schemas import ZERO


def to_money(amount: float) -> Decimal:
    return Decimal(f"{amount:.6f}").quantize(ZERO, ROUND_HALF_UP) + ZERO


def with_expenses(amount: Decimal, claim_expense: float) -> Decimal:
    return (amount * (1 + Decimal(repr(claim_expense)))).quantize(ZERO, ROUND_HALF_UP) + ZERO


@dataclass(frozen=True)
class Position:
    """A cohort at a date. The sums of premiums and of benefits are accumulated to it, and unrounded."""

    locked: Decimal = ZERO
    current: Decimal = ZERO
    premiums: float = 0.0
    benefits: float = 0.0
    interest: str = ""
    ceded_locked: Decimal = ZERO
    ceded_current: Decimal = ZERO

    @property
    def aoci(self) -> Decimal:
        return self.locked - self.current

    @property
    def ceded_aoci(self) -> Decimal:
        return self.ceded_locked - self.ceded_current

    @property
    def loss(self) -> Decimal:
        """All benefits, past and future, less the premiums. It is never below zero."""
        return to_money(max(0.0, self.benefits + float(self.locked) - self.premiums))

    @property
    def margin(self) -> float:
        """The premiums over all benefits, past and future, less 1. It is never below zero."""
        benefits = self.benefits + float(self.locked)
        return max(0.0, self.premiums / benefits - 1) if benefits > 0 else 0.0

    @property
    def deferred_profit(self) -> Decimal:
        return to_money(self.margin * float(self.locked))


@dataclass(frozen=True)
class Movement:
    """What happened to a cohort in a period. Its amounts are on the locked basis, with claim expenses."""

    basis_change: Decimal
    new_business: Decimal
    interest: Decimal
    paid: Decimal
    growth: float
    """What 1 grows to over the period."""
    premiums: float
    accumulated_premiums: float
    accumulated_benefits: float
    settling: Decimal = ZERO
    """What a new locked-in interest did to the reserve, while the cohort was open."""


def carried(before: Position, movement: Movement, balance: Position) -> Position:
    """The cohort at the close. `balance` brings its closing reserves and its locked-in interest."""
    premiums = before.premiums * movement.growth + movement.accumulated_premiums
    benefits = before.benefits * movement.growth + movement.accumulated_benefits
    return replace(balance, premiums=premiums, benefits=benefits)


def lines_of(before: Position, movement: Movement, after: Position) -> Iterator[tuple[str, str, Decimal]]:
    """The balance, the name and the amount of each line of the cohort's two roll-forwards."""
    moves = [
        movement.basis_change,
        movement.new_business + movement.settling,
        movement.interest,
        ZERO - movement.paid,
    ]
    variances, rate_changes = after.locked - before.locked - sum(moves), after.current - after.locked
    amounts = [before.current, before.locked, *moves, variances, after.locked, rate_changes, after.current]
    yield from (("benefits", *pair) for pair in zip(BENEFIT_LINES, amounts, strict=True))

    issued = max(to_money(movement.premiums) - movement.new_business, ZERO)
    settled = replace(before, locked=before.locked + movement.settling).deferred_profit
    interest = float(settled) * (movement.growth - 1)
    if movement.premiums:
        interest += float(issued) * (movement.accumulated_premiums / movement.premiums - 1)
    moves = [
        issued + settled - before.deferred_profit,
        to_money(interest),
        to_money(-after.margin * movement.accumulated_benefits),
    ]
    remeasurement = after.deferred_profit - before.deferred_profit - sum(moves)
    amounts = [before.deferred_profit, *moves, remeasurement, after.deferred_profit]
    yield from (("deferred_profit", *pair) for pair in zip(DEFERRED_PROFIT_LINES, amounts, strict=True))
