"""A check as the tables that people read."""

from collections.abc import Iterator

from dewitt.jobs.check import Check
from dewitt.reporting.display import View
from dewitt.reporting.views import sums, with_total
from dewitt.results.schemas import ZERO

_MOST_REASONS, _EXAMPLES = 50, 10


def reserves(check: Check) -> View:
    summary, bases = check.summary, list(check.summary["basis"].unique())
    book = summary[summary["basis"].isin(bases[:1])].groupby("block")[["records", "annual_income"]].sum()
    rows = list(
        book.join(sums(summary, "block", "basis", "reserve", bases).add_prefix("basis ")).itertuples(
            name=None
        )
    )
    columns = [
        ("Block", "text"),
        ("Records", "count"),
        ("Annual income", "money"),
        *((name, "money") for name in bases),
    ]
    title = f"A trial valuation at {check.date}" + (", without the rejects" if len(check.rejects) else "")
    return View(title, columns, with_total(rows, len(columns)) if rows else [], total=True)


def rejects(check: Check, most: int) -> Iterator[View]:
    """Each reason once, commonest first, and then the rows. With over `most`, a few for each reason."""
    table = check.faults.fillna({"annual_income": ZERO, "contract_id": "", "value": ""})
    reasons = (
        table.groupby("reason")["annual_income"].agg(["size", "sum"]).sort_values("size", ascending=False)
    )
    yield View(
        "Why records are rejected",
        [("Reason", "text"), ("Records", "count"), ("Annual income", "money")],
        list(reasons[:_MOST_REASONS].itertuples(name=None)),
        note=f"The commonest {_MOST_REASONS} of {len(reasons):,}." if len(reasons) > _MOST_REASONS else "",
    )
    if len(table) > most:
        table = table.groupby("reason").head(_EXAMPLES)
    headers = {
        "file": "File",
        "line": "Line",
        "contract_id": "Contract",
        "value": "Value",
        "reason": "Reason",
    }
    if table["file"].nunique() == 1:
        del headers["file"]
    yield View(
        "Rejects",
        [(header, "text") for header in headers.values()],
        table[list(headers)][:most].astype(object).to_numpy().tolist(),
        note="A record is listed for each of its faults.",
    )
