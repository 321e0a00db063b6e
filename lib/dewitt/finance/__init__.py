"""Money in time: cash flows and curves. Nothing here knows of annuities."""
