"""Where the reserves stand at a date, gross and net, and the few reasons for their move that a board is given."""

from collections.abc import Mapping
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
_MOST_REASONS = 7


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


def balances_on(quarter: Quarter, valuation: Result | None, basis: str) -> dict[str, Decimal]:
    """Empty if there is no such valuation, or it lacks the basis."""
    if valuation is None or basis not in valuation.about.bases:
        return {}
    return balances_by_basis(quarter, valuation).loc[basis].to_dict()


def opening_of(quarter: Quarter, valuation: Result) -> Result | None:
    """The valuation that its roll-forward opens from. With no roll-forward, the one before it."""
    valuations = quarter.results["valuation"]
    if rollforward := quarter.results["rollforward"].get(valuation.date):
        return valuations.get(rollforward.about.dates[0])
    return next((each for day, each in reversed(valuations.items()) if day < valuation.date), None)


def reasons(rollforward: Result) -> tuple[str, dict[str, Decimal]]:
    """A title, and why the first basis moved: the largest reason first, and their sum last."""
    basis, period = rollforward.about.bases[0], f"{rollforward.about.opening_date} to {rollforward.date}"
    return f"Why the gross reserve on {basis} moved, {period}", _largest_first(_lines(rollforward, basis))


def net_reasons(
    rollforward: Result, basis: str, now: Mapping[str, Decimal], then: Mapping[str, Decimal]
) -> tuple[str, dict[str, Decimal]]:
    """As `reasons`, for the net reserve between two of `balances_on`. Where its opening is not known, for the gross."""
    if not (then and basis in rollforward.about.bases):
        return reasons(rollforward)
    amounts = _lines(rollforward, basis)
    amounts |= {
        "Outside the roll-forward": now["gross"] - then["gross"] - sum(amounts.values()),
        "Change in adjustments": now["adjustments"] - then["adjustments"],
        "Change in reinsurance": then["ceded"] - now["ceded"],
    }
    return f"Why the net reserve moved since {rollforward.about.opening_date}", _largest_first(amounts)


def _lines(rollforward: Result, basis: str) -> dict[str, Decimal]:
    lines = line_totals(rollforward)[basis].drop(["opening", "closing"])
    amounts = {LINES[line]: amount for line, amount in lines.drop(_BY_DEATH).items()}
    return amounts | {"Deaths, against those expected": sum(lines[_BY_DEATH], ZERO)}


def _largest_first(amounts: Mapping[str, Decimal]) -> dict[str, Decimal]:
    rows = sorted((row for row in amounts.items() if row[1]), key=lambda row: -abs(row[1]))
    if len(rows) > _MOST_REASONS:
        smallest = slice(_MOST_REASONS - 1, None)
        rows[smallest] = [("Everything else", sum((amount for _, amount in rows[smallest]), ZERO))]
    return dict(rows) | {"Change": sum(amounts.values(), ZERO)}
