"""Find the files of the extract that serves a date, and fingerprint them."""

import re
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from itertools import takewhile
from typing import Any
from urllib.parse import unquote

from dewitt.errors import ConfigError, DataError, listed
from dewitt.files import store
from dewitt.files.dates import parse_date
from dewitt.files.locations import Entry, is_within, name_of, parent_of, shown
from dewitt.findings import Account, Code, Finding, Unused, finding
from dewitt.sources.delta import LOG, LiveFile, Snapshot
from dewitt.sources.fingerprints import Hasher, digest_of
from dewitt.sources.listing import listing_of
from dewitt.sources.table_logs import check_table, is_log, logs_above, refuse_unfinished

_DATE_IN_A_NAME = re.compile(r"(?<!\d)20\d\d[-_.]?\d\d[-_.]?\d\d(?!\d)")


@dataclass(frozen=True)
class FileExtract:
    root: str
    as_of: date
    is_dated: bool
    """Whether its path or a setting gives that date."""
    folders: tuple[str, ...]
    files: tuple[Entry, ...]
    account: Account
    others: Collection[str] = ()
    """The config's own files, which may lie among the data."""
    dated_by_rows: bool = False
    versions: Mapping[str, int] = field(default_factory=dict)
    """Of each Delta table that it lies in or holds."""
    live: Mapping[str, LiveFile] = field(default_factory=dict)
    """What the logs of those tables say of its files, by location."""
    _digest: list[str] = field(default_factory=list, init=False, compare=False)
    """Its hash, once that has been taken."""

    @property
    def name(self) -> str:
        return shown(self.folders[0] if len(self.folders) == 1 else self.root)

    def folder_values(self, file: Entry) -> dict[str, str]:
        """The NAME=VALUE folders above a file, those just above the path too. Values stay text, so 007 is not 7."""
        return _values_above(self.root) | self._values_below(file)

    def _values_below(self, file: Entry) -> dict[str, str]:
        own = "=" in name_of(self.root)
        names = file.location.removeprefix(parent_of(self.root) if own else self.root).split("/")[:-1]
        live = self.live.get(file.location)
        return _values_of(names) | dict(live.partition if live else {})

    def rows_kept(self, file: Entry) -> bytes | None:
        return self.live[file.location].kept if file.location in self.live else None

    def take_hash(self, hasher: Hasher | None = None) -> str:
        if not self._digest:
            labels = {
                file: f"{sorted(self._values_below(file).items())} {file.size}".encode()
                + (self.rows_kept(file) or b"")
                for file in self.files
            }
            self._digest.append(digest_of(labels, hasher))
        return self._digest[0]

    @property
    def size(self) -> int:
        return sum(file.size for file in self.files)

    @property
    def fingerprint(self) -> dict[str, Any]:
        return {
            "path": self.root,
            "as_of": str(self.as_of),
            "files": len(self.files),
            "bytes": self.size,
            "sha256": self.take_hash(),
            "covers": "every byte",
            **({"delta_versions": dict(self.versions)} if self.versions else {}),
        }

    def is_same_as(self, stored: Mapping[str, Any]) -> bool:
        """Whether it has the bytes, folder values and date of a stored fingerprint, wherever it now lies."""
        if (stored.get("files"), stored.get("bytes")) != (len(self.files), self.size):
            return False
        if self.is_dated and stored["as_of"] != str(self.as_of):
            return False
        if _values_above(stored["path"]) != _values_above(self.root):
            return False
        if stored["covers"] != "every byte":
            raise DataError(
                f"Its fingerprint of {self.name} covers only the files' {stored['covers']}, which cannot show "
                "that nothing changed. Redo that result, with --overwrite."
            )
        return stored["sha256"] == self.take_hash()

    def check_unchanged(self) -> None:
        """The files of a Delta version never change, so a later commit does no harm."""
        folders = [each for each in self.folders if not self._is_in_a_table(each)]
        differing = set(listing_of(folders, self.others).files).symmetric_difference(self.files)
        if changed := sorted({shown(f.location) for f in differing if not self._is_in_a_table(f.location)}):
            raise DataError(
                f"{listed(changed, 3)} changed during the run, so nothing was published. "
                "Run again once the extract is complete."
            )

    def _is_in_a_table(self, location: str) -> bool:
        return any(is_within(location, table) for table in self.versions)


def _values_of(folders: Iterable[str]) -> dict[str, str]:
    pairs = (name.split("=", 1) for name in folders if "=" in name)
    return {unquote(key): unquote(value).replace("__HIVE_DEFAULT_PARTITION__", "") for key, value in pairs}


def _values_above(root: str) -> dict[str, str]:
    above = takewhile(lambda name: "=" in name, reversed(parent_of(root).split("/")))
    return _values_of(reversed(list(above)))


def _date_of(folder: str) -> date | None:
    key, _, value = name_of(folder).partition("=")
    if key.lower() != "as_of":
        return None
    if day := parse_date(unquote(value)):
        return day
    raise DataError(f"{shown(folder)} does not name a date. Rename it, as in as_of=2026-12-31.")


def date_in_path(folder: str) -> date | None:
    """That of the nearest as_of= folder, at or above it."""
    return _date_of(folder) or (date_in_path(parent_of(folder)) if parent_of(folder) != folder else None)


def dated_folders(location: str, anywhere: bool = True) -> tuple[dict[date, list[str]], list[Entry]]:
    """The as_of= folders under a path, by date, and whatever lies beside them.

    They are looked for in NAME=VALUE folders and, if none is there and the path has no files, in any folder.
    """
    dated: dict[date, list[str]] = defaultdict(list)
    entries, beside = store.children(location), []
    visible = {entry for entry in entries if not store.is_hidden(entry.name)}
    plain_too = anywhere and all(entry.is_folder and "=" not in entry.name for entry in visible)
    for entry in entries:
        if entry.is_folder and entry in visible and (day := _date_of(entry.location)):
            dated[day].append(entry.location)
        elif entry.is_folder and entry in visible and ("=" in entry.name or plain_too) and not is_log(entry):
            deeper, others = dated_folders(entry.location, plain_too)
            for day, folders in deeper.items():
                dated[day] += folders
            beside += others if deeper else [entry]
        else:
            beside.append(entry)
    return dict(sorted(dated.items())), beside


def find_extract(
    root: str,
    on: date,
    as_of: date | None,
    others: Collection[str],
    snapshot_of: Callable[[str], Snapshot | None],
) -> FileExtract:
    """The extract that serves a valuation date. One that nothing dates is taken, for now, to be of that date."""
    top = store.status(root)
    if top is None:
        raise ConfigError(
            f"There is no in-force at {shown(root)}. Check inforce.path, which is relative to the config."
        )
    dated, beside = dated_folders(root)
    if dated and on not in dated:
        raise ConfigError(
            f"{shown(root)} has no extract for {on}. It has {listed(dated, 40)}. "
            "Load that quarter, or change valuation_dates. "
            "To let one extract serve every date, give its as_of= folder as inforce.path."
        )
    named = on if dated else date_in_path(root if top.is_folder else parent_of(root))
    if named and not dated and as_of not in (None, named):
        raise ConfigError(
            f"inforce.as_of is {as_of}, and inforce.path is in the folder of {named}. Make them agree."
        )
    folders = dated[on] if dated else [root]
    listing = listing_of(folders, others)
    for entry in beside if dated else ():
        if is_log(entry):
            listing.logs.append(entry)
        else:
            refuse_unfinished([entry] if entry.is_folder else [])
            listing.pass_over(entry, "it is in no as_of= folder")
    listing.unused += [
        Unused("folder", shown(folder), "it is of another date")
        for day in dated
        if day != on
        for folder in dated[day]
    ]
    # Such tables are made of Parquet, so a CSV that was exported into one's folder is safe.
    if any(file.name.endswith(".parquet") for file in listing.files):
        listing.logs += logs_above(root)
    findings, versions, live = [], {}, dict[str, LiveFile]()
    for log in listing.logs:
        if log.name == LOG and (snapshot := snapshot_of(parent_of(log.location))):
            versions[snapshot.table] = snapshot.version
            live |= {file.entry.location: file for file in listing.keep_live(snapshot, folders)}
        else:
            findings.append(check_table(log, listing.files))
    if not listing.files:
        raise DataError(
            f"{shown(folders[0])} is empty, or is still being written. Put the whole extract there."
        )
    if listing.doubtful:
        message = f"These lie among the extract, may hold records, and were not read: {listed(listing.doubtful, 5)}."
        findings.append(finding(Code.FILE_NOT_READ, message, len(listing.doubtful)))
    findings += _missing_partitions(dated, on)
    account = Account((shown(root),), (), tuple(listing.unused), tuple(findings))
    day = named or as_of
    files = tuple(listing.files)
    return FileExtract(
        root, day or on, day is not None, tuple(folders), files, account, others, False, versions, live
    )


def _missing_partitions(dated: dict[date, list[str]], on: date) -> Iterator[Finding]:
    """A folder above the dates that lacks this one, or one just below them that the extract before had."""
    here = {parent_of(folder) for folder in dated.get(on, ())}
    lacking = {parent_of(folder) for folders in dated.values() for folder in folders} - here
    lacking = {
        shown(each) for each in lacking if "=" in name_of(each) and not any(is_within(h, each) for h in here)
    }
    # A folder such as year=2025 is itself a date, and is not expected to have another.
    lacking = {each for each in lacking if not re.match(r"(?i)year|quarter|month|period", name_of(each))}
    before = max((day for day in dated if day < on), default=None)
    if before:
        then, now = (
            {entry.name for each in dated[day] for entry in store.children(each)} for day in (before, on)
        )
        if any("=" in name for name in now):
            lacking |= {name for name in then - now if "=" in name}
    if lacking:
        message = f"These have records at another date, and none at {on}: {listed(sorted(lacking), 5)}."
        yield finding(Code.MISSING_PARTITION, message, len(lacking))


def dates_in_name(location: str) -> list[date]:
    """The ends of months that a file's own name has. Any other date there is more likely that of the export."""
    days = (parse_date(re.sub(r"\D", "", text)) for text in _DATE_IN_A_NAME.findall(name_of(location)))
    return [day for day in days if day and (day + timedelta(1)).day == 1]


def with_date_in_doubt(extract: FileExtract) -> FileExtract:
    """For an extract that nothing dates: a finding if its name has another month's end."""
    doubts = tuple(
        finding(
            Code.DATE_IN_DOUBT,
            f"{extract.name} has {day} in its name, and was read as of {extract.as_of}. Set inforce.as_of.",
        )
        for day in dates_in_name(extract.root)
        if day != extract.as_of
    )
    return replace(extract, account=replace(extract.account, findings=extract.account.findings + doubts))
