"""A check as the tables that people read."""

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from dewitt.config.settings import ALL
from dewitt.jobs.check import Check
from dewitt.jobs.common.holdings_check import AMOUNTS, HoldingsCheck
from dewitt.reporting.display import View
from dewitt.reporting.views import rejects_by_reason, reserves_view, view_of
from dewitt.results.tables import REJECTS, heading_of

_MOST_REASONS, _EXAMPLES = 50, 10


def reserves(check: Check) -> View:
    title = f"A trial valuation at {check.date}" + (", without the rejects" if len(check.rejects) else "")
    view = reserves_view(check.summary, list(check.summary["basis"].unique()), "block", title)
    return view if len(check.summary) else replace(view, rows=[])


def rejects(check: Check, most: int) -> Iterator[View]:
    """Each reason once, and then the rows. If there are over `most`, a few for each reason."""
    table = check.faults.fillna({"contract_id": "", "value": ""})
    return _faults(table, rejects_by_reason(table, "Why records are rejected"), "contract_id", "record", most)


def holdings(check: HoldingsCheck, title: str) -> View:
    units = dict.fromkeys(AMOUNTS, "money") | {"lots": "count"}
    rows = check.summary.drop(
        columns=[name for name in ("entity", "segment") if check.summary[name].eq(ALL).all()]
    )
    columns = [(heading_of(name), units.get(name, "text")) for name in rows]
    view = View(
        title + (", without the rejects" if check.counts["rejected"] else ""),
        columns,
        rows.to_numpy(object).tolist(),
    )
    return view.exact()


def holdings_rejects(check: HoldingsCheck, most: int) -> Iterator[View]:
    table = check.faults.fillna({"asset_id": "", "value": ""})
    counts = table["reason"].value_counts().reset_index().to_numpy(object).tolist()
    reasons = View("Why holdings are rejected", [("Reason", "text"), ("Rows", "count")], counts)
    return _faults(table, reasons, "asset_id", "holding", most)


def _faults(table: pd.DataFrame, reasons: View, id_column: str, noun: str, most: int) -> Iterator[View]:
    note = (
        f"The commonest {_MOST_REASONS} of {len(reasons.rows):,}."
        if len(reasons.rows) > _MOST_REASONS
        else ""
    )
    yield replace(reasons, rows=reasons.rows[:_MOST_REASONS], note=note)
    if len(table) > most:
        table = table.groupby("reason").head(_EXAMPLES)
    columns = [*["file"] * (table["file"].nunique() != 1), "line", id_column, "value", "reason"]
    yield view_of(
        REJECTS, table[columns].head(most), "Rejects", f"A {noun} is listed for each of its faults."
    )
