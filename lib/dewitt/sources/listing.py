"""List the files of an extract, and account for all that lies among them."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field

from dewitt.files import store
from dewitt.files.locations import Entry, is_within, shown
from dewitt.findings import Unused
from dewitt.sources.delta import LiveFile, Snapshot
from dewitt.sources.table_logs import is_log, refuse_half_copied, refuse_unfinished, replaced_files

_NOT_DATA = (".md", ".pdf", ".doc", ".docx", ".json", ".toml", ".log", ".crc")
_DATA = re.compile(r"(?i).*\.(csv|tsv|psv|txt|dat|gz|zip|parquet|xls[xmb]?|ods)")
_OTHER_DATA = re.compile(r"(?i)(?!_?manifest\.json).*\.(jsonl?|orc|avro|sas7bdat|xml)")
_SET_ASIDE = re.compile(r"(?i)old|backup|bak|archive|copy|prev|prior|te?mp|draft")


@dataclass
class Listing:
    others: Collection[str]
    files: list[Entry] = field(default_factory=list)
    logs: list[Entry] = field(default_factory=list)
    unused: list[Unused] = field(default_factory=list)
    doubtful: list[str] = field(default_factory=list)
    """Those of the unused that may hold records."""

    def add_folder(self, folder: str) -> None:
        entries = store.children(folder)
        refuse_unfinished(entries)
        refuse_half_copied(entries)
        replaced = replaced_files(entries)
        for entry in entries:
            name = entry.name
            if is_log(entry):
                self.logs.append(entry)
            elif name in replaced:
                self.pass_over(entry, "a later write replaced it", in_doubt=False)
            elif store.is_hidden(name) and (entry.is_folder or not is_late_file(name)):
                self.pass_over(entry, "its name marks it as hidden")
            elif entry.is_folder:
                self.add_folder(entry.location)
            elif entry.location in self.others or name.lower().endswith(_NOT_DATA):
                self.pass_over(entry, "it is no kind of file that records are read from")
            else:
                self.files.append(entry)

    def keep_live(self, snapshot: Snapshot, folders: Collection[str]) -> list[LiveFile]:
        """Within a Delta table, its log says which files hold records, and their names do not."""
        live = [file for file in snapshot.files if any(is_within(file.entry.location, f) for f in folders)]
        self.files = [each for each in self.files if not is_within(each.location, snapshot.table)]
        self.files += [file.entry for file in live]
        self.doubtful = [name for name in self.doubtful if not is_within(name, shown(snapshot.table))]
        self.unused.append(
            Unused(
                "folder", shown(snapshot.table), f"only the files of Delta version {snapshot.version} count"
            )
        )
        return live

    def pass_over(self, entry: Entry, reason: str, in_doubt: bool = True) -> None:
        if entry.location in self.others:
            reason = "the config names it for another purpose"
        elif in_doubt and self._may_hold_records(entry):
            self.doubtful.append(shown(entry.location))
        self.unused.append(Unused("folder" if entry.is_folder else "file", shown(entry.location), reason))

    def _may_hold_records(self, entry: Entry) -> bool:
        name = entry.name
        if name.startswith(("._", "~$", ".~", ".git", ".ipynb", ".as_of=")) or entry.location in self.others:
            return False
        if entry.is_folder:
            return any(map(self._may_hold_records, store.children(entry.location)))
        return bool(_DATA.fullmatch(name) or _OTHER_DATA.fullmatch(name))


def is_late_file(name: str) -> bool:
    """Whether it is a name such as _late.csv, which Spark passes over, and which people give to records."""
    return (
        name.startswith("_")
        and "=" not in name
        and bool(_DATA.fullmatch(name))
        and not _SET_ASIDE.search(name)
    )


def listing_of(folders: Collection[str], others: Collection[str]) -> Listing:
    listing = Listing(others)
    for entry in filter(None, map(store.status, folders)):
        if entry.is_folder:
            listing.add_folder(entry.location)
        else:
            listing.files.append(entry)
    return listing
