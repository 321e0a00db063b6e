"""The kinds of record that the finance team supplies, each in a small file that the config names."""

from collections.abc import Iterable

from dewitt.config.inputs import Inputs
from dewitt.config.settings import ALL, Settings
from dewitt.core.errors import listed
from dewitt.core.findings import InputAudit
from dewitt.files.columns import Column
from dewitt.files.other_sheets import split_sheet
from dewitt.files.store import MEGABYTE
from dewitt.records.kinds import RecordKind, by_name
from dewitt.records.small_files import Record, read_records

GAAP_ITEMS = ("deferred_profit", "aoci", "ceded_aoci")
ITEMS = ("gross", "adjustments", "ceded", *GAAP_ITEMS)
_LIMIT = 10 * MEGABYTE


def money_column(name: str, required: bool = True, signed: bool = True) -> Column:
    """A spreadsheet's arithmetic may leave a trace below zero, or beyond the cents, which does no harm."""
    low, hint = (
        (-1e13, "is not an amount in whole cents")
        if signed
        else (-0.005, "is negative, or not in whole cents")
    )
    return Column(name, "number", required=required, low=low, high=1e13, cents=True, percent=True, hint=hint)


def _one_of(name: str, choices: Iterable[str], required: bool = True) -> Column:
    return Column(name, "word", words={each: each for each in choices}, required=required)


def _entity(settings: Settings) -> Column:
    """Where the config has no entities, every row is of the one called all."""
    return Column("entity", "text", required=bool(settings.entity), default=ALL)


_BLOCK = Column("block", "text", required=True)


def adjustments(settings: Settings) -> RecordKind:
    columns = by_name(
        Column("valuation_date", "date", required=True),
        _one_of("basis", settings.basis),
        _entity(settings),
        _BLOCK,
        Column("reason", "text", required=True),
        money_column("amount"),
        Column("prepared_by", "text", default="", lenient=True),
        Column("approved_by", "text", default="", lenient=True),
    )
    return RecordKind("adjustments", "close", columns)


def payments(settings: Settings) -> RecordKind:
    columns = by_name(
        Column("period_end", "date", required=True), _entity(settings), _BLOCK, money_column("amount")
    )
    return RecordKind("payments", "close", columns)


def accounts(settings: Settings) -> RecordKind:
    columns = by_name(
        _one_of("basis", settings.basis, required=False),
        _one_of("item", ITEMS),
        Column("debit", "text", required=True),
        Column("credit", "text", required=True),
    )
    return RecordKind("accounts", "close", columns, key=("basis", "item"))


def gaap_opening(settings: Settings, cohort_by: Iterable[str]) -> RecordKind:
    columns = by_name(
        _entity(settings),
        _BLOCK,
        Column("issue_year", "number", whole=True, hint="is not a year"),
        Column("cohort", "text"),
        *(Column(name, "text", required=True) for name in cohort_by),
        money_column("deferred_profit", signed=False),
    )
    key = [name for name in columns if name != "deferred_profit"]
    return RecordKind("deferred profit", "gaap", columns, needs=[("issue_year", "cohort")], key=key)


def read_ledger(
    kind: RecordKind, setting: str, path: str, settings: Settings, inputs: Inputs
) -> tuple[list[Record], InputAudit]:
    """`setting` is the key that names the file."""
    data = inputs.read(split_sheet(path)[0], f"file of {kind.name}", _LIMIT)
    records, audit = read_records(kind, data, path, setting)
    inputs.note([audit])
    for record in records:
        _check_against_config(record, settings)
    return records, audit


def _check_against_config(record: Record, settings: Settings) -> None:
    if not settings.entity and (entity := record.values.get("entity")) not in (None, ALL):
        raise record.error(
            f"entity is '{entity}', and the config has no entity. Name its in-force column there."
        )
    dates = settings.valuation_dates
    for name in record.values.keys() & {"valuation_date", "period_end"}:
        # A date outside the config's may be that of another year.
        if dates[0] < record[name] < dates[-1] and record[name] not in dates:
            raise record.error(
                f"{name} is {record[name]}, which is none of the valuation dates: {listed(dates, 40)}."
            )
