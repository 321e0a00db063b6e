"""The holdings as a kind of record."""
