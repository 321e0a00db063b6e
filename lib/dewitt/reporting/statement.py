"""Tables in the shape of the annual statement: Exhibits 5 and 7, and the Analysis of Increase in Reserves."""

import re
from collections.abc import Mapping, Sequence
from decimal import Decimal

import pandas as pd

from dewitt.reporting.display import Cell, View, money_columns, text_columns
from dewitt.reporting.views import line_totals
from dewitt.results.result import Result
from dewitt.results.schemas import ZERO

EXHIBITS = {"5": "life-contingent annuities", "7": "annuities certain"}
EXHIBIT_KEYS = ("Table", "Rate", "Issue years", "Kind")
BASIS_CHANGE, CLOSING = "Increase from change in valuation basis", "Reserve at the close"
_BAND = 50
_OTHER = (
    "opening_correction",
    "data_changes",
    "exits",
    "entries",
    "rejects",
    "curve_change",
    "unexplained",
    "cession_change",
)


def increase_lines(lines: Mapping[str, Decimal]) -> dict[str, Decimal]:
    """The statement's lines, from those of a roll-forward and its `benefits_due`."""

    def total(*names: str) -> Decimal:
        return sum((lines.get(name, ZERO) for name in names), ZERO)

    return {
        "Reserve at the opening": total("opening"),
        "Tabular considerations": total("new_business"),
        "Tabular interest": total("interest"),
        "Tabular less actual reserve released": total(
            "expected_release", "deaths", "late_deaths", "benefits", "benefits_due"
        ),
        BASIS_CHANGE: total("basis_change"),
        "Other increases (net)": total(*_OTHER),
        "Annuity payments": ZERO - total("benefits_due"),
        CLOSING: total("closing"),
    }


def rate_label(rate: float, vm22: str) -> str:
    """Rates under VM-22 go in bands of 50 basis points. Any other is shown in full."""
    if pd.isna(rate):
        return "Curve"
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


def company_exhibit(valuation: Result, number: str, basis: str) -> View:
    """Each exhibit ends with the other's total, and so ties to the valuation."""
    reserves = valuation.table("exhibit").query("basis == @basis")
    figures = ["records", "annual_income", "reserve"]
    rows = exhibit_lines(in_exhibit(reserves, number), figures)
    parts = {f"Total, Exhibit {each}": in_exhibit(reserves, each) for each in (number, *EXHIBITS)}
    for label, part in (parts | {"Total reserve": reserves}).items():
        rows.append([label, "", "", "", *(part[name].sum() for name in figures)])
    title = f"Exhibit {number}: {EXHIBITS[number]} at {valuation.date}, on {basis}"
    columns = [*text_columns(*EXHIBIT_KEYS), ("Records", "count"), *money_columns("Annual income", "Reserve")]
    return View(title, columns, rows, subtotals=range(len(rows) - len(parts) - 1, len(rows)))


def analysis_of_increase(rollforward: Result) -> View:
    """A roll-forward that has no mortality result knows only the benefits that were expected."""
    lines = line_totals(rollforward)
    due, payments = -lines.loc["benefits"], "expected"
    if "mortality_result" in rollforward.tables:
        due, payments = rollforward.table("mortality_result").groupby("basis")["benefits_due"].sum(), "due"
    columns = [increase_lines({**lines[basis], "benefits_due": due.get(basis, ZERO)}) for basis in lines]
    rows = [[label, *(each[label] for each in columns)] for label in columns[0]]
    title = f"Analysis of increase in reserves, {rollforward.about.opening_date} to {rollforward.date}"
    note = f"Payments are those {payments}, and are shown as a decrease."
    return View(title, [("Line", "text"), *money_columns(*lines)], rows, total=True, note=note)
