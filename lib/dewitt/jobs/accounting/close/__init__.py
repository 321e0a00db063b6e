"""The close: balances net of reinsurance, the year to date, the journal and the controls."""
