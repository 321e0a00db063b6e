"""Publish a folder whole or not at all.

Work happens in a hidden sibling, `.NAME.work-TOKEN`, and a rename publishes it. To replace a folder, the old
one is first renamed `.NAME.old-TOKEN`. A run that dies between the two renames leaves it there, where readers
still find it and the next run puts it back.

A lock keeps two runs on one machine apart. Across machines the later run takes the other's work folder away,
and with it the claim inside, so that the earlier one cannot publish and says so.
"""

import json
import re
import socket
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from hashlib import sha256
from pathlib import Path
from typing import Any
from uuid import uuid4

from filelock import FileLock, Timeout

from dewitt.errors import ConfigError, DataError, DewittError
from dewitt.files import store
from dewitt.files.locations import is_local, join, name_of, parent_of, shown

MANIFEST = "manifest.json"
HIDDEN_MANIFEST = "_manifest.json"
"""For a folder of Parquet, whose readers pass over such a name."""
_CLAIM = ".claim"
_DEBRIS = re.compile(r"\.(?P<name>.+)\.(?P<kind>work|old|trash)-(?P<machine>[0-9a-f]{8})[0-9a-f]{12}")
_OURS = re.compile(r"part-.*\.parquet|_SUCCESS")
_MACHINE = sha256(socket.gethostname().encode()).hexdigest()[:8]


def manifest_at(folder: str) -> dict[str, Any] | None:
    """The folder's manifest, if dewitt wrote one."""
    for name in (MANIFEST, HIDDEN_MANIFEST):
        if (found := store.status(join(folder, name))) and not found.is_folder:
            with suppress(ValueError, RecursionError):
                manifest = json.loads(store.read(found.location))
                if (
                    isinstance(manifest, dict)
                    and isinstance(manifest.get("versions"), dict)
                    and "dewitt" in manifest["versions"]
                ):
                    return manifest
    return None


def whole_folders(parent: str) -> dict[str, str]:
    """Where each of a folder's children is, counting one that a cut-short swap left aside."""
    entries = [entry for entry in store.children(parent) if entry.is_folder]
    aside = {
        found["name"]: entry.location
        for entry in entries
        if (found := _DEBRIS.fullmatch(entry.name)) and found["kind"] == "old"
    }
    return aside | {entry.name: entry.location for entry in entries if not entry.name.startswith(".")}


def check_replaceable(target: str) -> None:
    found = store.status(target)
    if found and not manifest_at(target) and (not found.is_folder or store.children(target)):
        raise ConfigError(
            f"{shown(target)} is in the way, and has no manifest of dewitt's. It is never deleted: "
            "move it, or write elsewhere."
        )


def _sibling(target: str, kind: str) -> str:
    return join(parent_of(target), f".{name_of(target)}.{kind}-{_MACHINE}{uuid4().hex[:12]}")


def _lock(target: str) -> FileLock:
    key = sha256(
        (str(Path(target).resolve()) if is_local(target) else target).encode(errors="replace")
    ).hexdigest()[:32]
    return FileLock(Path(tempfile.gettempdir(), f"dewitt-{key}.lock"), timeout=0, mode=0o666)


def _discard(folder: str, target: str) -> None:
    """Rename first, so that half a folder is never taken for a whole one."""
    trash = _sibling(target, "trash")
    if store.move(folder, trash):
        store.delete(trash)


def _retire(old: str, target: str) -> None:
    """Put a replaced folder back if nothing took its place. Otherwise drop it, but for what the user added."""
    if not store.status(target):
        store.move(old, target)
    elif (manifest := manifest_at(old)) and manifest_at(target):
        for path in _added_by_user(old, manifest):
            if not store.status(parent_of(join(target, path))):
                store.make_folder(parent_of(join(target, path)))
            kept = join(target, path)
            while not store.move(join(old, path), kept) and store.status(kept):
                kept = join(parent_of(kept), f"earlier-{name_of(kept)}")
        _discard(old, target)


def _added_by_user(folder: str, manifest: dict[str, Any], below: str = "") -> Iterator[str]:
    """The paths, from a result's folder, of whatever dewitt did not write there."""
    ours = {*manifest.get("contents", ()), MANIFEST, HIDDEN_MANIFEST, _CLAIM}
    ours |= {f"inputs/{each['copy']}" for each in manifest.get("inputs", ())}
    for entry in store.children(join(folder, below) if below else folder):
        path = f"{below}/{entry.name}".lstrip("/")
        if entry.is_folder and path in ours:
            yield from _added_by_user(folder, manifest, path)
        elif (
            path not in ours
            and not (below and _OURS.fullmatch(entry.name))
            and not entry.name.endswith(".crc")
        ):
            yield path


def _clear(target: str, any_machine: bool) -> None:
    for entry in store.children(parent_of(target)):
        found = _DEBRIS.fullmatch(entry.name)
        if found and found["name"] == name_of(target):
            if found["kind"] == "old":
                _retire(entry.location, target)
            elif any_machine or found["kind"] == "trash" or found["machine"] == _MACHINE:
                _discard(entry.location, target)


def tidy(parent: str) -> None:
    """Clear what dead runs left in a folder of results."""
    for name in {
        found["name"] for entry in store.children(parent) if (found := _DEBRIS.fullmatch(entry.name))
    }:
        with suppress(Timeout), _lock(join(parent, name)):
            _clear(join(parent, name), any_machine=False)


@contextmanager
def publishing(target: str, overwrite: bool) -> Iterator[str]:
    """A folder to fill, which becomes `target` when the block ends well."""
    lost = DataError(
        f"Another run is writing {shown(target)}, or has just done so. "
        "This one published nothing there. Let it finish."
    )
    lock = _lock(target)
    try:
        lock.acquire()
    except Timeout:
        raise lost from None
    work = _sibling(target, "work")
    try:
        _clear(target, any_machine=True)
        check_replaceable(target)
        before = manifest_at(target)
        if before and not overwrite:
            raise lost
        store.write(join(work, _CLAIM), b"")
        try:
            yield work
        except DewittError as error:
            if store.status(join(work, _CLAIM)):
                raise
            raise lost from error
        if not store.status(join(work, _CLAIM)) or manifest_at(target) != before or not _swap(work, target):
            raise lost
        store.delete(join(target, _CLAIM))
    finally:
        with suppress(DewittError):
            store.delete(work)
        lock.release()


def _swap(work: str, target: str) -> bool:
    check_replaceable(target)
    old = _sibling(target, "old")
    if manifest_at(target):
        store.move(target, old)
    elif store.status(target):
        store.delete(target)
    try:
        return store.move(work, target)
    finally:
        _retire(old, target)
