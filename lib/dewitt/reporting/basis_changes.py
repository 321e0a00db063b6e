"""A roll-forward's changes of basis, step by step: from what to what, why, and by how much."""

from decimal import Decimal

import pandas as pd

from dewitt.reporting.display import Cell, View, money_columns, text_columns
from dewitt.results.balances import totals
from dewitt.results.lines import STEPS
from dewitt.results.result import Result
from dewitt.results.schemas import ZERO

YEAR_STEPS = "year_basis_steps"
WORDS = ("Change of", "From", "To", "Reason")
_KEYS, _FIGURES = ["entity", "exhibit", "product", "step"], ["amount", "ceded"]


def words_for(rollforward: Result, basis: str, step: str) -> list[str]:
    """The WORDS of one step. A basis that was edited in place has no reason."""
    old, new = rollforward.about.basis_changes.get(basis, {}).get(step, ("", ""))
    reason = rollforward.about.basis_reasons.get(basis, {}).get(step, "None given")
    return [step.capitalize(), old, f"{new}, revised" if new and new == old else new, reason]


def _moved(steps: pd.DataFrame) -> pd.DataFrame:
    return steps[(steps["amount"] != 0) | (steps["ceded"] != 0)]


def exhibit_5a_rows(
    rollforward: Result, basis: str, movements: pd.DataFrame, of_year: pd.DataFrame | None
) -> pd.DataFrame:
    """One basis's steps, with the date on whose in-force they were `measured_at`.

    `movements` are rows of `by_product`, and `of_year` is the table YEAR_STEPS. Where the roll-forward has no measure
    at the year's opening, the steps are those at its own. A step that moves only this year's issues has a row of zeros.
    """
    steps = movements[(movements["basis"] == basis) & movements["line"].isin(list(STEPS))]
    steps = _moved(steps.assign(step=steps["line"].map(STEPS)))
    parts, day, year = [steps], rollforward.about.opening_date, rollforward.about.year_opening
    if of_year is not None and year and basis in year.bases:
        parts, day = [steps.drop(columns=_FIGURES), of_year[of_year["basis"] == basis]], year.date
    return totals(parts, _KEYS, _FIGURES, step=STEPS.values()).assign(measured_at=day)


def _by_step(rollforward: Result, table: str) -> dict[tuple[str, str], Decimal]:
    if table not in rollforward.tables:
        return {}
    return rollforward.table(table).groupby(["basis", "step"])["amount"].sum().to_dict()


def changes_of_basis(rollforward: Result) -> View:
    """For the whole company. It has no rows if no basis changed."""
    about, year = rollforward.about, rollforward.about.year_opening
    in_period, in_year = _by_step(rollforward, "basis_steps"), _by_step(rollforward, YEAR_STEPS)
    year = year if year and year.date != about.opening_date else None
    rows: list[list[Cell]] = []
    for key in ((basis, step) for basis in about.bases for step in STEPS.values()):
        amounts: list[Cell] = [in_period.get(key, ZERO)]
        amounts += [in_year.get(key, ZERO) if key[0] in year.bases else None] if year else []
        if any(amounts):
            rows.append([key[0], *words_for(rollforward, *key), *amounts])
    days = [about.opening_date, *([year.date] if year else [])]
    columns = [*text_columns("Basis", *WORDS), *money_columns(*(f"At {day}" for day in days))]
    note = "The first amount is the movement's. Exhibit 5A has the second, on the year's opening in-force."
    return View("Changes of basis", columns, rows, note=note if year else "")
