"""An extract's path, with the files there that the config says are no part of it."""

import glob
import posixpath
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field
from fnmatch import fnmatchcase

from dewitt.files import store
from dewitt.files.locations import Entry, parent_of
from dewitt.files.toml import spelt
from dewitt.records.kinds import RecordKind
from dewitt.sources.delta import LOG, Snapshot, snapshot_of
from dewitt.sources.table_logs import is_log, logs_above, not_its_rows


@dataclass(frozen=True, eq=False)
class Scope:
    root: str
    kind: RecordKind
    others: Collection[str] = ()
    """The config's own files and its output, which may lie among the data."""
    ignore_files: Sequence[str] = ()
    _snapshots: dict[str, Snapshot] = field(default_factory=dict)
    """A Delta table is looked at once, so that every date comes from the same version."""

    @property
    def why_ignored(self) -> str:
        return f"{self.kind.section}.ignore_files names it"

    def relative(self, location: str) -> str:
        return location.removeprefix(f"{self.root.rstrip('/')}/")

    def ignores(self, location: str) -> bool:
        names = self.relative(location).split("/")
        patterns = (posixpath.normpath(each.replace("\\", "/")) for each in self.ignore_files)
        return location != self.root and any(_matches(each.split("/"), names) for each in patterns)

    def how_to_ignore(self, locations: Iterable[str], when: str) -> str:
        """The lines of config, with any patterns that it already has."""
        patterns = [*self.ignore_files, *(glob.escape(self.relative(each)) for each in locations)]
        return f"[{self.kind.section}]\nignore_files = {spelt(patterns)}   # {when}"

    def table_at(self, location: str, entries: Sequence[Entry]) -> Snapshot | None:
        """The Delta table whose log is among a folder's entries, or above the path. Any other log is an error."""
        logs = list(filter(is_log, entries))
        if location == self.root and not logs:
            logs = [log for log in logs_above(location) if not _is_an_export(location)][:1]
        for log in logs:
            if log.name != LOG:
                raise not_its_rows(log)
        if not logs:
            return None
        if (table := parent_of(logs[0].location)) not in self._snapshots:
            self._snapshots[table] = snapshot_of(table)
        return self._snapshots[table]


def _matches(pattern: Sequence[str], names: Sequence[str]) -> bool:
    """Whether it matches the path, or a folder on the way to it. Only ** stands for more than one name."""
    if not pattern or not names:
        return not pattern
    if pattern[0] == "**":
        return _matches(pattern[1:], names) or _matches(pattern, names[1:])
    return fnmatchcase(names[0], pattern[0]) and _matches(pattern[1:], names[1:])


def _is_an_export(location: str) -> bool:
    """A table is made of Parquet, so a CSV that was exported into its folder is no part of it."""
    files = store.files_under(location)
    return bool(files) and not any(file.name.endswith(".parquet") for file in files)
