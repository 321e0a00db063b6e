"""The lines of a roll-forward, in their order, with the names that people read."""

LINES = {
    "opening": "Opening reserve",
    "basis_change": "Change of basis",
    "new_business": "New business",
    "interest": "Interest",
    "benefits": "Expected benefits",
    "expected_release": "Expected release by death",
    "deaths": "Actual deaths",
    "late_deaths": "Late and reversed deaths",
    "data_changes": "Data changes",
    "exits": "Exits",
    "entries": "Entries",
    "rejects": "Rejects",
    "curve_change": "Change of curve",
    "unexplained": "Unexplained",
    "closing": "Closing reserve",
}
