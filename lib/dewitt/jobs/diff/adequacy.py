"""Compare two cash-flow tests: each entity's opinion, each segment on each scenario, and each asset."""

from decimal import Decimal

import pandas as pd

from dewitt.jobs.diff import OF_TESTS
from dewitt.results.result import Result
from dewitt.results.schemas import ZERO

_COMPARED = {
    "summary": ("opinion", ["reserve", "needed", "additional_reserve"]),
    "scenarios": ("summary", ["needed", "ending_surplus", "present_value", "lowest_surplus"]),
    "holdings": ("holdings", ["par", "book_value", "market_value"]),
}
"""For each table of the comparison, the test's table and its figures."""


def changes_between(old: Result, new: Result) -> dict[str, pd.DataFrame]:
    """A figure that one test lacks is empty there, and counts as 0 in the change."""
    tables = {}
    for table in OF_TESTS:
        keys = list(table.columns)[: list(table.columns).index("figure")]
        then, now = (_figures(each, table.name, keys) for each in (old, new))
        rows = [
            (*key, then.get(key), now.get(key), now.get(key, ZERO) - then.get(key, ZERO))
            for key in now | then
            if then.get(key) != now.get(key) or table.name != "holdings"
        ]
        tables[table.name] = pd.DataFrame(rows, columns=list(table.columns))
    return tables


def _figures(test: Result, name: str, keys: list[str]) -> dict[tuple[str, ...], Decimal]:
    """By the keys and the figure's name. The lots of one asset are added up."""
    source, figures = _COMPARED[name]
    sums = test.table(source).groupby(keys, sort=False)[figures].sum(min_count=1)
    return sums.stack().dropna().to_dict()
