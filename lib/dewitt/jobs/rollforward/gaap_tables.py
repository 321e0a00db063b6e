"""The tables that a roll-forward publishes for GAAP."""

from dewitt.results.tables import GAAP_COHORT, RECORD, Table

GAAP_TABLES = (
    Table(
        "gaap_lines",
        "Movement of GAAP cohorts",
        f"{GAAP_COHORT} kind basis_change:money new_business:money interest:money benefits_due:money "
        "closing:money interest_change:money own_rate_change:money",
    ),
    Table(
        "gaap_cash",
        "Cash of GAAP cohorts",
        f"{GAAP_COHORT} kind locked_interest day:ordinal benefits:unrounded_money premiums:unrounded_money",
    ),
    Table(
        "gaap_changes",
        "Records that joined or left a GAAP cohort",
        f"{RECORD} {GAAP_COHORT} locked_interest change issue_day:ordinal premium:unrounded_money "
        "reserve:money",
    ),
)
