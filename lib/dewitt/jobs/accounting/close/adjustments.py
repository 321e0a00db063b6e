"""What may be wrong with the adjustments: one that nobody else has approved, or that no close would book."""

from collections.abc import Iterable, Iterator
from datetime import date, timedelta

from dewitt.config.closing import Adjustment
from dewitt.core.errors import counted, listed
from dewitt.core.findings import Code, Finding, finding
from dewitt.files.text import key_for
from dewitt.jobs.accounting.close.books import Books

_SHORTEST_MONTH = timedelta(28)


def unapproved(adjustments: Iterable[Adjustment]) -> Iterator[Finding]:
    for each in adjustments:
        if not each.approved_by or not each.prepared_by:
            fault = f"has no {'prepared_by' if each.approved_by else 'approved_by'}. Fill it in"
        elif key_for(each.approved_by) == key_for(each.prepared_by):
            fault = "was approved by its own preparer. Have someone else approve it"
        else:
            continue
        about = f"{each.where}: the adjustment of {each.amount:,} at {each.valuation_date}"
        yield finding(Code.NOT_APPROVED, f"{about} {fault}.")


def left_out(books: Books, on: date) -> Iterator[Finding]:
    """Adjustments that are at no valuation date. One at a distant month's end may be of another year, not mistyped."""
    known, others = {*books.config.settings.valuation_dates, *books.results["valuation"]}, []
    for each in books.config.ledgers.adjustments:
        if (day := each.valuation_date) in known:
            continue
        nearest = min(known, key=lambda other: abs(other - day))
        if abs(nearest - day) < _SHORTEST_MONTH or (day + timedelta(1)).day != 1:
            yield finding(
                Code.ADJUSTMENT_NOT_USED,
                f"{each.where}: the adjustment of {each.amount:,} is dated {day}, so no close would book it. "
                f"The nearest valuation date is {nearest}. Correct its date, or delete the line.",
            )
        else:
            others.append(each)
    if others:
        yield finding(
            Code.OTHER_ADJUSTMENTS,
            f"The close of {on} leaves out {counted(len(others), 'adjustment')} dated "
            f"{listed(sorted({each.valuation_date for each in others}), 4)}, which is no valuation date. "
            f"See {others[0].where}.",
            len(others),
        )
