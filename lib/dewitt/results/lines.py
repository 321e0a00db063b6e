"""The lines of each roll-forward, in their order, with the names that people read."""

LINES = {
    "opening": "Opening reserve",
    "opening_correction": "Correction of the opening",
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
    "vm22_change": "Change in VM-22 excess",
    "closing": "Closing reserve",
}
STEPS = {f"{step}_change": step for step in ("mortality", "interest", "other")}
"""The parts of a change of basis, by their names among the memos."""
MEMOS = ("cession_change", "benefits_due", "claims", "past_table", *STEPS)
"""Figures that are kept beside the lines. `past_table` is the unexplained of lives who have outlived their table."""
CEDED_LINES = (*list(LINES)[:-1], "cession_change", "closing")

# The two roll-forwards of US GAAP.
BENEFIT_LINES = {
    "opening": "Balance at the opening",
    "opening_locked": "Opening balance at the locked-in rates",
    "assumption_changes": "Changes in cash flow assumptions",
    "issuances": "Issuances",
    "interest": "Interest accrual",
    "benefit_payments": "Benefit payments",
    "actual_variances": "Actual variances from expected experience",
    "closing_locked": "Closing balance at the locked-in rates",
    "discount_rate_changes": "Changes in discount rate assumptions",
    "closing": "Liability for future policy benefits",
}
DEFERRED_PROFIT_LINES = {
    "opening": "Deferred profit at the opening",
    "issuances": "Profit deferred on issuances",
    "interest": "Interest on deferred profit",
    "amortisation": "Amortisation",
    "remeasurement": "Remeasurement",
    "closing": "Deferred profit liability",
}
