"""The comparison of two valuations. It is no part of a quarter, and so declares no `KIND`."""

from dewitt.results.tables import OWNER, Table

SUMMARY = Table("summary", "Changes", f"basis {OWNER} old:money new:money change:money", headline=())
