"""Where the reserves stand at a date, gross and net, and the few reasons for their move that a board is given."""

from decimal import Decimal

import pandas as pd

from dewitt.reporting.display import View, money_columns
from dewitt.reporting.quarter import Quarter
from dewitt.reporting.views import line_totals
from dewitt.results.balances import KEYS, above_the_valuation, net_balances, valued_rows
from dewitt.results.lines import LINES
from dewitt.results.result import Result
from dewitt.results.schemas import ZERO

_BY_DEATH = ["expected_release", "deaths", "late_deaths"]
_MOST_REASONS = 6


def balance_rows(quarter: Quarter, valuation: Result) -> list[pd.DataFrame]:
    """The valuation's rows, and what its close adds to them, which belongs to no cohort."""
    parts = valued_rows(valuation)
    if close := quarter.close_of(valuation):
        adjusted = close.table("balances").query("adjustments != 0")
        parts.append(adjusted[[*KEYS, "adjustments"]].assign(cohort="(adjustments)"))
        if "ceded" in (estimated := close.table("adjustments")):  # a close of 1.1.0 ceded no adjustment
            parts.append(estimated.query("ceded != 0")[[*KEYS, "ceded"]].assign(cohort="(adjustments)"))
        if "gaap" in close.tables:
            parts.append(above_the_valuation(close.table("gaap")).assign(cohort="(adjustments)"))
    return parts


def balances_by_basis(quarter: Quarter, valuation: Result) -> pd.DataFrame:
    bases = valuation.about.bases
    table = net_balances(balance_rows(quarter, valuation), ["basis"], bases)
    return table.set_index("basis").reindex(bases, fill_value=ZERO)


def gross_and_net(quarter: Quarter, valuation: Result) -> View:
    table = balances_by_basis(quarter, valuation)
    columns = [("Basis", "text"), *money_columns(*table.columns.str.capitalize())]
    note = "" if quarter.close_of(valuation) else "The date is not closed, so there are no adjustments."
    return View(f"Gross and net at {valuation.date}", columns, list(table.itertuples(name=None)), note=note)


def reasons(rollforward: Result) -> tuple[str, dict[str, Decimal]]:
    """A title, and why the first basis moved: the largest reason first, and their sum last."""
    basis = rollforward.about.bases[0]
    lines = line_totals(rollforward)[basis].drop(["opening", "closing"])
    amounts = {LINES[line]: amount for line, amount in lines.drop(_BY_DEATH).items()}
    amounts["Deaths, against those expected"] = sum(lines[_BY_DEATH])
    rows = sorted((row for row in amounts.items() if row[1]), key=lambda row: -abs(row[1]))
    if len(rows) > _MOST_REASONS:
        smallest = slice(_MOST_REASONS - 1, None)
        rows[smallest] = [("Everything else", sum(amount for _, amount in rows[smallest]))]
    period = f"{rollforward.about.opening_date} to {rollforward.date}"
    return f"Why the gross reserve on {basis} moved, {period}", dict(rows) | {"Change": sum(lines, ZERO)}
