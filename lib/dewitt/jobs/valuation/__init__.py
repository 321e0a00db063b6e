"""The valuation: a reserve for each record on every basis, and their sums."""

from dewitt.jobs.kind import JobKind, Total
from dewitt.results.tables import GAAP_COHORT, GROUP, RECORD, REJECTS, Table

_HELD = "records:count annual_income:money reserve:money"
_BASIS = "kind mortality interest_rate:rate vm22 issue_year:ordinal"

RESERVES = Table(
    "reserves",
    "Each record's reserves",
    f"valuation_date:date {RECORD} {GROUP} basis mortality interest_rate:rate annual_income:money reserve:money",
    is_parquet=True,
)

KIND = JobKind(
    name="valuation",
    command="value",
    title="valuation",
    summary="Reserves by record, and by block, cohort and valuation date.",
    package=__name__,
    after=("vm22",),
    needs=lambda config, on: ["vm22"] if config.at(on).vm22_bases else [],
    has_dated_terms=True,
    total=Total("summary", "reserve"),
    tables=(
        RESERVES,
        Table(
            "summary",
            "Reserves",
            f"valuation_date:date basis {GROUP} {_HELD} single_payments:money",
            headline=("basis", "block"),
        ),
        Table("exhibit", "Reserves by table and rate", f"basis {_BASIS} {_HELD}"),
        Table("exhibit_detail", "Reserves by product", f"basis entity product {_BASIS} {_HELD} ceded:money"),
        Table(
            "ceded",
            "Ceded reserves",
            f"valuation_date:date basis treaty kind {GROUP} records:count ceded:money",
        ),
        Table(
            "vm22_shares",
            "Shares of the VM-22 reserve",
            "entity segment records:count formulaic:money present_value:money minimum:money reserve:money",
        ),
        Table(
            "gaap_cohorts",
            "GAAP cohorts",
            f"{GAAP_COHORT} kind locked_interest locked:money current:money undiscounted_benefits:money "
            "duration:number locked_rate:rate current_rate:rate ceded:money ceded_locked:money ceded_current:money",
        ),
        REJECTS,
    ),
)
