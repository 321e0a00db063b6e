"""Tables in the shape of the annual statement: Exhibits 5 and 7, and the Analysis of Increase in Reserves."""

from typing import Any

import pandas as pd

from dewitt.reporting.display import View
from dewitt.reporting.views import ZERO, line_totals
from dewitt.results.result import Result

_BAND = 50
_INCREASE = {
    "Reserve at the opening": ["opening"],
    "Tabular considerations": ["new_business"],
    "Tabular interest": ["interest"],
    "Tabular less actual reserve released": ["expected_release", "deaths", "late_deaths"],
    "Increase from change in valuation basis": ["basis_change", "curve_change"],
    "Other increases (net)": ["data_changes", "exits", "entries", "rejects", "unexplained"],
    "Annuity payments": ["benefits"],
    "Reserve at the close": ["closing"],
}


def _rate_label(rate: float, vm22: str) -> str:
    """Rates under VM-22 go in bands of 50 basis points."""
    if pd.isna(rate):
        return "Curve"
    low = round(rate * 10_000) // _BAND * _BAND
    return f"{low / 100:.2f}% to {(low + _BAND - 1) / 100:.2f}%, VM-22 {vm22}" if vm22 else f"{rate:.2%}"


def exhibit(valuation: Result, certain: bool) -> View:
    """Exhibit 7 if `certain`, else Exhibit 5. Each ends with the other's total, and so ties to the valuation."""
    table = valuation.table("exhibit")
    table["rate"] = list(map(_rate_label, table["interest_rate"], table["vm22"]))
    table["mortality"] = table["mortality"].where(table["kind"] != "certain", "")
    here, there = ("Exhibit 7", "Exhibit 5") if certain else ("Exhibit 5", "Exhibit 7")
    figures = ["records", "annual_income", "reserve"]
    rows: list[list[Any]] = []
    for basis in valuation.manifest["bases"]:
        whole = table[table["basis"] == basis]
        own = (whole["kind"] == "certain") == certain
        for (mortality, rate, kind), group in whole[own].groupby(["mortality", "rate", "kind"]):
            years = sorted({group["issue_year"].min(), group["issue_year"].max()})
            rows.append(
                [
                    basis,
                    mortality,
                    rate,
                    "-".join(map(str, years)),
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
    rows = [
        [label, *(sum(lines.loc[own, basis], ZERO) for basis in lines)] for label, own in _INCREASE.items()
    ]
    title = f"Analysis of increase in reserves, {rollforward.manifest['opening_date']} to {rollforward.date}"
    return View(
        title,
        [("Line", "text"), *((basis, "money") for basis in lines)],
        rows,
        total=True,
        note="Payments are those expected, and are shown as a decrease.",
    )
