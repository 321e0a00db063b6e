"""Publish a folder whole or not at all.

Work happens in a hidden sibling, `.NAME.work-TOKEN`, and a rename publishes it. To replace a folder, the old
one is first renamed `.NAME.old-TOKEN`. A run that dies between the two renames leaves it there, where readers
still find it and the next run puts it back. An object store cannot rename a folder: see `objects`.

A lock keeps two runs on one machine apart. Across machines the later run takes the other's work folder away,
and with it the claim inside, so that the earlier one cannot publish and says so.
"""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from hashlib import sha256
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from dewitt.core.errors import ConfigError, DewittError
from dewitt.files import store
from dewitt.files.locations import is_object, join, name_of, parent_of, real, shown
from dewitt.files.manifests import CLAIM, added_by_user, manifest_at
from dewitt.results import objects
from dewitt.results.siblings import SIBLING, is_this_machines, lost_race, sibling, siblings_of
from dewitt.results.superseding import replacing, supersede


def whole_folders(parent: str) -> dict[str, str]:
    """Where each of a folder's children is, counting one that a cut-short swap left aside."""
    entries = [entry for entry in store.children(parent) if entry.is_folder]
    aside = {
        found["name"]: entry.location
        for entry in entries
        if (found := SIBLING.fullmatch(entry.name))
        and found["kind"] == "old"
        and manifest_at(entry.location)
        and not manifest_at(join(parent, found["name"]))
    }
    return {entry.name: entry.location for entry in entries if not entry.name.startswith(".")} | aside


def check_replaceable(target: str) -> None:
    if not (found := store.status(target)) or objects.marks_in(target) or manifest_at(target):
        return
    # Some object stores go on listing a folder after its last file has gone.
    contents = store.sizes_under if is_object(target) else store.children
    if not found.is_folder or contents(target):
        raise ConfigError(
            f"{shown(target)} is in the way, and has no manifest of dewitt's. It is never deleted: "
            "move it, or write elsewhere."
        )


def lock_of(target: str) -> FileLock:
    name = target.partition("://")[2] if is_object(target) else real(target)
    key = sha256(name.encode(errors="replace")).hexdigest()[:32]
    return FileLock(Path(tempfile.gettempdir(), f"dewitt-{key}.lock"), timeout=0, mode=0o666)


def _discard(folder: str, target: str) -> None:
    """Rename first, so that half a folder is never taken for a whole one."""
    trash = sibling(target, "trash")
    if is_object(folder):
        objects.discard(folder)
    elif store.move(folder, trash):
        store.delete(trash)


def _retire(old: str, target: str) -> None:
    """Put a replaced folder back if nothing took its place. Otherwise it goes, and what the user added stays."""
    if not store.status(target):
        store.move(old, target)
    elif (manifest := manifest_at(old)) and manifest_at(target):
        for path in added_by_user(old, manifest):
            if not store.status(parent_of(join(target, path))):
                store.make_folder(parent_of(join(target, path)))
            kept = join(target, path)
            while not store.move(join(old, path), kept) and store.status(kept):
                kept = join(parent_of(kept), f"earlier-{name_of(kept)}")
        if said := replacing(manifest, target):
            supersede(old, target, said)
        else:
            _discard(old, target)


def _clear(target: str, any_machine: bool) -> None:
    if is_object(target):
        objects.restore(target)
    else:
        for old in siblings_of(target, "old"):
            _retire(old, target)
    for work in siblings_of(target, "work"):
        if any_machine or is_this_machines(work.rpartition("-")[2]):
            _discard(work, target)
    for trash in siblings_of(target, "trash"):
        store.delete(trash)


def tidy(parent: str) -> None:
    """Clear what dead runs left in a folder of results."""
    for name in {
        found["name"] for entry in store.children(parent) if (found := SIBLING.fullmatch(entry.name))
    }:
        with suppress(Timeout), lock_of(join(parent, name)):
            _clear(join(parent, name), any_machine=False)


@contextmanager
def publishing(target: str, overwrite: bool) -> Iterator[str]:
    """A folder to fill, which becomes `target` when the block ends well."""
    lost, lock = lost_race(target), lock_of(target)
    try:
        lock.acquire()
    except Timeout:
        raise lost from None
    work = sibling(target, "work")
    try:
        _clear(target, any_machine=True)
        check_replaceable(target)
        before = manifest_at(target)
        if before and not overwrite:
            raise lost
        store.write(join(work, CLAIM), b"")
        try:
            yield work
            swap = objects.swap if is_object(target) else _swap
            has_won = store.status(join(work, CLAIM)) and swap(work, target, before)
        except DewittError as error:
            # The claim goes when another run takes over, and moves with the folder when this one wins.
            if store.status(join(work, CLAIM)) or store.status(join(target, CLAIM)):
                raise
            raise lost from error
        if not has_won:
            raise lost
        store.delete(join(target, CLAIM))
    finally:
        with suppress(DewittError):
            store.delete(work)
        lock.release()


def _swap(work: str, target: str, before: dict[str, Any] | None) -> bool:
    if manifest_at(target) != before:
        return False
    check_replaceable(target)
    old = sibling(target, "old")
    if manifest_at(target):
        store.move(target, old)
    elif store.status(target):
        store.delete(target)
    try:
        return store.move(work, target)
    finally:
        _retire(old, target)
