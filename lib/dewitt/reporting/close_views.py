"""A close, a mortality result and a comparison of valuations, as the tables that people read."""

from dewitt.core.errors import counted
from dewitt.jobs.diff import OF_TESTS, SUMMARY
from dewitt.reporting.display import View, money_columns
from dewitt.reporting.finding_words import with_labels, with_separators
from dewitt.reporting.house_style import HouseStyle
from dewitt.reporting.views import declared, summed_view, view_of
from dewitt.results.result import Result
from dewitt.results.tables import heading_of


def balances(close: Result, basis: str | None = None) -> View:
    """By basis and entity, or by entity on one basis."""
    rows, keys, title = close.table("balances"), ["basis", "entity"], f"Balances at {close.date}"
    if basis:
        rows, keys, title = rows[rows["basis"] == basis], ["entity"], f"{title}, on {basis}"
    return summed_view(declared("close", "balances"), rows, keys, title)


def controls(close: Result, style: HouseStyle) -> View:
    """Any that fail come first."""
    rows = close.table("controls").sort_values("passed", kind="stable")
    lines = [
        [
            with_labels(name, style),
            with_separators(expected),
            with_separators(found),
            "Yes" if ok == "true" else "NO",
        ]
        for name, expected, found, ok in rows.itertuples(index=False)
    ]
    title = (
        f"Controls of the close at {close.date}: {(rows['passed'] == 'true').sum():,} of {len(rows):,} pass"
    )
    columns = [("Control", "text"), *money_columns("Expected", "Found"), ("Passed", "text")]
    return View(title, columns, lines, is_exact=True)


def mortality_result(rollforward: Result) -> View:
    table = declared("rollforward", "mortality_result")
    rows = rollforward.table(table.name).drop(columns="claims")
    return summed_view(
        table, rows, ["basis"], table.title, "The gain is the first column less the next four."
    )


def overpayments(rollforward: Result, most: int) -> View:
    """The largest, by record. Dates of death stay in the file."""
    table = declared("rollforward", "overpayments")
    if table.name not in rollforward.tables:
        return View(table.title, [], [])
    rows = rollforward.table(table.name)
    at_most = "At most " if "true" in set(rows.get("may_be_guaranteed", ())) else ""
    keys = ["contract_id", *["benefit_id"] * any(rows["benefit_id"]), "block"]
    rows = (
        rows.groupby(keys, as_index=False)["amount"]
        .sum()
        .sort_values("amount", ascending=False, kind="stable")
    )
    total, records = sum(rows["amount"]), counted(len(rows), "record")
    note = f"{at_most}{total:,.2f} in all was not due, on {records}. See {table.name}.csv."
    return view_of(table, rows.head(most), table.title, note).exact()


def changes(comparison: Result) -> View:
    if "figure" in (rows := comparison.table()):
        return view_of(OF_TESTS[0], rows.assign(figure=rows["figure"].map(heading_of)), OF_TESTS[0].title)
    return view_of(SUMMARY, rows, "How the reserves differ")
