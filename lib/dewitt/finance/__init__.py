"""Money in time: cash flows, curves and paths of rates. Nothing here knows of annuities."""
