"""One entity's Exhibits 5, 5A and 7 and Analysis of Increase, for the year to date."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import NamedTuple

import pandas as pd

from dewitt.core.errors import listed
from dewitt.reporting.basis_changes import WORDS
from dewitt.reporting.display import Cell, View, money_columns, text_columns
from dewitt.reporting.live_sums import Rows, less, reference, sums
from dewitt.reporting.statement import (
    CLOSING,
    CLOSING_BALANCE,
    EXHIBIT_KEYS,
    EXHIBITS,
    OPENING,
    deposit_lines,
    exhibit_lines,
    in_exhibit,
    increase_lines,
    lines_of,
)
from dewitt.results.schemas import ZERO
from dewitt.results.tables import heading_of

SIDES = ("Gross", "Ceded", "Net")
OPENING_CEDED, CLOSING_CEDED = "Ceded at the opening", "Ceded at the close"


class Booked(NamedTuple):
    """An entity's books at one date."""

    balances: pd.DataFrame
    adjustments: pd.DataFrame
    """With the `amount` of each, and what is `ceded` of it."""


@dataclass(frozen=True)
class Statement:
    """One entity's figures on the statement's basis."""

    title: str
    on: date
    reserves: pd.DataFrame
    """Rows of the valuation's `exhibit_detail`."""
    books: Booked
    opening: date | None
    """None where the year has no roll-forward. The two tables below then have no rows."""
    year: pd.DataFrame
    """The roll-forwards' `by_product`, joined into one."""
    changes: pd.DataFrame
    """Their `exhibit_5a_rows`, each with its `period` and its `words`."""
    opening_books: Booked | None
    rbc: View | None = None
    """The working of its risk-based capital, if the close has that."""


def _with_net(table: pd.DataFrame, gross: str = "amount") -> pd.DataFrame:
    """With a column for each of the sides."""
    return table.assign(Gross=table[gross], Ceded=table["ceded"], Net=table[gross] - table["ceded"])


def _with_totals(title: str, keys: Sequence[str], sections: Mapping[str, Rows], note: str = "") -> View:
    """Each section's rows end in gross, ceded and net. Its total, and the grand total, are live sums."""
    rows: list[Sequence[Cell]] = []
    subtotals, blanks, columns = [], [""] * (len(keys) - 1), range(len(keys), len(keys) + len(SIDES))
    for name, section in sections.items():
        rows += section
        subtotals.append(len(rows))
        rows.append(
            [f"Total, {name}", *blanks, *sums(rows, range(len(rows) - len(section), len(rows)), columns)]
        )
    rows.append(["Total", *blanks, *sums(rows, subtotals, columns)])
    return View(title, [*text_columns(*keys), *money_columns(*SIDES)], rows, True, note, subtotals)


def by_table_and_rate(statement: Statement, number: str) -> View:
    """An adjustment has no product, table or rate, and so has lines of its own in Exhibit 5."""
    sections = {
        product: [[product.capitalize(), *line] for line in exhibit_lines(_with_net(rows, "reserve"), SIDES)]
        for product, rows in in_exhibit(statement.reserves, number).groupby("product")
    }
    if number == "5" and len(adjustments := statement.books.adjustments):
        by_reason = _with_net(adjustments).groupby("reason", sort=False)[list(SIDES)].sum()
        sections["adjustments"] = [
            ["Adjustment", reason, "", "", "", *sides] for reason, *sides in by_reason.itertuples(name=None)
        ]
    title = f"Exhibit {number}: {EXHIBITS[number]} at {statement.on}, {statement.title}"
    return _with_totals(title, ["Product", *EXHIBIT_KEYS], sections)


def changes_in_bases(statement: Statement) -> View:
    changes = _with_net(statement.changes)
    sections = {
        f"Exhibit {exhibit}": [
            [
                row.product.capitalize(),
                str(row.period),
                *row.words,
                str(row.measured_at),
                row.Gross,
                row.Ceded,
                row.Net,
            ]
            for row in rows.itertuples()
        ]
        for exhibit, rows in changes.groupby("exhibit")
    }
    note = f"A change is measured on the in-force at the opening of the year, {statement.opening}. "
    if others := sorted(set(changes.loc[changes["measured_at"] != statement.opening, "period"])):
        note = (
            f"NOT AS SSAP 51R ASKS: the lines of the period to {listed(others, len(others))} are measured on the "
            "in-force at the date shown, since that roll-forward has no figure at the year's opening, "
            f"{statement.opening}. Run it again to measure them there. "
        )
    note = f"{note}A change of curve is not a change of basis." if sections else "There were none."
    note = note if statement.opening else "With no roll-forward for the year, no change is measured."
    title = f"Exhibit 5A: changes in bases of valuation in the year to {statement.on}, {statement.title}"
    return _with_totals(title, ["Product", "Period to", *WORDS, "In force at"], sections, note)


def _by_product(table: pd.DataFrame, products: Sequence[str]) -> dict[str, pd.DataFrame]:
    return {"Total": table} | {name.capitalize(): table[table["product"] == name] for name in products}


def deposit_funds(statement: Statement) -> View:
    """Exhibit 7. With no roll-forward, it has the closing lines alone."""
    table = statement.year[statement.year["exhibit"] == "7"]
    if not statement.opening:
        table = (
            in_exhibit(statement.reserves, "7").rename(columns={"reserve": "amount"}).assign(line="closing")
        )
    parts = _by_product(table, sorted(set(table["product"])))
    gross, ceded = ([lines_of(part, figure) for part in parts.values()] for figure in ("amount", "ceded"))
    columns = range(1, 1 + len(parts))

    def row_of(label: str, figures: Sequence[Mapping[str, Decimal]], line: str) -> list[Cell]:
        return [label, *(each.get(line, ZERO) for each in figures)]

    rows = [row_of(CLOSING_BALANCE, gross, "closing"), row_of(CLOSING_CEDED, ceded, "closing")]
    title, note = f"Exhibit 7: {EXHIBITS['7']} at {statement.on}, {statement.title}", ""
    if statement.opening:
        moved, ceded_moved = (list(map(deposit_lines, each)) for each in (gross, ceded))
        rows = [row_of(label, moved, label) for label in moved[0]]
        rows.append([CLOSING_BALANCE, *sums(rows, range(len(rows)), columns)])
        rows.append(row_of(OPENING_CEDED, ceded, "opening"))
        rows.append(["Change in ceded", *(sum(list(each.values())[1:], ZERO) for each in ceded_moved)])
        rows.append([CLOSING_CEDED, *sums(rows, range(len(rows) - 2, len(rows)), columns)])
        title = f"Exhibit 7: {EXHIBITS['7']}, {statement.opening} to {statement.on}, {statement.title}"
        note = "Payments are shown as a decrease. A change of basis is among the other changes."
    ends = [place for place, row in enumerate(rows) if row[0] in (CLOSING_BALANCE, CLOSING_CEDED)]
    net = [less(*(reference(rows, place, column) for place in ends)) for column in columns]
    rows.append(["Net balance at the close", *net])
    return View(title, [("Line", "text"), *money_columns(*parts)], rows, True, note, ends)


def analysis(statement: Statement) -> View:
    """Adjustments have no product, and so have a column of their own."""
    year, changes = (_with_net(each[each["exhibit"] == "5"]) for each in (statement.year, statement.changes))
    products = sorted({*year["product"], *changes["product"]})
    parts, changed = _by_product(year, products), _by_product(changes, products)
    booked = [_with_net(each.adjustments) for each in (statement.opening_books, statement.books) if each]
    no_product: list[Cell] = [ZERO] * any(map(len, booked))
    columns = range(2, 2 + len(parts) + len(no_product))
    rows: list[list[Cell]] = []
    for side in SIDES:
        *opened, now = (sum(each[side], ZERO) for each in booked)
        before = sum(opened, ZERO)
        lines = {name: lines_of(part, side) for name, part in parts.items()}
        between = [increase_lines(lines[name], sum(changed[name][side], ZERO)) for name in parts]
        first, blanks = len(rows), [ZERO] * len(products)
        rows += [
            [
                side,
                "Opening reserve as valued",
                *(each.get("opening", ZERO) for each in lines.values()),
                *no_product,
            ],
            [side, "Adjustments at the opening", before, *blanks, *[before] * len(no_product)],
        ]
        rows.append([side, OPENING, *sums(rows, range(first, len(rows)), columns)])
        rows += [[side, label, *(each[label] for each in between), *no_product] for label in between[0]]
        rows.append([side, "Change in adjustments", now - before, *blanks, *[now - before] * len(no_product)])
        rows.append([side, CLOSING, *sums(rows, range(first + 2, len(rows)), columns)])
    return View(
        f"Analysis of increase in reserves, {statement.opening} to {statement.on}, {statement.title}",
        [*text_columns("", "Line"), *money_columns(*parts, *["Adjustments"] * len(no_product))],
        rows,
        note="Payments are the benefits due, and are shown as a decrease. Annuities certain are in Exhibit 7.",
        subtotals=[place for place, row in enumerate(rows) if row[1] in (OPENING, CLOSING)],
    )


def adjustments_listed(statement: Statement) -> View:
    table = statement.books.adjustments.loc[:, "block":]
    columns = [(heading_of(name), "money" if name in ("amount", "ceded") else "text") for name in table]
    return View(f"Adjustments at {statement.on}, {statement.title}", columns, table.to_numpy().tolist())
