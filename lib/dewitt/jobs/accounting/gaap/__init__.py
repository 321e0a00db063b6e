"""US GAAP: each cohort's liability and deferred profit, from the published valuations and roll-forwards."""

from dewitt.jobs.kind import JobKind
from dewitt.results.tables import GAAP_COHORT, RECORD, Table

_DISCLOSURE = """
    valuation_date:date entity block opening:money opening_locked:money assumption_changes:money issuances:money
    interest:money benefit_payments:money actual_variances:money closing_locked:money
    discount_rate_changes:money closing:money deferred_profit_opening:money deferred_profit_issuances:money
    deferred_profit_interest:money deferred_profit_amortisation:money deferred_profit_remeasurement:money
    deferred_profit_closing:money undiscounted_benefits:money duration:number locked_rate:rate current_rate:rate
    investment_contracts:money premiums:money loss_at_issue:money loss:money loss_cohort_reserve:money
    claim_expenses:money ceded_investment_contracts:money ceded_above_valuation:money ceded_locked:money
    ceded_aoci:money recoverable:money net_liability:money
"""
DISCLOSURE = Table("disclosure", "Disclosure", _DISCLOSURE, headline=())

KIND = JobKind(
    name="gaap",
    command="gaap",
    title="GAAP result",
    summary="US GAAP by cohort: locked-in and current rates, deferred profit and reinsurance.",
    package=__name__,
    sections=("gaap",),
    after=("valuation", "rollforward"),
    reads="results",
    tables=(
        Table(
            "cohorts",
            "GAAP by cohort",
            f"valuation_date:date {GAAP_COHORT} locked:money current:money aoci:money deferred_profit:money "
            "margin:percent accumulated_premiums:unrounded_money accumulated_benefits:unrounded_money "
            "locked_interest loss:money ceded_locked:money ceded_current:money ceded_aoci:money",
        ),
        Table(
            "rollforward",
            "Movement by cohort",
            f"opening_date:date closing_date:date {GAAP_COHORT} balance line amount:money",
        ),
        Table(
            "sales",
            "Premiums and losses at issue",
            f"opening_date:date closing_date:date {GAAP_COHORT} premiums:money new_business:money "
            "loss_at_issue:money",
        ),
        DISCLOSURE,
        Table("departed", "Records that brought a premium and left", RECORD),
    ),
)
