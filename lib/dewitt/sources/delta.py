"""The live files of a Delta table, as the package deltalake reads them from its log."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from importlib.util import find_spec
from typing import TYPE_CHECKING
from urllib.parse import quote, unquote

import numpy as np
import pyarrow as pa

from dewitt.core.errors import DataError, listed
from dewitt.files import objects
from dewitt.files.dates import parse_date
from dewitt.files.locations import Entry, is_local, is_within, join, real, resolve, shown
from dewitt.files.systems import is_direct

if TYPE_CHECKING:
    from deltalake import DeltaTable

LOG = "_delta_log"
_HARMLESS = {
    *("columnMapping", "deletionVectors", "timestampNtz", "typeWidening", "typeWidening-preview"),
    *("v2Checkpoint", "vacuumProtocolCheck", "variantType", "variantType-preview"),
}
"""The features that a reader may meet and still be right. Column mapping is refused only where it is on."""


@dataclass(frozen=True)
class LiveFile:
    entry: Entry
    partition: Mapping[str, str]
    kept: bytes | None = None
    """A bit for each row, set where it is read. None means every row."""


@dataclass(frozen=True)
class Snapshot:
    table: str
    version: int
    files: list[LiveFile]

    def files_under(self, path: str, as_of: date | None = None) -> list[LiveFile]:
        """The live files of the table, or of the partition that a folder in it names, wherever they lie."""
        names = [name.partition("=") for name in path.removeprefix(self.table).split("/") if name]
        wanted, files = {unquote(key): unquote(value) for key, _, value in names}, self.files
        if all(wanted.keys() <= file.partition.keys() for file in files):
            files = [
                f for f in files if all(_is_spelt(f.partition[key], text) for key, text in wanted.items())
            ]
        elif not all(is_within(file.entry.location, path) for file in files):
            raise DataError(
                f"{shown(path)} lies in a Delta table and is no partition of it, so it has only some of its rows. "
                f"Give {shown(self.table)} as inforce.path."
            )
        return [file for file in files if as_of is None or self._date_of(file) in (None, as_of)]

    def dates_under(self, path: str) -> list[date]:
        """The values of its partition as_of, if it has one."""
        return sorted(set(filter(None, map(self._date_of, self.files_under(path)))))

    def _date_of(self, file: LiveFile) -> date | None:
        for text in (value for key, value in file.partition.items() if key.lower() == "as_of"):
            if day := parse_date(text):
                return day
            raise DataError(
                f"In a partition of {shown(self.table)}, as_of is {repr(text) if text else 'empty'}. "
                "That column picks the rows of each date. Give every row its extract's date, as in 2026-12-31."
            )
        return None


def _is_spelt(value: str, in_a_name: str) -> bool:
    """Whether a folder's name gives this value. It spells an empty value, a boolean and an instant differently."""
    if value in ("", "True", "False"):
        return in_a_name in (value, value.lower() or "__HIVE_DEFAULT_PARTITION__")
    return value == in_a_name or (":" in value and value[:19] == in_a_name[:19] and bool(parse_date(value)))


def snapshot_of(table: str) -> Snapshot:
    """The table's latest version."""
    if not is_direct(table):
        raise _unreadable(table, "only Spark reaches it")
    if not find_spec("deltalake"):
        raise _unreadable(table, "dewitt[delta], which would read it as it is, is not installed")
    from deltalake import DeltaTable

    try:
        url, options = (f"file://{quote(table)}", None) if is_local(table) else objects.for_deltalake(table)
        found = DeltaTable(url, storage_options=options)
        _refuse_features(found, table)
        actions = pa.table(found.get_add_actions(flatten=True))
        kept = _rows_kept(found, table)
    except DataError:
        raise
    except Exception as error:  # deltalake's errors share no base class
        raise _unreadable(table, f"its log cannot be read ({str(error).strip().splitlines()[0]})") from error
    names = [name for name in actions.column_names if name.startswith("partition.")]
    files = []
    for action in actions.select(["path", "size_bytes", "modification_time", *names]).to_pylist():
        location = _place_of(action["path"], table)
        entry = Entry(location, False, action["size_bytes"], action["modification_time"] / 1000)
        values = {name.removeprefix("partition."): action[name] for name in names}
        partition = {name: "" if value is None else str(value) for name, value in values.items()}
        files.append(LiveFile(entry, partition, kept.pop(location, None)))
    if kept or not all(is_within(file.entry.location, table) for file in files):
        raise _unreadable(table, "its log names files in another folder, as that of a shallow clone does")
    return Snapshot(table, found.version(), sorted(files, key=lambda file: file.entry.location))


def _place_of(path: str, table: str) -> str:
    """A log spells a path as a URL, most often from the table's folder. A whole one may follow links."""
    if is_local(path) and not path.startswith("/"):
        return join(table, unquote(path))
    whole = unquote(path).partition(":")[2].lstrip("/") if not is_local(path) else unquote(path).lstrip("/")
    for root in (table, real(table)):
        if is_within(whole, prefix := root.partition("://")[2] or root.lstrip("/")):
            return table + whole.removeprefix(prefix)
    return resolve(path)


def _refuse_features(found: "DeltaTable", table: str) -> None:
    if unknown := sorted(set(map(str, found.protocol().reader_features or ())) - _HARMLESS):
        raise _unreadable(table, f"it uses {listed(unknown)}, which dewitt cannot read from its files")
    if found.metadata().configuration.get("delta.columnMapping.mode", "none") != "none":
        raise _unreadable(table, "it uses column mapping, so its files have other names for its columns")


def _rows_kept(found: "DeltaTable", table: str) -> dict[str, bytes]:
    """A deletion vector removes rows from a file without writing it again."""
    if "deletionVectors" not in (found.protocol().reader_features or ()):
        return {}
    return {
        _place_of(path.as_py(), table): np.packbits(rows.values.to_numpy(zero_copy_only=False)).tobytes()
        for batch in pa.RecordBatchReader.from_stream(found.deletion_vectors())
        for path, rows in zip(batch["filepath"], batch["selection_vector"], strict=True)
    }


def _unreadable(table: str, reason: str) -> DataError:
    return DataError(
        f"{shown(table)} is a Delta table, and {reason}. Its files are not its rows. Leave them as they are. "
        "Read it through Spark's catalogue with inforce.table, or export its rows as plain Parquet."
    )
