"""The simulation: the book's value on many paths of future mortality."""

from dewitt.jobs.kind import JobKind
from dewitt.results.tables import REJECTS, Table

_DISTRIBUTION = (
    "best_estimate:money mean:money standard_deviation:money p50:money p70:money p95:money p995:money "
    "cte70:money trend_deviation:money chance_deviation:money"
)

KIND = JobKind(
    name="simulation",
    command="simulate",
    title="simulation",
    summary="Longevity risk: the book's value on many paths of trend and chance.",
    package=__name__,
    sections=("simulation",),
    after=("rollforward",),
    tables=(
        Table("summary", "Distribution by block", f"block {_DISTRIBUTION}", headline=()),
        Table("by_entity", "Distribution by entity", f"entity {_DISTRIBUTION}"),
        Table("values", "Each path's value", "path:ordinal block present_value:money expected_value:money"),
        Table(
            "trends",
            "Each path's trend",
            "path:ordinal year:ordinal w1:number w2:number? w3:number? w4:number?",
        ),
        REJECTS,
    ),
)
