"""The disclosure: by entity and block, the year's two roll-forwards and the figures that go with them."""

from collections import defaultdict
from collections.abc import Sequence
from decimal import Decimal

import pandas as pd

from dewitt.jobs.accounting.gaap.period import insured
from dewitt.results.lines import BENEFIT_LINES, DEFERRED_PROFIT_LINES
from dewitt.results.schemas import ZERO

_KEYS = ["entity", "block"]
_LINE_COLUMNS = {
    **{("benefits", line): line for line in BENEFIT_LINES},
    **{("deferred_profit", line): f"deferred_profit_{line}" for line in DEFERRED_PROFIT_LINES},
}
_MEANS = {"duration": 2, "locked_rate": 6, "current_rate": 6}
"""Each is weighted by the locked reserve, and rounded to so many places."""
_AT_THE_OPENING = ("opening", "opening_locked")
_AT_THE_CLOSE = ("closing_locked", "discount_rate_changes", "closing")


def disclosure_table(periods: Sequence[pd.DataFrame], cohorts: pd.DataFrame) -> pd.DataFrame:
    """`periods` has the lines of each period of the year, and `cohorts` is the valuation's table of them."""
    empty: dict[str, Decimal | float] = dict.fromkeys(
        [*_LINE_COLUMNS.values(), "undiscounted_benefits"], ZERO
    )
    empty |= {**dict.fromkeys(_MEANS, float("nan")), "investment_contracts": ZERO}
    rows: defaultdict[tuple[str, str], dict[str, Decimal | float]] = defaultdict(empty.copy)
    for place, table in enumerate(periods):
        # The year keeps only its first period's opening and its last period's close.
        left_out = _AT_THE_OPENING * (place > 0) + _AT_THE_CLOSE * (place < len(periods) - 1)
        sums = table.groupby([*_KEYS, "balance", "line"])["amount"].sum()
        for (entity, block, balance, line), amount in sums.items():
            if line not in left_out:
                rows[entity, block][_LINE_COLUMNS[balance, line]] += amount
    for key, block in cohorts.groupby(_KEYS):
        row, insurance = rows[key], insured(block)
        row["undiscounted_benefits"] = sum(insurance["undiscounted_benefits"], ZERO)
        row["investment_contracts"] = sum(block["locked"], ZERO) - sum(insurance["locked"], ZERO)
        if (weights := insurance["locked"].astype(float)).sum():
            for name, places in _MEANS.items():
                row[name] = round(weights @ insurance[name] / weights.sum(), places)
    return pd.DataFrame([(*key, *rows[key].values()) for key in sorted(rows)], columns=[*_KEYS, *empty])
