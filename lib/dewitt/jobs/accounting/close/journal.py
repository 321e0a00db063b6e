"""The debits and credits that take a ledger from one set of balances to another."""

from datetime import date

import pandas as pd

from dewitt.config.dated import Config
from dewitt.config.ledgers import ITEMS
from dewitt.results.balances import KEYS, in_journal, negated, totals
from dewitt.results.schemas import ZERO

_ACCOUNTS = {
    "gross": ("Increase in reserves", "Reserves"),
    "adjustments": ("Increase in reserves", "Reserve adjustments"),
    "ceded": ("Reserve credit for reinsurance", "Increase in ceded reserves"),
    "deferred_profit": ("Change in deferred profit", "Deferred profit liability"),
    "aoci": ("Reserves: effect of current rates", "Other comprehensive income"),
    "ceded_aoci": ("Other comprehensive income", "Reinsurance recoverable: effect of current rates"),
}
"""What an increase debits and credits, where the config names no accounts."""


def journal(config: Config, on: date, booked: list[pd.DataFrame], held: list[pd.DataFrame]) -> pd.DataFrame:
    """Book the balances that are now `held`, less those that the ledger has already `booked`."""
    reversals = [negated(in_journal(table), ITEMS) for table in booked]
    changes = totals([*map(in_journal, held), *reversals], KEYS, ITEMS, basis=config.settings.basis)
    named, entries = config.ledgers.ledger_accounts, []
    for basis, entity, block, *amounts in changes.itertuples(index=False):
        for item, change in zip(ITEMS, amounts, strict=True):
            if change:
                accounts = named.get((basis, item)) or named.get((None, item)) or _ACCOUNTS[item]
                debit, credit = accounts if change > 0 else accounts[::-1]
                keys = (on, basis, entity, block, item)
                entries += [(*keys, debit, abs(change), ZERO), (*keys, credit, ZERO, abs(change))]
    return pd.DataFrame(entries, columns=["valuation_date", *KEYS, "item", "account", "debit", "credit"])
