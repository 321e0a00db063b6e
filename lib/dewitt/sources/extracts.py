"""Find the files of an extract, and fingerprint them."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from hashlib import sha256
from typing import Any
from urllib.parse import unquote

from dewitt.errors import ConfigError, DataError, listed
from dewitt.files import store
from dewitt.files.dates import parse_date
from dewitt.files.locations import Entry, join, shown

WHOLE_FINGERPRINT_LIMIT = 512 * store.MEGABYTE
_END = 64 << 10
_NOT_DATA = (".md", ".pdf", ".doc", ".docx", ".json", ".toml", ".log", ".crc")
_TABLE_LOGS = ("_delta_log", ".hoodie", "_spark_metadata")


@dataclass(frozen=True)
class Extract:
    root: str
    as_of: date
    folders: tuple[str, ...]
    files: tuple[Entry, ...]
    passed_over: tuple[str, ...]
    """Files beside the data that are not read."""

    @property
    def name(self) -> str:
        return shown(self.folders[0] if len(self.folders) == 1 else self.root)

    def folder_values(self, file: Entry) -> dict[str, str]:
        """The NAME=VALUE folders above a file. Values stay text, so 007 is not 7."""
        own = "=" in self.root.rsplit("/", 1)[-1]
        below = file.location.removeprefix(self.root.rsplit("/", 1)[0] if own else self.root)
        pairs = (part.split("=", 1) for part in below.split("/")[:-1] if "=" in part)
        return {
            unquote(key): unquote(value).replace("__HIVE_DEFAULT_PARTITION__", "") for key, value in pairs
        }

    @cached_property
    def fingerprint(self) -> dict[str, Any]:
        """Of every byte; past the limit, of each file's size and ends, which hold a Parquet file's statistics."""
        size, digest = sum(file.size for file in self.files), sha256()
        whole = size <= WHOLE_FINGERPRINT_LIMIT
        for file in self.files:
            digest.update(f"{sorted(self.folder_values(file).items())} {file.size}".encode())
            piece = 8 * store.MEGABYTE if whole else _END
            for start in range(0, file.size, piece) if whole else (0, max(file.size - _END, 0)):
                digest.update(store.read_part(file.location, start, min(piece, file.size - start)))
        return {
            "path": self.root,
            "as_of": str(self.as_of),
            "files": len(self.files),
            "bytes": size,
            "sha256": digest.hexdigest(),
            "covers": "every byte" if whole else "sizes and ends",
        }

    def check_unchanged(self) -> None:
        now = {
            file
            for folder in self.folders
            for file in store.files_under(folder)
            if file.location not in self.passed_over
        }
        if changed := sorted({shown(file.location) for file in now.symmetric_difference(self.files)}):
            raise DataError(
                f"{listed(changed, 3)} changed during the run, so nothing was published. "
                "Run again once the extract is complete."
            )


def _date_of(folder: Entry) -> date | None:
    key, _, value = folder.name.partition("=")
    if key.lower() != "as_of" or not folder.is_folder:
        return None
    if day := parse_date(unquote(value)):
        return day
    raise DataError(f"{shown(folder.location)} does not name a date. Rename it, as in as_of=2026-12-31.")


def dated_folders(location: str) -> tuple[dict[date, list[str]], list[str]]:
    """The as_of= folders under a path, by date, and whatever lies beside them."""
    dated: dict[date, list[str]] = defaultdict(list)
    beside = []
    for entry in store.children(location):
        if entry.name in _TABLE_LOGS:
            raise DataError(
                f"{shown(location)} is a table with a transaction log, so its files are not its rows. "
                "Export it as plain Parquet, or hand dewitt.value_frame a DataFrame."
            )
        if store.is_hidden(entry.name):
            continue
        if day := _date_of(entry):
            dated[day].append(entry.location)
        elif entry.is_folder and "=" in entry.name:
            deeper, others = dated_folders(entry.location)
            for day, folders in deeper.items():
                dated[day] += folders
            beside += others
        else:
            beside.append(entry.location)
    return dict(sorted(dated.items())), beside


def find_extract(
    root: str, on: date, as_of: date | None, only_date: date | None, others: Collection[str]
) -> Extract:
    """The extract that serves a valuation date. `others` are the config's own files, which may lie among the data."""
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
    named = _date_of(top)
    if named and as_of not in (None, named):
        raise ConfigError(
            f"inforce.as_of is {as_of}, and inforce.path is the folder of {named}. Make them agree."
        )
    day = on if dated else named or as_of or only_date
    if day is None:
        raise ConfigError(
            f"{shown(root)} is one extract and there are several valuation dates. "
            "Give its date as inforce.as_of."
        )
    folders = dated[on] if dated else [root]
    found = [file for folder in folders for file in store.files_under(folder)]
    skipped = [
        file.location
        for file in found
        if top.is_folder and (file.name.lower().endswith(_NOT_DATA) or file.location in others)
    ]
    data = tuple(file for file in found if file.location not in skipped)
    if not data or any(store.status(join(folder, "_temporary")) for folder in folders):
        raise DataError(
            f"{shown(folders[0])} is empty, or is still being written. Put the whole extract there."
        )
    return Extract(root, day, tuple(folders), data, (*skipped, *(beside if dated else ())))
