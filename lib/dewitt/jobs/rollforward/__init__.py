"""The roll-forward: why the reserve moved from each valuation date to the next, line by line."""

from dewitt.jobs.kind import JobKind, Total
from dewitt.jobs.rollforward.gaap_tables import GAAP_TABLES
from dewitt.results.tables import GROUP, OWNER, RECORD, REJECTS, Table

_PERIOD = "opening_date:date closing_date:date"
_MOVED = "records:count amount:money"

MOVEMENTS = Table(
    "movements", "Each record's movements", f"{_PERIOD} {RECORD} basis {OWNER} line {_MOVED}", is_parquet=True
)

KIND = JobKind(
    name="rollforward",
    command="rollforward",
    title="roll-forward",
    summary="Why the reserve moved from each valuation date to the next.",
    package=__name__,
    after=("valuation",),
    total=Total("summary", "amount", "line == 'closing'"),
    tables=(
        Table(
            "summary",
            "Movement",
            f"{_PERIOD} basis {OWNER} line {_MOVED} records_affected:count",
            headline=("basis", "line"),
        ),
        MOVEMENTS,
        Table("largest", "Largest movements", f"basis line {RECORD} {OWNER} {_MOVED}"),
        Table("exits_and_entries", "Exits, entries and rejects", f"basis line {RECORD} {OWNER} {_MOVED}"),
        Table("basis_steps", "Steps of a change of basis", f"basis {OWNER} step amount:money reason"),
        Table(
            "year_basis_steps",
            "Change of basis on the year's opening in-force",
            "year_opening:date basis entity product exhibit step amount:money ceded:money",
        ),
        Table("by_cohort", "Movement by cohort", f"basis {GROUP} line {_MOVED}"),
        Table(
            "by_product", "Movement by product", "basis entity product exhibit line amount:money ceded:money"
        ),
        Table("claims", "Death claims", f"{RECORD} {OWNER} death_date:date amount:money"),
        Table(
            "overpayments",
            "Payments made after a late death",
            f"{RECORD} {OWNER} death_date:date amount:money taken_from_refund:money may_be_guaranteed",
        ),
        Table(
            "mortality_result",
            "Mortality result",
            f"basis {OWNER} expected_benefits:money benefits_due:money expected_release:money deaths:money "
            "late_deaths:money gain:money claims:money",
        ),
        Table("ceded", "Movement of ceded reserves", f"{_PERIOD} basis treaty line amount:money"),
        *GAAP_TABLES,
        REJECTS,
    ),
)
