"""A check as the tables that people read."""

from collections.abc import Iterator
from dataclasses import replace

from dewitt.jobs.check import Check
from dewitt.reporting.display import View
from dewitt.reporting.views import rejects_by_reason, reserves_view, view_of
from dewitt.results.tables import REJECTS

_MOST_REASONS, _EXAMPLES = 50, 10


def reserves(check: Check) -> View:
    title = f"A trial valuation at {check.date}" + (", without the rejects" if len(check.rejects) else "")
    view = reserves_view(check.summary, list(check.summary["basis"].unique()), "block", title)
    return view if len(check.summary) else replace(view, rows=[])


def rejects(check: Check, most: int) -> Iterator[View]:
    """Each reason once, and then the rows. If there are over `most`, a few for each reason."""
    table = check.faults.fillna({"contract_id": "", "value": ""})
    reasons = rejects_by_reason(table, "Why records are rejected")
    note = (
        f"The commonest {_MOST_REASONS} of {len(reasons.rows):,}."
        if len(reasons.rows) > _MOST_REASONS
        else ""
    )
    yield replace(reasons, rows=reasons.rows[:_MOST_REASONS], note=note)
    if len(table) > most:
        table = table.groupby("reason").head(_EXAMPLES)
    columns = [*["file"] * (table["file"].nunique() != 1), "line", "contract_id", "value", "reason"]
    yield view_of(REJECTS, table[columns].head(most), "Rejects", "A record is listed for each of its faults.")
