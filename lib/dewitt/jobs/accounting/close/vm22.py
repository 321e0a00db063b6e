"""The close's controls on the VM-22 reserve: that its result is there, and that the records' shares add up to it."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal

from dewitt.jobs.accounting.close.books import Books
from dewitt.jobs.accounting.close.control import Control
from dewitt.jobs.common.vm22_basis import JOB, created_by
from dewitt.results.replacing import how_to_redo
from dewitt.results.schemas import ZERO


def vm22_controls(books: Books, on: date) -> Iterator[Control]:
    """A valuation that had no covered record needs none."""
    valuation, result = books.results["valuation"][on], books.results[JOB].get(on)
    if (created := created_by(valuation)) is None:
        return
    name, expected = f"VM-22 reserve at {on}", "the one that the valuation shared"
    if not (result and result.about.created == created):
        found = (
            f"{'another' if result else 'none'}; use dewitt run with {how_to_redo(books.config.output, on)}"
        )
        yield Control(name, expected, found, passed=False)
        return
    yield Control(name, expected, "the same")
    if books.altered_files(JOB, on) or books.altered_files("valuation", on):
        return  # the controls on their files have failed
    shares, summary = valuation.table("vm22_shares"), result.table("summary")
    reserves = dict(zip(summary["entity"], summary["reserve"], strict=True))
    for entity in sorted({*reserves, *shares["entity"]}):
        rows, reserve = shares[shares["entity"] == entity], reserves.get(entity, ZERO)
        # Each share is rounded, and so is each segment's reserve.
        allowed = Decimal(int(rows["records"].sum()) // 2 + len(rows) + 1).scaleb(-2)
        total = sum(rows["reserve"], ZERO)
        name = f"Records' shares, against the VM-22 reserve: {entity}"
        yield Control(name, f"{reserve}, within {allowed}", total, abs(total - reserve) <= allowed)
