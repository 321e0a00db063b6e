"""The table of GAAP's balances that a close publishes."""

from dewitt.results.tables import Table

GAAP_TABLE = Table(
    "gaap",
    "GAAP balances",
    "valuation_date:date basis entity block locked:money current:money deferred_profit:money aoci:money "
    "ceded_locked:money ceded_current:money ceded_aoci:money investment_contracts:money "
    "ceded_investment_contracts:money claim_expenses:money ceded_above_valuation:money",
)
