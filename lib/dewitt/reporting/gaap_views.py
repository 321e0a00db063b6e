"""The GAAP disclosure as filings print it: a row for each line, and a column for each block."""

from collections.abc import Iterator

import pandas as pd

from dewitt.config.settings import ALL
from dewitt.reporting.close_views import money_by
from dewitt.reporting.display import View
from dewitt.results.lines import BENEFIT_LINES, DEFERRED_PROFIT_LINES
from dewitt.results.result import Result

_BENEFITS = ("opening", "opening_locked", "assumption_changes", "actual_variances", "adjusted")
_ROWS = {
    **{line: BENEFIT_LINES.get(line, "Adjusted opening balance") for line in (*_BENEFITS, *BENEFIT_LINES)},
    **{f"deferred_profit_{line}": label for line, label in DEFERRED_PROFIT_LINES.items()},
    "undiscounted_benefits": "Undiscounted expected future benefits",
    "investment_contracts": "Investment contracts",
}
_MEANS = {
    "duration": ("Weighted-average duration, in years", "{:.1f}"),
    "locked_rate": ("Weighted-average locked-in rate", "{:.2%}"),
    "current_rate": ("Weighted-average current rate", "{:.2%}"),
}
_SUBTOTALS = ("adjusted", "closing_locked", "closing", "deferred_profit_closing")


def disclosures(gaap: Result) -> Iterator[View]:
    """One for each entity."""
    for entity, own in gaap.table("disclosure").groupby("entity"):
        own = own.assign(adjusted=own["opening_locked"] + own["assumption_changes"] + own["actual_variances"])
        rows = [[label, *own[name], sum(own[name])] for name, label in _ROWS.items()]
        weights = own["closing_locked"].astype(float)
        for name, (label, spelling) in _MEANS.items():
            means = [*own[name], (own[name] * weights).sum() / weights.sum() if weights.sum() else None]
            rows.append([label, *("" if pd.isna(mean) else spelling.format(mean) for mean in means)])
        yield View(
            f"US GAAP for the year to {gaap.date}" + ("" if entity == ALL else f", {entity}"),
            [("", "text"), *((name, "money") for name in (*own["block"], "Total"))],
            rows,
            note="Before tax and reinsurance.",
            subtotals=[list(_ROWS).index(name) for name in _SUBTOTALS],
        )


def totals(gaap: Result) -> View:
    figures = {
        "locked": "Locked-in",
        "current": "Current",
        "aoci": "AOCI",
        "deferred_profit": "Deferred profit",
    }
    return money_by(gaap.table("cohorts"), f"US GAAP at {gaap.date}", ["entity", "block"], figures)
