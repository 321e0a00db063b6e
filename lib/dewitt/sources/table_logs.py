"""Folders whose files are not simply their rows: tables with a log, and writes that have not finished."""

import json
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from urllib.parse import unquote

from dewitt.errors import DataError, DewittError, listed
from dewitt.files import store
from dewitt.files.locations import Entry, is_within, join, parent_of, shown
from dewitt.files.manifests import HIDDEN_MANIFEST, PUBLISHING, manifest_at, not_whole
from dewitt.findings import Code, Finding, finding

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


def check_table(log: Entry, files: Sequence[Entry]) -> Finding:
    """A table's files can be read as they lie only if every one that was ever written is still live."""
    table, kind = parent_of(log.location), _LOGS[log.name]
    own = {file.location.removeprefix(f"{table}/") for file in files if is_within(file.location, table)}
    test = {"_delta_log": _delta_only_grew, "metadata": _iceberg_only_grew}.get(log.name)
    with suppress(ValueError, LookupError, TypeError, AttributeError):
        if test and test(log, own):
            message = f"{shown(table)} is {kind} table. Its log shows only additions, so its files were read."
            return finding(Code.TABLE_FOLDER, message, len(own))
    extra = " On a disk or on S3, dewitt[delta] reads it as it is." if log.name == "_delta_log" else ""
    raise DataError(
        f"{shown(table)} is {kind} table, as {log.name} shows, so its files are not its rows. Leave them as they "
        f"are. Read it through Spark's catalogue with inforce.table, or export its rows as plain Parquet.{extra}"
    )


def _delta_only_grew(log: Entry, files: set[str]) -> bool:
    commits = [each for each in store.children(log.location) if re.fullmatch(r"\d{20}\.json", each.name)]
    lines = (line for each in commits for line in store.read(each.location, "log", _LOG_LIMIT).splitlines())
    actions = [json.loads(line) for line in lines if line.strip()]
    is_plain = all(
        "remove" not in action
        and not action.get("add", {}).get("deletionVector")
        and action.get("metaData", {}).get("configuration", {}).get("delta.columnMapping.mode", "none")
        == "none"
        for action in actions
    )
    added = {unquote(action["add"]["path"]) for action in actions if "add" in action}
    return (
        is_plain and [int(each.name[:20]) for each in commits] == list(range(len(commits))) and files <= added
    )


def _iceberg_only_grew(log: Entry, files: set[str]) -> bool:
    versions = [each for each in store.children(log.location) if each.name.endswith(".metadata.json")]
    latest = max(versions, key=lambda each: int(re.findall(r"\d+", each.name)[0]))
    table = json.loads(store.read(latest.location, "log", _LOG_LIMIT))
    [now] = (
        each["summary"] for each in table["snapshots"] if each["snapshot-id"] == table["current-snapshot-id"]
    )
    live = int(now["total-data-files"])
    on_disk = store.files_under(join(parent_of(log.location), "data"))
    return (
        not int(now.get("total-delete-files", 0))
        and len(table.get("schemas", ())) <= 1
        and live == len(on_disk)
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
            with suppress(ValueError, LookupError, TypeError):
                removed |= set(json.loads(store.read(entry.location, "log", _LOG_LIMIT))["removed"])
    return removed
