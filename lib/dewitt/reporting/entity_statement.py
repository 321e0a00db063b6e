"""Gather the figures of each entity's statement from the year's published results."""

from collections.abc import Iterator, Mapping
from datetime import date

import pandas as pd

from dewitt.config.settings import ALL
from dewitt.jobs.accounting.close.books import Books
from dewitt.reporting.statement_sheets import Statement, statement_workbook
from dewitt.results.balances import negated
from dewitt.results.result import Result
from dewitt.results.schemas import ZERO


def statement_workbooks(
    books: Books, on: date, tables: Mapping[str, pd.DataFrame]
) -> Iterator[tuple[str, bytes]]:
    """Each entity, and its workbook. `tables` are the close's."""
    basis, rollforwards = books.config.settings.statement_basis, books.rollforwards(on)
    reserves = _reserves(books, books.results["valuation"][on])
    periods = {each.date: _movements(books, each) for each in rollforwards}
    changes = {each.date: each.about.basis_changes.get(basis, {}) for each in rollforwards}

    def rows_of(entity: str, table: pd.DataFrame) -> pd.DataFrame:
        return table[(table["basis"] == basis) & (table["entity"] == entity)]

    for entity in sorted(
        {name for table in (tables["balances"], *periods.values()) for name in table["entity"]}
    ):
        statement = Statement(
            title=f"on {basis}" if entity == ALL else f"{entity}, on {basis}",
            on=on,
            reserves=rows_of(entity, reserves),
            periods={day: rows_of(entity, table) for day, table in periods.items()},
            changes=changes,
            opening=books.periods(on)[0][0] if rollforwards else None,
            balances=rows_of(entity, tables["balances"]),
            adjustments=rows_of(entity, tables["adjustments"]),
        )
        yield entity, statement_workbook(statement)


def _reserves(books: Books, valuation: Result) -> pd.DataFrame:
    """A stored result may lack the split by entity or by product. What is not known is shown as unknown."""
    if (detail := books.by_config_entity(valuation, "exhibit_detail")) is not None:
        return detail
    if not books.config.settings.entity:
        return valuation.table("exhibit").assign(entity=ALL, product="unknown", ceded=ZERO)
    table = books.sums("valuation", valuation.date).rename(columns={"amount": "reserve"})
    unknown = dict.fromkeys(["kind", "mortality", "product"], "unknown")
    return table.assign(**unknown, interest_rate=None, vm22="", issue_year=None, ceded=ZERO)


def _movements(books: Books, rollforward: Result) -> pd.DataFrame:
    if (detail := books.by_config_entity(rollforward, "by_product")) is not None:
        return detail
    table = books.sums("rollforward", rollforward.date).assign(product="unknown", exhibit="5", ceded=ZERO)
    # The summary alone has only the benefits that were expected, and no steps of a change of basis.
    expected, changed = (table[table["line"] == line] for line in ("benefits", "basis_change"))
    due = negated(expected, ["amount"]).assign(line="benefits_due")
    return pd.concat([table, due, changed.assign(line="other_change")])
