"""Tables in the shape of the annual statement: Exhibits 5 and 7, and the Analysis of Increase in Reserves."""

import re
from collections.abc import Mapping
from decimal import Decimal
from typing import Any

import pandas as pd

from dewitt.reporting.display import View
from dewitt.reporting.views import line_totals
from dewitt.results.result import Result
from dewitt.results.schemas import ZERO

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
        "Increase from change in valuation basis": total("basis_change"),
        "Other increases (net)": total(*_OTHER),
        "Annuity payments": ZERO - total("benefits_due"),
        "Reserve at the close": total("closing"),
    }


def rate_label(rate: float, vm22: str) -> str:
    """Rates under VM-22 go in bands of 50 basis points. Any other is shown in full."""
    if pd.isna(rate):
        return "Curve"
    low = round(rate * 1_000_000) // (100 * _BAND) * _BAND
    in_full = re.sub(r"0{1,2}$", "", f"{100 * rate:.4f}")
    return f"{low / 100:.2f}% to {(low + _BAND - 1) / 100:.2f}%, VM-22 {vm22}" if vm22 else f"{in_full}%"


def years_label(years: pd.Series) -> str:
    return "-".join(map(str, sorted({years.min(), years.max()}))) if years.notna().any() else "unknown"


def exhibit(valuation: Result, certain: bool) -> View:
    """Exhibit 7 if `certain`, else Exhibit 5. Each ends with the other's total, and so ties to the valuation."""
    table = valuation.table("exhibit")
    table["rate"] = list(map(rate_label, table["interest_rate"], table["vm22"]))
    table["mortality"] = table["mortality"].where(table["kind"] != "certain", "")
    here, there = ("Exhibit 7", "Exhibit 5") if certain else ("Exhibit 5", "Exhibit 7")
    figures = ["records", "annual_income", "reserve"]
    rows: list[list[Any]] = []
    for basis in valuation.manifest["bases"]:
        whole = table[table["basis"] == basis]
        own = (whole["kind"] == "certain") == certain
        for (mortality, rate, kind), group in whole[own].groupby(["mortality", "rate", "kind"]):
            rows.append(
                [
                    basis,
                    mortality,
                    rate,
                    years_label(group["issue_year"]),
                    kind.capitalize(),
                    *(group[name].sum() for name in figures),
                ]
            )
        for label, part in (
            (f"Total, {here}", whole[own]),
            (f"Total, {there}", whole[~own]),
            ("Total reserve", whole),
        ):
            rows.append([basis, label, "", "", "", *(part[name].sum() for name in figures)])
    columns = [(header, "text") for header in ("Basis", "Table", "Rate", "Issue years", "Kind")]
    title = f"{here}: {'annuities certain' if certain else 'life-contingent annuities'} at {valuation.date}"
    return View(
        title,
        [*columns, ("Records", "count"), ("Annual income", "money"), ("Reserve", "money")],
        rows,
        subtotals={place for place, row in enumerate(rows) if not row[2]},
    )


def analysis_of_increase(rollforward: Result) -> View:
    lines = line_totals(rollforward)
    # Release 1 worked out only the benefits that were expected.
    is_known = "mortality_result" in rollforward.tables
    due = (
        rollforward.table("mortality_result").groupby("basis")["benefits_due"].sum()
        if is_known
        else -lines.loc["benefits"]
    )
    columns = [increase_lines({**lines[basis], "benefits_due": due.get(basis, ZERO)}) for basis in lines]
    rows = [[label, *(each[label] for each in columns)] for label in columns[0]]
    title = f"Analysis of increase in reserves, {rollforward.manifest['opening_date']} to {rollforward.date}"
    return View(
        title,
        [("Line", "text"), *((basis, "money") for basis in lines)],
        rows,
        total=True,
        note=f"Payments are {'those due' if is_known else 'those expected'}, and are shown as a decrease.",
    )
