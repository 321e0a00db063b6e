"""Gather the figures of each entity's statement from the year's published results."""

from collections.abc import Iterator, Mapping
from datetime import date
from typing import Any

import pandas as pd

from dewitt.config.settings import ALL
from dewitt.jobs.accounting.close.books import Books
from dewitt.reporting.statement_sheets import Statement, statement_workbook
from dewitt.results.result import Result, has_entities
from dewitt.results.schemas import ZERO


def statement_workbooks(books: Books, on: date, tables: Mapping[str, Any]) -> Iterator[tuple[str, bytes]]:
    """Each entity, and its workbook. `tables` are the close's."""
    basis, rollforwards = books.config.settings.statement_basis, books.rollforwards(on)
    reserves = _reserves(books, books.results["valuation"][on])
    periods = {each.date: _movements(books, each) for each in rollforwards}
    changes = {each.date: each.manifest.get("basis_changes", {}).get(basis, {}) for each in rollforwards}
    opening = books.periods(on)[0][0] if rollforwards else None
    for entity in sorted(
        {name for table in (tables["balances"], *periods.values()) for name in table["entity"]}
    ):

        def own(table: pd.DataFrame, entity: str = entity) -> pd.DataFrame:
            return table[(table["basis"] == basis) & (table["entity"] == entity)]

        statement = Statement(
            f"on {basis}" if entity == ALL else f"{entity}, on {basis}",
            on,
            own(reserves),
            {day: own(table) for day, table in periods.items()},
            changes,
            opening,
            own(tables["balances"]),
            own(tables["adjustments"]),
        )
        yield entity, statement_workbook(statement)


def _has_detail(books: Books, result: Result, table: str) -> bool:
    return table in result.tables and has_entities(result) >= bool(books.config.settings.entity)


def _reserves(books: Books, valuation: Result) -> pd.DataFrame:
    """An earlier result may lack the split by entity or by product. What is not known is shown as unknown."""
    by_entity = books.config.settings.entity
    if _has_detail(books, valuation, "exhibit_detail"):
        table = valuation.table("exhibit_detail")
    elif by_entity:
        table = books.sums("valuation", valuation.date).rename(columns={"amount": "reserve"})
        table = table.assign(
            kind="unknown",
            mortality="unknown",
            interest_rate=None,
            vm22="",
            issue_year=None,
            product="unknown",
            ceded=ZERO,
        )
    else:
        table = valuation.table("exhibit").assign(product="unknown", ceded=ZERO)
    return table if by_entity else table.assign(entity=ALL)


def _movements(books: Books, rollforward: Result) -> pd.DataFrame:
    if _has_detail(books, rollforward, "by_product"):
        table = rollforward.table("by_product")
        return table if books.config.settings.entity else table.assign(entity=ALL)
    table = books.sums("rollforward", rollforward.date).assign(product="unknown", exhibit="5", ceded=ZERO)
    # Such a roll-forward knows only the benefits that were expected, and no steps.
    due, changed = (table[table["line"] == line] for line in ("benefits", "basis_change"))
    return pd.concat(
        [table, due.assign(line="benefits_due", amount=-due["amount"]), changed.assign(line="other_change")]
    )
