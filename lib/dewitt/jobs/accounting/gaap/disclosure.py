"""The disclosure: by entity and block, the year's two roll-forwards and the figures that go with them."""

from collections.abc import Sequence

import pandas as pd

from dewitt.jobs.accounting.gaap.deferred_profit import BENEFIT_LINES, PROFIT_LINES
from dewitt.jobs.accounting.gaap.period import insured
from dewitt.results.schemas import ZERO

OWNER = ["entity", "block"]
LINE_COLUMNS = {
    **{("benefits", line): line for line in BENEFIT_LINES},
    **{("deferred_profit", line): f"deferred_profit_{line}" for line in PROFIT_LINES},
}
MEANS = {"duration": 2, "locked_rate": 6, "current_rate": 6}
"""Each is weighted by the locked reserve, and shown to so many places."""
_AT_THE_CLOSE = ("closing_locked", "discount_rate_changes", "closing")


def disclosure_table(periods: Sequence[pd.DataFrame], balances: pd.DataFrame) -> pd.DataFrame:
    """`periods` has the lines of each period of the year, and `balances` the valuation's cohorts."""
    amounts: dict[tuple[str, str], dict[str, object]] = {}

    def row_of(owner: tuple[str, str]) -> dict:
        others = {
            "undiscounted_benefits": ZERO,
            **dict.fromkeys(MEANS, float("nan")),
            "investment_contracts": ZERO,
        }
        return amounts.setdefault(owner, dict.fromkeys(LINE_COLUMNS.values(), ZERO) | others)

    for place, table in enumerate(periods):
        for (entity, block, balance, line), amount in (
            table.groupby([*OWNER, "balance", "line"])["amount"].sum().items()
        ):
            is_inside = (line.startswith("opening") and place > 0) or (
                line in _AT_THE_CLOSE and place < len(periods) - 1
            )
            row_of((entity, block))[LINE_COLUMNS[balance, line]] += ZERO if is_inside else amount
    for owner, rows in balances.groupby(OWNER):
        row, own = row_of(owner), insured(rows)
        row["undiscounted_benefits"] = sum(own["undiscounted_benefits"], ZERO)
        row["investment_contracts"] = sum(rows["locked"], ZERO) - sum(own["locked"], ZERO)
        if (weights := own["locked"].astype(float)).sum():
            row |= {
                name: round(weights @ own[name] / weights.sum(), places) for name, places in MEANS.items()
            }
    columns = [*OWNER, *LINE_COLUMNS.values(), "undiscounted_benefits", *MEANS, "investment_contracts"]
    return pd.DataFrame([(*owner, *amounts[owner].values()) for owner in sorted(amounts)], columns=columns)
