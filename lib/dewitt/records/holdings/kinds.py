"""The holdings and their schedules, as kinds of record."""

from dewitt.records.holdings.checks import CHECKS, check_flows
from dewitt.records.holdings.columns import COLUMNS, SCHEDULE_COLUMNS
from dewitt.records.holdings.likely import holdings_suspects
from dewitt.records.kinds import Measure, RecordKind

HOLDINGS = RecordKind(
    "holdings",
    "assets",
    COLUMNS,
    needs=[["asset_id"]],
    group="kind",
    ids=["asset_id"],
    noun="holding",
    amounts=["book_value"],
    dated_by="maturity_date",
    has_free_names=True,
    measure=Measure("book_value", "book value", lambda records: records["book_value"].to_numpy()),
    checks=CHECKS,
    follows_from={name: ("kind",) for name in COLUMNS if name != "asset_id"},
    suspects=holdings_suspects,
)
SCHEDULES = RecordKind(
    "schedules",
    "assets.schedules",
    SCHEDULE_COLUMNS,
    needs=[["principal"], ["interest"]],
    ids=["asset_id"],
    noun="asset",
    amounts=["principal"],
    dated_by="date",
    checks=[check_flows],
)
