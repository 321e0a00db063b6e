"""The close: net balances, the journal and the controls, from everything else that is published."""

from dewitt.jobs.accounting.close.gaap_table import GAAP_TABLE
from dewitt.jobs.kind import JobKind, Total
from dewitt.results.tables import Table

_KEYS = "valuation_date:date basis entity block"
_ENTRIES = f"{_KEYS} item account debit:money credit:money"

KIND = JobKind(
    name="close",
    command="close",
    title="close",
    summary="Net balances, the journal, the controls, and each entity's statement.",
    package=__name__,
    sections=("close",),
    after=("gaap", "adequacy", "movement"),
    reads="results",
    follows_results=True,
    total=Total("balances", "net"),
    tables=(
        Table(
            "balances",
            "Balances",
            f"{_KEYS} gross:money adjustments:money ceded:money net:money in_journal",
            headline=(),
        ),
        GAAP_TABLE,
        Table("year_to_date", "Movement in the year", "basis entity block line amount:money"),
        Table("journal", "Journal", _ENTRIES),
        Table("correction", "Correction of the signed journal", _ENTRIES),
        Table(
            "opening",
            "Balances that the journal opens from",
            "opening_date:date basis entity block gross:money adjustments:money ceded:money "
            "deferred_profit:money aoci:money ceded_aoci:money",
        ),
        Table("controls", "Controls", "control expected found passed", headline=()),
        Table(
            "adjustments", "Adjustments", f"{_KEYS} amount:money ceded:money reason prepared_by approved_by"
        ),
        Table("rbc", "Risk-based capital", "entity risk amount:money"),
        Table(
            "rbc_working",
            "How risk-based capital is made up",
            "entity risk line base:money factor:factor amount:money",
        ),
    ),
)
