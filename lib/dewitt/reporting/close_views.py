"""A close, a mortality result and a comparison of valuations, as the tables that people read."""

import pandas as pd

from dewitt.reporting.display import View
from dewitt.results.result import Result


def money_by(
    table: pd.DataFrame, title: str, keys: list[str], figures: dict[str, str], note: str = ""
) -> View:
    rows = table.groupby(keys, sort=False, as_index=False)[list(figures)].sum()
    columns = [
        *((key.capitalize(), "text") for key in keys),
        *((header, "money") for header in figures.values()),
    ]
    return View(title, columns, rows.to_numpy().tolist(), note=note)


def balances(close: Result, basis: str | None = None) -> View:
    """By basis and entity, or by entity on one basis."""
    rows, keys, title = close.table("balances"), ["basis", "entity"], f"Balances at {close.date}"
    if basis:
        rows, keys, title = rows[rows["basis"] == basis], ["entity"], f"{title}, on {basis}"
    figures = {name: name.capitalize() for name in ("gross", "adjustments", "ceded", "net")}
    return money_by(rows, title, keys, figures)


def controls(close: Result) -> View:
    table = close.table("controls")
    rows = table.assign(passed=table["passed"].map({"true": "yes", "false": "NO"})).to_numpy().tolist()
    return View(
        f"Controls of the close at {close.date}", [(name.capitalize(), "text") for name in table], rows
    )


def mortality_result(rollforward: Result) -> View:
    figures = {
        "expected_benefits": "Expected benefits",
        "benefits_due": "Benefits due",
        "expected_release": "Expected release",
        "deaths": "Deaths",
        "late_deaths": "Late deaths",
        "gain": "Gain",
    }
    note = "The gain is the first column less the next four."
    return money_by(rollforward.table("mortality_result"), "Mortality result", ["basis"], figures, note)


def changes(diff: Result) -> View:
    keys = [name for name in diff.manifest["tables"]["summary"] if name in ("basis", "entity", "block")]
    return money_by(
        diff.table(),
        "How the reserves differ",
        keys,
        {name: name.capitalize() for name in ("old", "new", "change")},
    )
