"""The disclosure: by entity and block, the year's two roll-forwards and the figures that go with them."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import pandas as pd

from dewitt.jobs.accounting.gaap import DISCLOSURE
from dewitt.jobs.accounting.gaap.deferred_profit import with_expenses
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


def disclosure_table(
    periods: Sequence[pd.DataFrame],
    sales: Sequence[pd.DataFrame],
    cohorts: pd.DataFrame,
    valued: pd.DataFrame,
    claim_expense: float,
) -> pd.DataFrame:
    """`periods` and `sales` have a table for each period of the year. `valued` has the valuation's cohorts."""
    figures = [name for name, column in DISCLOSURE.columns.items() if column.kind in ("money", "number")]
    empty: dict[str, Any] = {name: float("nan") if name in _MEANS else ZERO for name in figures}
    rows: defaultdict[tuple[str, str], dict[str, Any]] = defaultdict(empty.copy)
    for place, table in enumerate(periods):
        # The year keeps only its first period's opening and its last period's close.
        left_out = _AT_THE_OPENING * (place > 0) + _AT_THE_CLOSE * (place < len(periods) - 1)
        sums = table.groupby([*_KEYS, "balance", "line"])["amount"].sum()
        for (entity, block, balance, line), amount in sums.items():
            if line not in left_out:
                rows[entity, block][_LINE_COLUMNS[balance, line]] += amount
    at_the_close = {
        **{name: cohorts[name] for name in (*_KEYS, "loss", "ceded_locked", "ceded_aoci")},
        "loss_cohort_reserve": cohorts["locked"].where(cohorts["loss"] > 0, ZERO),
        "recoverable": cohorts["ceded_current"],
        "net_liability": cohorts["current"] - cohorts["ceded_current"],
    }
    for table in (
        pd.DataFrame(at_the_close),
        *(each[[*_KEYS, "premiums", "loss_at_issue"]] for each in sales),
    ):
        for key, sums in table.groupby(_KEYS).sum().to_dict("index").items():
            rows[key] |= {name: rows[key][name] + amount for name, amount in sums.items()}
    for key, block in valued.groupby(_KEYS):
        row, insurance = rows[key], insured(block)
        investments = block.drop(insurance.index)
        row["undiscounted_benefits"] = with_expenses(
            sum(insurance["undiscounted_benefits"], ZERO), claim_expense
        )
        row["investment_contracts"] = sum(investments["locked"], ZERO)
        row["ceded_investment_contracts"] = sum(investments["ceded"], ZERO)
        row["claim_expenses"] = row["closing_locked"] - sum(insurance["locked"], ZERO)
        row["ceded_above_valuation"] = row["ceded_locked"] - sum(insurance["ceded"], ZERO)
        if (weights := insurance["locked"].astype(float)).sum():
            for name, places in _MEANS.items():
                row[name] = round(weights @ insurance[name] / weights.sum(), places)
    return pd.DataFrame([(*key, *rows[key].values()) for key in sorted(rows)], columns=[*_KEYS, *empty])
