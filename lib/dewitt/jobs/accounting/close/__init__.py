"""The close: net balances, the journal and the controls, from everything else that is published."""

from dewitt.jobs.kind import JobKind, Total
from dewitt.results.tables import Table

_KEYS = "valuation_date:date basis entity block"

KIND = JobKind(
    name="close",
    command="close",
    title="close",
    summary="Net balances, the journal, the controls, and each entity's statement.",
    package=__name__,
    sections=("close",),
    after=("gaap",),
    reads="results",
    follows_results=True,
    total=Total("balances", "net"),
    tables=(
        Table(
            "balances",
            "Balances",
            f"{_KEYS} gross:money adjustments:money ceded:money net:money",
            headline=(),
        ),
        Table(
            "gaap", "GAAP balances", f"{_KEYS} locked:money current:money deferred_profit:money aoci:money"
        ),
        Table("year_to_date", "Movement in the year", "basis entity block line amount:money"),
        Table("journal", "Journal", f"{_KEYS} item account debit:money credit:money"),
        Table("controls", "Controls", "control expected found passed", headline=()),
        Table("adjustments", "Adjustments", f"{_KEYS} amount:money reason prepared_by approved_by"),
    ),
)
