"""Tables in the shape of the annual statement: Exhibits 5 and 7, and the Analysis of Increase in Reserves."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from decimal import Decimal

import pandas as pd

from dewitt.core.errors import listed
from dewitt.reporting.basis_changes import YEAR_STEPS, exhibit_5a_rows
from dewitt.reporting.display import Cell, View, money_columns, text_columns
from dewitt.results.balances import negated
from dewitt.results.result import Result
from dewitt.results.schemas import ZERO

EXHIBITS = {"5": "life-contingent annuities", "7": "annuities certain"}
EXHIBIT_KEYS = ("Table", "Rate", "Issue years", "Kind")
OPENING, CLOSING = "Reserve at the opening", "Reserve at the close"
BASIS_CHANGE = "Increase from change in valuation basis"
OPENING_BALANCE, CLOSING_BALANCE = "Balance at the opening", "Balance at the close"
_BAND = 50
_BY_DEATH = ("expected_release", "deaths", "late_deaths", "benefits", "benefits_due")
_OTHER = (
    "opening_correction",
    "basis_change",
    "data_changes",
    "exits",
    "entries",
    "rejects",
    "curve_change",
    "unexplained",
    "vm22_change",
    "cession_change",
)
Lines = Mapping[str, Decimal]
"""Those of a roll-forward, with its `benefits_due`."""


def _total(lines: Lines, *names: str) -> Decimal:
    return sum((lines.get(name, ZERO) for name in names), ZERO)


def increase_lines(lines: Lines, basis_change: Decimal) -> dict[str, Decimal]:
    """The Analysis between its two ends. `basis_change` is Exhibit 5A's, and the rest is among the other increases."""
    return {
        "Tabular considerations": _total(lines, "new_business"),
        "Tabular interest": _total(lines, "interest"),
        "Tabular less actual reserve released": _total(lines, *_BY_DEATH),
        BASIS_CHANGE: basis_change,
        "Other increases (net)": _total(lines, *_OTHER) - basis_change,
        "Annuity payments": ZERO - _total(lines, "benefits_due"),
    }


def deposit_lines(lines: Lines) -> dict[str, Decimal]:
    """Exhibit 7 up to its closing balance, which is their sum."""
    return {
        OPENING_BALANCE: _total(lines, "opening"),
        "Deposits": _total(lines, "new_business"),
        "Interest": _total(lines, "interest"),
        "Payments": ZERO - _total(lines, "benefits_due"),
        "Other changes (net)": _total(lines, *_OTHER, *_BY_DEATH),
    }


def lines_of(movements: pd.DataFrame, figure: str) -> Lines:
    return movements.groupby("line")[figure].sum().to_dict()


def unsplit(summary: pd.DataFrame) -> pd.DataFrame:
    """A stored roll-forward's summary in the shape of `by_product`, which it lacks.

    The summary has only the benefits that were expected, and no steps of a change of basis.
    """
    table = summary.assign(product="unknown", exhibit="5", ceded=ZERO)
    expected, changed = (table[table["line"] == line] for line in ("benefits", "basis_change"))
    due = negated(expected, ["amount"]).assign(line="benefits_due")
    return pd.concat([table, due, changed.assign(line="other_change")])


def rate_label(rate: float, vm22: str) -> str:
    """Rates under VM-22 go in bands of 50 basis points. Any other is shown in full."""
    if pd.isna(rate):
        return f"VM-22 {vm22}" if vm22 == "principle-based" else "Curve"
    low = round(rate * 1_000_000) // (100 * _BAND) * _BAND
    in_full = re.sub(r"0{1,2}$", "", f"{100 * rate:.4f}")
    return f"{low / 100:.2f}% to {(low + _BAND - 1) / 100:.2f}%, VM-22 {vm22}" if vm22 else f"{in_full}%"


def _years_label(years: pd.Series) -> str:
    return "-".join(map(str, sorted({years.min(), years.max()}))) if years.notna().any() else "unknown"


def in_exhibit(reserves: pd.DataFrame, number: str) -> pd.DataFrame:
    return reserves[(reserves["kind"] == "certain") == (number == "7")]


def exhibit_lines(reserves: pd.DataFrame, figures: Sequence[str]) -> list[list[Cell]]:
    """Add up a valuation's `exhibit` or `exhibit_detail`. Each line has the EXHIBIT_KEYS, and then the figures."""
    rates = pd.Series(map(rate_label, reserves["interest_rate"], reserves["vm22"]), reserves.index, object)
    labelled = reserves.assign(
        rate=rates.where(reserves["kind"] != "unknown", "unknown"),
        mortality=reserves["mortality"].where(reserves["kind"] != "certain", ""),
    )
    lines = []
    for (table, rate, kind), rows in labelled.groupby(["mortality", "rate", "kind"]):
        sums = [rows[name].sum() for name in figures]
        lines.append([table, rate, _years_label(rows["issue_year"]), kind.capitalize(), *sums])
    return lines


def company_exhibit(valuation: Result, number: str, basis: str, close: Result | None = None) -> View:
    """Each exhibit ends with the other's total, and so ties to the books. Adjustments are in Exhibit 5."""
    reserves = valuation.table("exhibit").query("basis == @basis")
    figures = ["records", "annual_income", "reserve"]
    rows = exhibit_lines(in_exhibit(reserves, number), figures)
    adjusted = sum(close.table("balances").query("basis == @basis")["adjustments"], ZERO) if close else ZERO
    if adjusted and number == "5":
        rows.append(["Adjustments", "", "", "", None, None, adjusted])
    parts = {
        f"Total, Exhibit {each}": (in_exhibit(reserves, each), each == "5") for each in (number, *EXHIBITS)
    }
    for label, (part, is_adjusted) in (parts | {"Total reserve": (reserves, True)}).items():
        records, income, reserve = (part[name].sum() for name in figures)
        rows.append([label, "", "", "", records, income, reserve + adjusted * is_adjusted])
    title = f"Exhibit {number}: {EXHIBITS[number]} at {valuation.date}, on {basis}"
    columns = [*text_columns(*EXHIBIT_KEYS), ("Records", "count"), *money_columns("Annual income", "Reserve")]
    return View(title, columns, rows, subtotals=range(len(rows) - len(parts) - 1, len(rows)))


def _movements(rollforward: Result, number: str) -> dict[str, pd.DataFrame]:
    """By basis, the whole company's rows of one exhibit."""
    is_split = "by_product" in rollforward.tables
    table = rollforward.table("by_product") if is_split else unsplit(rollforward.table())
    table = table[table["exhibit"] == number]
    return {basis: table[table["basis"] == basis] for basis in rollforward.about.bases}


def _by_basis(title: str, rollforward: Result, columns: Mapping[str, Lines], note: str) -> View:
    rows = [[label, *(each[label] for each in columns.values())] for label in next(iter(columns.values()))]
    title = f"{title}, {rollforward.about.opening_date} to {rollforward.date}"
    return View(title, [("Line", "text"), *money_columns(*columns)], rows, total=True, note=note)


def analysis_of_increase(rollforward: Result) -> View:
    """Of the period alone, for the whole company and on every basis."""
    columns, days = {}, dict[str, None]()
    of_year = rollforward.table(YEAR_STEPS) if YEAR_STEPS in rollforward.tables else None
    for basis, movements in _movements(rollforward, "5").items():
        lines, changes = (
            lines_of(movements, "amount"),
            exhibit_5a_rows(rollforward, basis, movements, of_year),
        )
        changes = changes[changes["exhibit"] == "5"]
        between = increase_lines(lines, sum(changes["amount"], ZERO))
        columns[basis] = {OPENING: _total(lines, "opening"), **between, CLOSING: _total(lines, "closing")}
        days |= {f"{day} for {basis}": None for day in changes["measured_at"]}
    note = "These are gross reserves as valued, before adjustments. "
    if "by_product" in rollforward.tables:
        note += "Annuities certain are in Exhibit 7. Payments are those due, and are shown as a decrease."
    else:
        note += "Annuities certain are included. Payments are those expected, and are shown as a decrease."
    note += f" A change of basis is measured on the in-force at {listed(days, len(days))}." if days else ""
    return _by_basis("Analysis of increase in reserves", rollforward, columns, note)


def movement_of_deposits(rollforward: Result) -> View:
    """Exhibit 7 for the period alone. It has no rows for a stored roll-forward that lacks the split."""
    lines = {basis: lines_of(rows, "amount") for basis, rows in _movements(rollforward, "7").items()}
    columns = {
        basis: deposit_lines(each) | {CLOSING_BALANCE: _total(each, "closing")}
        for basis, each in lines.items()
    }
    view = _by_basis("Movement of annuities certain", rollforward, columns, "These are gross balances.")
    return view if "by_product" in rollforward.tables else replace(view, rows=[])
