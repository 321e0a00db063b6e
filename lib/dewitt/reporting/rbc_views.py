"""Risk-based capital: each entity's charges for the page, and one entity's working for its statement."""

from decimal import Decimal

import pandas as pd

from dewitt.config.settings import ALL
from dewitt.reporting.display import Cell, Formula, View, money_columns, text_columns
from dewitt.reporting.live_sums import address, reference, sums
from dewitt.results.result import Result

_RISKS = {"C-1": "C-1, bonds", "C-2": "C-2, longevity", "C-3": "C-3, interest", "C-4": "C-4, business"}
_NOTE = (
    "These annuities' share of the life formula, before tax. The total is C-4 + sqrt((C-1 + C-3)^2 + C-2^2)."
)
_BASE, _FACTOR, _CHARGE = range(2, 5)


def charges(close: Result) -> View:
    """It has no rows if the close has no risk-based capital."""
    columns = [("Entity", "text"), *money_columns(*_RISKS.values(), "Total")]
    rows = close.table("rbc").groupby("entity", sort=False)["amount"] if "rbc" in close.tables else ()
    title = f"Risk-based capital at {close.date}"
    return View(title, columns, [[entity, *amounts] for entity, amounts in rows], note=_NOTE)


def totals(close: Result) -> list[str]:
    """Each entity's, in words."""
    return [f"{row[-1]:,}" + ("" if row[0] == ALL else f" for {row[0]}") for row in charges(close).rows]


def working(lines: pd.DataFrame, total: Decimal, title: str) -> View:
    """`lines` are one entity's rows of `rbc_working`. Each charge is a formula, so a reader can try another factor."""
    rows: list[list[Cell]] = []
    subtotals: list[int] = []
    for risk, of_risk in lines.groupby("risk", sort=False):
        first = len(rows)
        for place, line in enumerate(of_risk.itertuples(), first):
            # The last line of C-1 is the size factor, which is charged on those above it.
            is_on_charges = risk == "C-1" and first < place == first + len(of_risk) - 1
            [base] = (
                sums(rows, range(first, place), range(_CHARGE, _CHARGE + 1)) if is_on_charges else [line.base]
            )
            charge = Formula(f"ROUND({address(place, _BASE)}*{address(place, _FACTOR)},2)", line.amount)
            rows.append([risk, line.line, base, line.factor, charge])
        subtotals.append(len(rows))
        [charged] = sums(rows, range(first, len(rows)), range(_CHARGE, _CHARGE + 1))
        rows.append([risk, f"Total, {_RISKS[risk]}", None, None, charged])
    bonds, longevity, interest, business = (reference(rows, place, _CHARGE).text for place in subtotals)
    formula = Formula(f"{business}+ROUND(SQRT(({bonds}+{interest})^2+{longevity}^2),2)", total)
    rows.append(["Total", "After covariance", None, None, formula])
    columns = [
        *text_columns("Risk", "Charged on"),
        ("Amount", "money"),
        ("Factor", "fine"),
        ("Charge", "money"),
    ]
    return View(title, columns, rows, True, _NOTE, subtotals)
