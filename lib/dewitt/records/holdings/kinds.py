"""The holdings and their schedules, as kinds of record."""

from dewitt.records.holdings.columns import COLUMNS, SCHEDULE_COLUMNS
from dewitt.records.kinds import Measure, RecordKind

HOLDINGS = RecordKind(
    "holdings",
    "assets",
    COLUMNS,
    group="kind",
    ids=["asset_id"],
    noun="holding",
    amounts=["book_value"],
    dated_by="maturity_date",
    measure=Measure("book_value", "book value", lambda records: records["book_value"].to_numpy()),
)
SCHEDULES = RecordKind(
    "schedules",
    "assets.schedules",
    SCHEDULE_COLUMNS,
    needs=[["principal"], ["interest"]],
    group="asset_id",
    ids=["asset_id"],
    noun="asset",
    amounts=["principal"],
    dated_by="date",
)
