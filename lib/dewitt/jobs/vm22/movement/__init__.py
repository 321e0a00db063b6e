"""Why the VM-22 reserve moved. It is a result of its own, so that nothing in it can hold up the reserve."""

from dewitt.jobs.kind import JobKind, Total
from dewitt.results.tables import Table

STEPS = ("time", "inforce", "holdings", "assumptions", "scenarios", "method")

KIND = JobKind(
    name="movement",
    command="movement",
    title="VM-22 movement",
    summary="Why the VM-22 reserve moved: time, the in-force, the holdings, the assumptions and the scenarios.",
    package=__name__,
    after=("vm22", "gaap"),
    reads="results",
    follows_results=True,
    total=Total("summary", "amount", "step == 'closing'"),
    tables=(
        Table(
            "summary",
            "Why the VM-22 reserve moved",
            "opening_date:date closing_date:date entity step amount:money",
            headline=("step",),
        ),
    ),
)
