"""The valuation: a reserve for each record on every basis."""
