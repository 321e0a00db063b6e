"""Folders whose files are not simply their rows: tables with a log, and writes that have not finished."""

import json
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress

from dewitt.core.errors import DataError, DewittError, listed
from dewitt.files import store
from dewitt.files.locations import Entry, join, parent_of, shown
from dewitt.files.manifests import HIDDEN_MANIFEST, PUBLISHING, manifest_at, not_whole

_LOGS = {
    "_delta_log": "a Delta",
    ".hoodie": "a Hudi",
    "_spark_metadata": "a streaming",
    "metadata": "an Iceberg",
}
_STAGING = re.compile(r"_temporary|\.(spark|hive)-staging.*|__magic.*")
_PART_COPIED = re.compile(r"(?i).*\.(_COPYING_|crdownload|filepart|partial|inprogress.*)")
_MARK_OF_A_WRITE = re.compile(r"_(started|committed)_(\d+)")
_LOG_LIMIT = 50 * store.MEGABYTE


def is_log(entry: Entry) -> bool:
    if entry.name == "metadata":
        return any(each.name.endswith(".metadata.json") for each in store.children(entry.location))
    return entry.is_folder and entry.name in _LOGS


def logs_above(location: str) -> Iterator[Entry]:
    while (parent := parent_of(location)) != location:
        location = parent
        for name in _LOGS:
            with suppress(DewittError):  # a folder far above may be closed to the user
                if (entry := store.status(join(location, name))) and is_log(entry):
                    yield entry


def not_its_rows(log: Entry) -> DataError:
    return DataError(
        f"{shown(parent_of(log.location))} is {_LOGS[log.name]} table, as {log.name} shows, so its files are not its "
        "rows. Leave them as they are. Read it through Spark's catalogue with inforce.table, or export its rows as "
        "plain Parquet."
    )


def refuse_unfinished(entries: Sequence[Entry]) -> None:
    """`entries` are those of one folder."""
    names = {entry.name for entry in entries}
    for entry in entries:
        write = _MARK_OF_A_WRITE.fullmatch(entry.name)
        uncommitted = (
            write and f"_committed_{write[2]}" not in names and any(f"tid-{write[2]}-" in n for n in names)
        )
        # An empty staging folder beside finished files is only what an old job left.
        staging = _STAGING.fullmatch(entry.name) and (
            _holds_files(entry.location) or all(map(store.is_hidden, names))
        )
        if uncommitted or staging or _PART_COPIED.fullmatch(entry.name) or entry.name.startswith(PUBLISHING):
            raise DataError(
                f"{shown(parent_of(entry.location))} is still being written, or its writer died: it has "
                f"{entry.name}. Wait for the write to finish, or export the extract again."
            )


def refuse_half_copied(entries: Sequence[Entry]) -> None:
    """An extract that dewitt wrote has a manifest, which lists its files."""
    for entry in entries:
        if entry.name == HIDDEN_MANIFEST:
            folder = parent_of(entry.location)
            if lacking := not_whole(folder, manifest_at(folder) or {}):
                raise DataError(
                    f"{shown(folder)} is damaged, or only partly copied. These are missing, or are not the size "
                    f"that its manifest gives: {listed(lacking, 5)}. Copy or load it again. "
                    f"If you changed them on purpose, delete {HIDDEN_MANIFEST}."
                )


def _holds_files(folder: str) -> bool:
    return any(not entry.is_folder or _holds_files(entry.location) for entry in store.children(folder))


def replaced_files(entries: Sequence[Entry]) -> set[str]:
    """The names that a later write on Databricks has committed as removed. It leaves those files in place."""
    removed: set[str] = set()
    for entry in entries:
        if entry.name.startswith("_committed_"):
            try:
                removed |= set(
                    json.loads(store.read(entry.location, "log", _LOG_LIMIT) or "{}").get("removed", ())
                )
            except (ValueError, AttributeError, TypeError) as error:
                raise DataError(
                    f"{shown(entry.location)} is damaged, so the files that it replaced cannot be told from the "
                    "others. Export the extract again, to an empty folder."
                ) from error
    return removed
