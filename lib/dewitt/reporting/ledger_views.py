"""What a close adds to the valuation and sends to the ledger, and the lag behind its estimate."""

from collections.abc import Iterator

from dewitt.reporting.display import View
from dewitt.reporting.views import declared, view_of
from dewitt.results.posting import what_to_post
from dewitt.results.result import Result

_MONTHS_SHOWN = 12


def correction(close: Result) -> Iterator[View]:
    """By account. Only a date that has been restated has one."""
    if "correction" in close.tables:
        table, rows = declared("close", "correction"), close.table("correction")
        title, note = f"{table.title} at {close.date}", what_to_post(close, with_folder=False)
        if rows.empty:
            yield View(title, [("", "text")], [[note]])
            return
        sums = rows.groupby(["basis", "entity", "account"], sort=False, as_index=False)[
            ["debit", "credit"]
        ].sum()
        yield view_of(table, sums, title, note).exact()


def adjustments(close: Result) -> View:
    rows = close.table("adjustments").drop(columns="valuation_date")
    return view_of(declared("close", "adjustments"), rows, f"Adjustments at {close.date}")


def reporting_lag(study: Result) -> Iterator[View]:
    """The first year, and any later month that lacked a death."""
    table = declared("study", "reporting_lag")
    if table.name in study.tables:
        rows = study.table(table.name).query(f"seen > 0 and (months <= {_MONTHS_SHOWN} or share_unknown > 0)")
        note = "Month 1 ends on an extract's date. The deaths are those seen, and an allowance for any still to come."
        yield view_of(table, rows, table.title, note)
