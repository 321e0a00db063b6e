"""GAAP in the books. It is booked once, under the locked basis, with the figures of the disclosure."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date

import pandas as pd

from dewitt.config.dated import Config
from dewitt.config.settings import ALL
from dewitt.core.errors import listed
from dewitt.core.findings import Code, Finding, finding
from dewitt.jobs.accounting.close.gaap_table import GAAP_TABLE
from dewitt.results.balances import KEYS, above_the_valuation, totals
from dewitt.results.result import Result

Published = Mapping[str, Mapping[date, Result]]
"""By job and date."""
_AMOUNTS = [name for name, column in GAAP_TABLE.columns.items() if column.kind == "money"]
_IN_THE_DISCLOSURE = {
    "closing_locked": "locked",
    "closing": "current",
    "deferred_profit_closing": "deferred_profit",
    "recoverable": "ceded_current",
}


def _result(config: Config, results: Published, on: date) -> Result | None:
    return results["gaap"].get(on) if config.settings.gaap else None


def _is_earlier(result: Result | None) -> bool:
    """Whether it is of release 1.1.0. It is then booked as that release did, since a ledger may hold that journal."""
    return result is not None and "ceded_aoci" not in result.about.tables["cohorts"]


def gaap_balances(config: Config, results: Published, on: date) -> pd.DataFrame:
    result, parts, amounts = _result(config, results, on), [], _AMOUNTS
    if result and _is_earlier(result):
        parts, amounts = [result.table("cohorts")], ["locked", "current", "deferred_profit", "aoci"]
    elif result:
        rows = result.table("disclosure").rename(columns=_IN_THE_DISCLOSURE)
        parts = [rows.assign(aoci=rows["locked"] - rows["current"])]
    entity = {} if config.settings.entity else {"entity": ALL}
    table = totals(
        [each.assign(basis=result and result.about.locked, **entity) for each in parts], KEYS, amounts
    )
    return table.assign(valuation_date=on)[["valuation_date", *table]]


def as_filed(config: Config, results: Published, on: date) -> list[pd.DataFrame]:
    """The rows that take a valuation's balances to those of the disclosure."""
    return [above_the_valuation(gaap_balances(config, results, on))]


def marked_for_the_journal(
    config: Config, results: Published, on: date, balances: pd.DataFrame
) -> pd.DataFrame:
    """With `in_journal`, which is false for a basis that serves only to measure the locked one."""
    settings, left_out = config.settings, set[str | None]()
    if settings.gaap and not _is_earlier(_result(config, results, on)):
        # A treaty's basis is valued at every date, even before the treaty begins or names it.
        of_treaties = (
            each.gaap_locked for dated in settings.by_date.values() for each in dated.treaty.values()
        )
        left_out = {settings.gaap.current, *of_treaties} - {settings.gaap.locked, settings.statement_basis}
    return balances.assign(in_journal=[str(basis not in left_out).lower() for basis in balances["basis"]])


def not_journalled(balances: pd.DataFrame, gaap: pd.DataFrame, signed: Sequence[date]) -> Iterator[Finding]:
    """What the journal of one date's balances leaves out. `signed` has the dates that have ever been signed."""
    adjusted = balances[(balances["in_journal"] == "false") & (balances["adjustments"] != 0)]
    for (on, basis), rows in adjusted.groupby(["valuation_date", "basis"]):
        blocks = listed([f"{each.entity} {each.block}" for each in rows.itertuples()], 5)
        message = (
            f"The adjustments of {sum(rows['adjustments']):,} on {basis} at {on}, for {blocks}, are in the balances "
            "and not in the journal. That books GAAP under gaap.locked alone, so give it any that the ledger needs."
        )
        yield finding(Code.NOT_IN_JOURNAL, message, len(rows))
    if len(gaap) and "ceded_aoci" not in gaap:
        on = gaap["valuation_date"].iloc[0]
        if any(day > on for day in signed):  # to run this date again would make that one stale
            return
        yield finding(
            Code.EARLIER_GAAP,
            f"GAAP at {on} is from an earlier release, and is booked as it was then: beside the current basis, and "
            "with no ceded_aoci. Run that date again, or leave the next date's journal to correct it.",
        )
