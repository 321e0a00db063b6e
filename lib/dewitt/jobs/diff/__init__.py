"""The comparison of two valuations or cash-flow tests. It is no part of a quarter, and so declares no `KIND`."""

from dewitt.results.tables import OWNER, Table

SUMMARY = Table("summary", "Changes", f"basis {OWNER} old:money new:money change:money", headline=())

_CHANGE = "figure old:money new:money change:money"
OF_TESTS = (
    Table("summary", "How the tests differ", f"entity {_CHANGE}", headline=()),
    Table("scenarios", "Each segment on each scenario", f"entity segment scenario {_CHANGE}"),
    Table("holdings", "The assets that differ", f"entity segment asset_id {_CHANGE}"),
)
