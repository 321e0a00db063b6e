"""Find the files of the extract that serves a date, and fingerprint them."""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from itertools import takewhile
from typing import Any
from urllib.parse import unquote

from dewitt.core.errors import ConfigError, DataError, listed
from dewitt.core.findings import Code, Finding, InputAudit, Unused, finding
from dewitt.files import store
from dewitt.files.dates import parse_date
from dewitt.files.locations import Entry, is_within, name_of, parent_of, shown
from dewitt.sources.dated_folders import date_in_path, dated_folders, missing_partitions
from dewitt.sources.delta import LiveFile
from dewitt.sources.fingerprints import Hasher, digest_of
from dewitt.sources.listing import Listing, listing_of
from dewitt.sources.scope import Scope
from dewitt.sources.table_logs import refuse_unfinished

_DATE_IN_A_NAME = re.compile(r"(?<!\d)20\d\d[-_.]?\d\d[-_.]?\d\d(?!\d)")


@dataclass(frozen=True)
class FileExtract:
    scope: Scope
    as_of: date
    is_dated: bool
    """Whether its path or a setting gives that date."""
    folders: tuple[str, ...]
    files: tuple[Entry, ...]
    audit: InputAudit
    strays: tuple[Entry, ...] = ()
    """The files and folders among it that are not read, and may hold records."""
    dated_by_rows: bool = False
    versions: Mapping[str, int] = field(default_factory=dict)
    """Of each Delta table that it lies in or holds."""
    live: Mapping[str, LiveFile] = field(default_factory=dict)
    """What the logs of those tables say of its files, by location."""
    _digest: list[str] = field(default_factory=list, init=False, compare=False)
    """Its hash, once that has been taken."""

    @property
    def root(self) -> str:
        return self.scope.root

    @property
    def name(self) -> str:
        return shown(self.folders[0] if len(self.folders) == 1 else self.root)

    def folder_values(self, file: Entry) -> dict[str, str]:
        """The NAME=VALUE folders above a file, those just above the path too. Values stay text, so 007 is not 7."""
        return _values_above(self.root) | self._values_below(file)

    def _values_below(self, file: Entry) -> dict[str, str]:
        root_is_a_value = "=" in name_of(self.root)
        table = next((each for each in self.versions if is_within(file.location, each)), None)
        # Within a Delta table, the log gives a file's values, and its folders do not.
        folder, top = (
            table or parent_of(file.location),
            parent_of(self.root) if root_is_a_value else self.root,
        )
        names = folder.removeprefix(top).split("/") if is_within(folder, top) else []
        return _values_of(names) | dict(self.live[file.location].partition if table else {})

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
                "that nothing changed. Redo that result."
            )
        return stored["sha256"] == self.take_hash()

    def check_unchanged(self) -> None:
        """The files of a Delta version never change, so a later commit does no harm."""
        folders = [each for each in self.folders if not self._is_in_a_table(each)]
        differing = set(listing_of(self.scope, folders, None).files).symmetric_difference(self.files)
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


def find_extract(scope: Scope, on: date, as_of: date | None) -> FileExtract:
    """The extract that serves a valuation date. One that nothing dates is taken, for now, to be of that date."""
    root, section = scope.root, scope.kind.section
    top = store.status(root)
    if top is None:
        raise ConfigError(
            f"There is no {scope.kind.name} at {shown(root)}. Check {section}.path, which is relative to the config."
        )
    dated, beside = dated_folders(scope)
    if dated and on not in dated:
        raise ConfigError(
            f"{shown(root)} has no extract for {on}. It has {listed(dated, 40)}. "
            "Load that quarter, or change valuation_dates. "
            f"To let one extract serve every date, give its as_of= folder as {section}.path."
        )
    named = on if dated else date_in_path(root if top.is_folder else parent_of(root))
    if named and not dated and as_of not in (None, named):
        raise ConfigError(
            f"{section}.as_of is {as_of}, and {section}.path is in the folder of {named}. Make them agree."
        )
    folders = dated[on] if dated else [root]
    listing = listing_of(scope, folders, named)
    for entry in beside if dated else ():
        refuse_unfinished([entry] if entry.is_folder else [])
        listing.pass_over(entry, "it is in no as_of= folder")
    others = dict.fromkeys(folder for of_day in dated.values() for folder in of_day if folder not in folders)
    listing.unused += [Unused("folder", shown(folder), "it is of another date") for folder in others]
    if not listing.files:
        raise DataError(
            f"{shown(folders[0])} is empty, or is still being written. Put the whole extract there."
        )
    day = named or as_of
    findings = (*missing_partitions(dated, on, listing), *_of_other_dates(listing, day or on))
    return FileExtract(
        scope,
        day or on,
        day is not None,
        tuple(folders),
        tuple(sorted(listing.files, key=lambda file: file.location in listing.live)),
        InputAudit((shown(root),), (), tuple(listing.unused), findings),
        tuple(listing.strays),
        versions=listing.versions,
        live=listing.live,
    )


def _of_other_dates(listing: Listing, as_of: date) -> Iterator[Finding]:
    """Where the path has files of its own, an as_of= folder further down is read with them."""
    folders = {parent_of(file.location) for file in listing.files if file.location not in listing.live}
    if others := sorted(each for each in folders if date_in_path(each) not in (None, as_of)):
        message = f"The extract of {as_of} takes in folders of another date: {listed(map(shown, others), 5)}."
        remedy = listing.scope.how_to_ignore(others, "if they are no part of it")
        yield finding(Code.DATE_IN_DOUBT, message, len(others), remedy=remedy)


def dates_in_name(location: str) -> list[date]:
    """The ends of months that a file's own name has. Any other date there is more likely that of the export."""
    days = (parse_date(re.sub(r"\D", "", text)) for text in _DATE_IN_A_NAME.findall(name_of(location)))
    return [day for day in days if day and (day + timedelta(1)).day == 1]


def with_date_in_doubt(extract: FileExtract) -> FileExtract:
    """Add a finding to an undated extract if its name, or that of a file in it, has another month's end.

    Further off than a year, a date in the name of one of a folder's files is more likely that of a deal.
    """
    on, root = extract.as_of, extract.root
    is_one_file = extract.files[0].location == root
    in_path = dates_in_name(root) or (dates_in_name(parent_of(root)) if is_one_file else [])
    named = {extract.name: in_path}
    for file in extract.files if not in_path and not is_one_file else ():
        days = [
            day for name in extract.scope.relative(file.location).split("/") for day in dates_in_name(name)
        ]
        named[shown(file.location)] = [day for day in days if abs(day - on).days <= 366]
    if not (others := {name: days[0] for name, days in named.items() if days and on not in days}):
        return extract
    day = min(others.values())
    message = (
        f"{listed(others, 3)} is named for {day}, and the valuation is of {on}. "
        "Check that it is the right extract."
    )
    remedy = (
        f"[{extract.scope.kind.section}]\nas_of = {day}   # or {on}, whichever is the date of its records"
    )
    doubt = finding(Code.DATE_IN_DOUBT, message, len(others), remedy=remedy)
    return replace(extract, audit=replace(extract.audit, findings=(*extract.audit.findings, doubt)))
