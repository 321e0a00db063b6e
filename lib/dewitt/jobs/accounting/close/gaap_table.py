"""The table of GAAP's balances that a close publishes."""

from dewitt.results.tables import Table

GAAP_TABLE = Table(
    "gaap",
    "GAAP balances",
    "valuation_date:date basis entity block locked:money current:money deferred_profit:money aoci:money",
)
