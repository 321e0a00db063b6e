"""List the files of an extract, and account for all that lies among them."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from datetime import date

from dewitt.core.findings import Unused
from dewitt.files import store
from dewitt.files.locations import Entry, shown
from dewitt.sources.delta import LiveFile, Snapshot
from dewitt.sources.scope import Scope
from dewitt.sources.table_logs import refuse_half_copied, refuse_unfinished, replaced_files

NOT_DATA = re.compile(r"(?i)read_?me(\..*)?|.*\.(md|pdf|docx?|json|toml|log|crc)")
DATA = re.compile(r"(?i).*\.(csv|tsv|psv|txt|dat|gz|zip|parquet|xls[xmb]?|ods)")
_SET_ASIDE = re.compile(r"(?i)old|backup|bak|archive|copy|prev|prior|te?mp|draft")


@dataclass
class Listing:
    scope: Scope
    as_of: date | None
    """It picks the files of a Delta table that is partitioned by date."""
    files: list[Entry] = field(default_factory=list)
    versions: dict[str, int] = field(default_factory=dict)
    live: dict[str, LiveFile] = field(default_factory=dict)
    unused: list[Unused] = field(default_factory=list)
    strays: list[Entry] = field(default_factory=list)
    """The unused files and folders that no setting accounts for, and that may hold records."""

    def add(self, top: Entry) -> None:
        entries = store.children(top.location)
        if table := self.scope.table_at(top.location, entries):
            self._add_live(table, top.location)
        elif top.is_folder:
            self._add_entries(entries)
        else:
            self.files.append(top)

    def _add_entries(self, entries: Sequence[Entry]) -> None:
        refuse_unfinished(entries)
        refuse_half_copied(entries)
        replaced = replaced_files(entries)
        for entry in entries:
            name = entry.name
            if name in replaced:
                self.pass_over(entry, "a later write replaced it", in_doubt=False)
            elif self.scope.ignores(entry.location):
                self.pass_over(entry, self.scope.why_ignored)
            elif store.is_hidden(name) and (entry.is_folder or not is_late_file(name)):
                self.pass_over(entry, "its name marks it as hidden")
            elif entry.is_folder:
                self.add(entry)
            elif entry.location in self.scope.others or NOT_DATA.fullmatch(name):
                self.pass_over(entry, "it is no kind of file that records are read from")
            else:
                self.files.append(entry)

    def _add_live(self, table: Snapshot, location: str) -> None:
        """Within a Delta table, its log says which files hold records, and their names do not."""
        live = table.files_under(location, self.as_of)
        self.files += [file.entry for file in live]
        self.live |= {file.entry.location: file for file in live}
        self.versions[table.table] = table.version
        reason = f"only the files of Delta version {table.version} count"
        self.unused.append(Unused("folder", shown(table.table), reason))

    def pass_over(self, entry: Entry, reason: str, in_doubt: bool = True) -> None:
        if entry.location in self.scope.others:
            reason = "the config names it for another purpose"
        elif self.scope.ignores(entry.location):
            reason = self.scope.why_ignored
        elif in_doubt:
            self.strays.append(entry)
        self.unused.append(Unused("folder" if entry.is_folder else "file", shown(entry.location), reason))


def is_late_file(name: str) -> bool:
    """Whether it is a name such as _late.csv, which Spark passes over, and which people give to records."""
    return (
        name.startswith("_")
        and "=" not in name
        and bool(DATA.fullmatch(name))
        and not _SET_ASIDE.search(name)
    )


def listing_of(scope: Scope, folders: Collection[str], as_of: date | None) -> Listing:
    listing = Listing(scope, as_of)
    for entry in filter(None, map(store.status, folders)):
        listing.add(entry)
    return listing
