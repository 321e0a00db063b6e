"""GAAP in the books. Its balances go under the locked basis."""

from collections.abc import Iterator, Mapping
from datetime import date

import pandas as pd

from dewitt.config.dated import Config
from dewitt.config.ledgers import GAAP_ITEMS
from dewitt.core.findings import Finding
from dewitt.results.balances import KEYS, totals
from dewitt.results.result import Result

Published = Mapping[str, Mapping[date, Result]]
"""By job and date."""


def as_filed(config: Config, results: Published, on: date) -> list[pd.DataFrame]:
    """By KEYS, what GAAP adds to the valuation's `gross` and `ceded`."""
    return []


def marked_for_the_journal(
    config: Config, results: Published, on: date, balances: pd.DataFrame
) -> pd.DataFrame:
    """With `in_journal`, which is false for a basis that serves only to measure the locked one."""
    gaap, settings = config.settings.gaap, config.settings
    left_out = {gaap.current} - {gaap.locked, settings.statement_basis} if gaap else set()
    return balances.assign(in_journal=[str(basis not in left_out).lower() for basis in balances["basis"]])


def gaap_balances(config: Config, results: Published, on: date) -> pd.DataFrame:
    result = config.settings.gaap and results["gaap"].get(on)
    cohorts = [result.table("cohorts").assign(basis=result.about.locked)] if result else []
    table = totals(cohorts, KEYS, ["locked", "current", *GAAP_ITEMS])
    return table.assign(valuation_date=on)[["valuation_date", *table]]


def not_journalled(balances: pd.DataFrame, gaap: pd.DataFrame) -> Iterator[Finding]:
    """What one date's balances hold that the journal leaves out."""
    yield from ()
