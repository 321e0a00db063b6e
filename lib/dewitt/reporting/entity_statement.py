"""Gather the figures of each entity's statement from the year's published results."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date

import pandas as pd

from dewitt.config.settings import ALL
from dewitt.files.locations import join
from dewitt.jobs.accounting.close.books import Books
from dewitt.jobs.accounting.close.gaap import as_filed
from dewitt.reporting import rbc_views
from dewitt.reporting.basis_changes import YEAR_STEPS, exhibit_5a_rows, words_for
from dewitt.reporting.display import View
from dewitt.reporting.statement import unsplit
from dewitt.reporting.statement_sheets import Booked, Statement
from dewitt.reporting.statement_ties import statement_workbook
from dewitt.results.balances import BALANCES, negated, year_to_date
from dewitt.results.result import Result, opened
from dewitt.results.schemas import ZERO

_KEYS, _FIGURES = ["basis", "entity", "exhibit", "product"], ["amount", "ceded"]


def statement_workbooks(
    books: Books, on: date, tables: Mapping[str, pd.DataFrame]
) -> Iterator[tuple[str, bytes]]:
    """Each entity, and its workbook. `tables` are the close's."""
    basis, rollforwards = books.config.settings.statement_basis, books.rollforwards(on)
    if rollforwards and basis not in rollforwards[-1].about.bases:  # the basis is newer than that result
        rollforwards = []
    opening = books.periods(on)[0][0] if rollforwards else None
    reserves = _reserves(books, books.results["valuation"][on])
    periods = [_movements(books, each) for each in rollforwards]
    year = year_to_date(_with_ends(books, basis, on, reserves, periods), _KEYS, _FIGURES)
    changes = _changes(books, basis, rollforwards, periods)
    booked = _booked(books, on, tables["balances"], tables["adjustments"])
    at_opening = _booked_at_opening(books, basis, opening) if opening else None

    def rows_of(entity: str, table: pd.DataFrame) -> pd.DataFrame:
        return table[(table["basis"] == basis) & (table["entity"] == entity)]

    for entity in sorted({*booked.balances["entity"], *year["entity"]}):
        title = f"on {basis}" if entity == ALL else f"{entity}, on {basis}"
        statement = Statement(
            title=title,
            on=on,
            reserves=rows_of(entity, reserves),
            books=Booked(*(rows_of(entity, each) for each in booked)),
            opening=opening,
            year=rows_of(entity, year),
            changes=rows_of(entity, changes),
            opening_books=at_opening and Booked(*(rows_of(entity, each) for each in at_opening)),
            rbc=_rbc(tables, entity, f"Risk-based capital at {on}, {title}"),
        )
        yield entity, statement_workbook(statement)


def _rbc(tables: Mapping[str, pd.DataFrame], entity: str, title: str) -> View | None:
    if "rbc" not in tables or entity not in set(tables["rbc"]["entity"]):
        return None
    charges, lines = (tables[name][tables[name]["entity"] == entity] for name in ("rbc", "rbc_working"))
    return rbc_views.working(lines, charges["amount"].iloc[-1], title)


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
    detail = books.by_config_entity(rollforward, "by_product")
    return unsplit(books.sums("rollforward", rollforward.date)) if detail is None else detail


def _standing(reserves: pd.DataFrame) -> pd.DataFrame:
    """A valuation as a period in which nothing moves."""
    exhibits = ["7" if kind == "certain" else "5" for kind in reserves["kind"]]
    rows = reserves.assign(exhibit=exhibits, amount=reserves["reserve"])[[*_KEYS, *_FIGURES]]
    return pd.concat([rows.assign(line="opening"), rows.assign(line="closing")])


def _with_ends(
    books: Books, basis: str, on: date, reserves: pd.DataFrame, periods: list[pd.DataFrame]
) -> list[pd.DataFrame]:
    """The year opens at its valuation, as last year's statement closed. Any gap from there is an other increase.

    A stored roll-forward with no split has everything in Exhibit 5, so the annuities certain are moved at its close.
    """
    if not periods:
        return []
    first = books.results["valuation"].get(books.periods(on)[0][0])
    start = [_standing(_reserves(books, first))] if first and basis in first.about.bases else []
    if books.by_config_entity(books.results["rollforward"][on], "by_product") is not None:
        return [*start, *periods]
    certain = _standing(reserves[reserves["kind"] == "certain"]).query("line == 'closing'")
    moved = pd.concat([certain, negated(certain, _FIGURES).assign(exhibit="5", product="unknown")])
    return [*start, *periods[:-1], pd.concat([periods[-1], moved, moved.assign(line="data_changes")])]


def _changes(
    books: Books, basis: str, rollforwards: Sequence[Result], periods: Sequence[pd.DataFrame]
) -> pd.DataFrame:
    parts = []
    for rollforward, movements in zip(rollforwards, periods, strict=True):
        rows = exhibit_5a_rows(rollforward, basis, movements, books.by_config_entity(rollforward, YEAR_STEPS))
        words = [words_for(rollforward, basis, step) for step in rows["step"]]
        parts += [rows.assign(basis=basis, period=rollforward.date, words=words)] if len(rows) else []
    return pd.concat(parts or [pd.DataFrame(columns=[*_KEYS, *_FIGURES, "period", "measured_at", "words"])])


def _booked(books: Books, on: date, balances: pd.DataFrame, adjustments: pd.DataFrame) -> Booked:
    """What GAAP adds to a valuation is shown as an adjustment. A stored close's adjustments have no `ceded`."""
    added = [
        rows.rename(columns={"gross": "amount"}).assign(reason="GAAP's claim expenses and treaty interest")
        for rows in as_filed(books.config, books.results, on)
    ]
    parts = [adjustments.assign(ceded=adjustments.get("ceded", ZERO)), *added]
    tables = (
        balances,
        pd.concat([each for each in parts if len(each)] or parts[:1]).reindex(columns=[*parts[0]]),
    )
    return Booked(*(each if books.config.settings.entity else each.assign(entity=ALL) for each in tables))


def _booked_at_opening(books: Books, basis: str, on: date) -> Booked | None:
    """None if those books lack the basis, or the config's entities."""
    valuation = books.results["valuation"].get(on)
    if valuation is None or basis not in valuation.about.bases:
        return None
    balances, close = books.as_booked(on)[0], opened(join(books.config.output, "close", on))
    if books.config.settings.entity and set(balances["entity"]) == {ALL}:
        return None
    # A close that stands has its own adjustments, though they may have left their file.
    if close and close.table("balances")[BALANCES].equals(balances[BALANCES]):
        return _booked(books, on, balances, close.table("adjustments"))
    return _booked(books, on, balances, books.adjustments_table(on))
