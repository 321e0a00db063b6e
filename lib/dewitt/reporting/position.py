"""Where the reserves stand at a date, gross and net, and the few reasons for their move that a board is given."""

from decimal import Decimal

import pandas as pd

from dewitt.config.settings import ALL
from dewitt.reporting.display import View
from dewitt.reporting.quarter import Quarter
from dewitt.reporting.views import line_totals
from dewitt.results.lines import LINES
from dewitt.results.result import Result, has_entities

KEYS = ["entity", "block", "cohort"]
BALANCES = ["gross", "adjustments", "ceded"]
_BY_DEATH = ["expected_release", "deaths", "late_deaths"]
_MOST_REASONS = 6


def in_cents(amounts: pd.Series) -> pd.Series:
    return pd.Series([int(100 * amount) for amount in amounts], amounts.index, "int64")


def owned(table: pd.DataFrame, result: Result) -> pd.DataFrame:
    """A table with an entity, even where its result has none."""
    return table if has_entities(result) else table.assign(entity=ALL)


def position(quarter: Quarter, valuation: Result) -> pd.DataFrame:
    """By basis and KEYS: the records, and the BALANCES in cents.

    `ceded` is the credit taken. Adjustments come from the date's close, and belong to no cohort.
    """
    keys, figures, summary = ["basis", *KEYS], ["records", *BALANCES], owned(valuation.table(), valuation)
    parts = [summary[[*keys, "records"]].assign(gross=in_cents(summary["reserve"]))]
    if "ceded" in valuation.tables:
        credit = owned(valuation.table("ceded"), valuation).query("kind != 'modco'")
        parts.append(credit[keys].assign(ceded=in_cents(credit["ceded"])))
    if close := quarter.close_of(valuation):
        adjusted = close.table("balances").query("adjustments != 0").assign(cohort="(adjustments)")
        parts.append(adjusted[keys].assign(adjustments=in_cents(adjusted["adjustments"])))
    tables = [part.reindex(columns=[*keys, *figures], fill_value=0) for part in parts]
    return pd.concat(tables).groupby(keys, as_index=False)[figures].sum()


def balances_by_basis(quarter: Quarter, valuation: Result) -> pd.DataFrame:
    """The BALANCES and the `net`, as amounts."""
    cents = position(quarter, valuation).groupby("basis")[BALANCES].sum()
    cents = cents.reindex(valuation.manifest["bases"], fill_value=0)
    cents["net"] = cents["gross"] + cents["adjustments"] - cents["ceded"]
    return cents.map(lambda each: Decimal(int(each)).scaleb(-2))


def gross_and_net(quarter: Quarter, valuation: Result) -> View:
    table = balances_by_basis(quarter, valuation)
    columns = [("Basis", "text"), *((name.capitalize(), "money") for name in table)]
    note = "" if quarter.close_of(valuation) else "The date is not closed, so there are no adjustments."
    return View(f"Gross and net at {valuation.date}", columns, list(table.itertuples(name=None)), note=note)


def reasons(rollforward: Result) -> View:
    """Why the first basis moved, largest first."""
    basis = rollforward.manifest["bases"][0]
    lines = line_totals(rollforward)[basis].drop(["opening", "closing"])
    amounts = {LINES[line]: amount for line, amount in lines.drop(_BY_DEATH).items()}
    amounts["Deaths, against those expected"] = sum(lines[_BY_DEATH])
    rows = sorted(
        ((name, amount) for name, amount in amounts.items() if amount), key=lambda row: -abs(row[1])
    )
    if len(rows) > _MOST_REASONS:
        rows[_MOST_REASONS - 1 :] = [
            ("Everything else", sum(amount for _, amount in rows[_MOST_REASONS - 1 :]))
        ]
    return View(
        f"Why the gross reserve on {basis} moved, {rollforward.manifest['opening_date']} to {rollforward.date}",
        [("Reason", "text"), ("Amount", "money")],
        [*rows, ("Change", sum(lines))],
        total=True,
    )
