"""The GAAP disclosure as filings print it: a row for each line, and a column for each block."""

from collections.abc import Iterator

import pandas as pd

from dewitt.config.settings import ALL
from dewitt.reporting.display import View, money_columns
from dewitt.reporting.views import declared, summed_view
from dewitt.results.lines import BENEFIT_LINES, DEFERRED_PROFIT_LINES
from dewitt.results.result import Result

_BENEFITS = ("opening", "opening_locked", "assumption_changes", "actual_variances", "adjusted")
"""These lines come first, in the order of a filing."""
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
    table = gaap.table("disclosure")
    table["adjusted"] = table["opening_locked"] + table["assumption_changes"] + table["actual_variances"]
    for entity, blocks in table.groupby("entity"):
        rows = [[label, *blocks[name], sum(blocks[name])] for name, label in _ROWS.items()]
        weights = blocks["closing_locked"].astype(float)
        for name, (label, spelling) in _MEANS.items():
            means = [*blocks[name], (blocks[name] * weights).sum() / weights.sum() if weights.sum() else None]
            rows.append([label, *("" if pd.isna(mean) else spelling.format(mean) for mean in means)])
        yield View(
            f"US GAAP for the year to {gaap.date}" + ("" if entity == ALL else f", {entity}"),
            [("", "text"), *money_columns(*blocks["block"], "Total")],
            rows,
            note="Before tax and reinsurance.",
            subtotals=[list(_ROWS).index(name) for name in _SUBTOTALS],
        )


def totals(gaap: Result) -> View:
    rows = gaap.table("cohorts").loc[:, :"deferred_profit"]
    return summed_view(declared("gaap", "cohorts"), rows, ["entity", "block"], f"US GAAP at {gaap.date}")
