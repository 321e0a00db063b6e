"""Put a finished folder in place on an object store, where a folder cannot be renamed.

The manifest is the commit. The old result is first copied to a hidden sibling, `.NAME.old-TOKEN`, and its own
manifest is then deleted. The new files are copied in, and their manifest last. Until then readers find the copy,
and if the run dies, the next one puts the copy back.

Runs take turns. Each writes a mark in the folder and then lists the marks, and goes on only if it sees no other.
The store lists a file as soon as it is written, so two runs cannot both miss each other. A mark also names the
files that its run will touch, so that only those are cleared after it.
"""

import json
import logging
import random
import time
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from dewitt.files import store
from dewitt.files.locations import Entry, join, name_of, parent_of, shown
from dewitt.files.manifests import CLAIM, MANIFESTS, PUBLISHING, added_by_user, manifest_at, sizes_in
from dewitt.results.siblings import is_this_machines, lost_race, new_token, sibling, siblings_of
from dewitt.results.superseding import replacing, supersede

SECONDS_TO_LAPSE = 180
"""A run renews its mark as it goes. One that is this old was left by a run that died."""


def marks_in(target: str) -> list[Entry]:
    return [entry for entry in store.children(target) if entry.name.startswith(PUBLISHING)]


@dataclass
class _Turn:
    target: str
    mark: str
    paths: Collection[str] = ()
    renewed: float = field(default_factory=time.monotonic)

    def write(self, paths: Collection[str]) -> None:
        self.paths, self.renewed = paths, time.monotonic()
        store.write(self.mark, json.dumps(list(paths)).encode())

    def through(self, paths: Iterable[str]) -> Iterator[str]:
        """The paths, for as long as the turn is still this run's."""
        for path in paths:
            waited = time.monotonic() - self.renewed
            if waited > SECONDS_TO_LAPSE * 0.9 or not store.status(self.mark):
                raise lost_race(self.target)
            if waited > SECONDS_TO_LAPSE / 10:
                self.write(self.paths)
            yield path


@contextmanager
def _turn_at(target: str) -> Iterator[_Turn]:
    """Wait for the turn, and undo what any dead run left. The caller holds this machine's lock."""
    turn = _Turn(target, join(target, PUBLISHING + new_token()))
    while True:
        turn.write(())
        marks = {entry.location: entry for entry in marks_in(target)}
        # Ages are told by the store's own clock.
        now = marks.pop(turn.mark).modified if turn.mark in marks else None
        if now is not None and all(
            is_this_machines(each.name.removeprefix(PUBLISHING)) or now - each.modified > SECONDS_TO_LAPSE
            for each in marks.values()
        ):
            break
        store.delete(turn.mark)
        logging.getLogger("dewitt").info(f"Waiting for another run, which is publishing {shown(target)}")
        time.sleep(random.uniform(0.2, 2))
    turn.write([path for mark in marks for path in _named_in(mark)])
    for mark in marks:
        store.delete(mark)
    _settle(turn)
    try:
        yield turn
    finally:
        # If this fails too, the mark stays, and with it the names of the files to clear.
        _settle(turn)
        store.delete(turn.mark)


def _named_in(mark: str) -> list[str]:
    return json.loads(store.read(mark)) if store.status(mark) else []


def _in_order(paths: Iterable[str]) -> list[str]:
    return sorted(paths, key=lambda path: path in MANIFESTS)


def _copy(turn: _Turn, source: str, target: str, paths: Iterable[str]) -> None:
    for path in turn.through(_in_order(paths)):
        store.copy(join(source, path), join(target, path))


def _delete(turn: _Turn, paths: Collection[str]) -> None:
    for path in turn.through(reversed(_in_order(paths))):
        store.delete(join(turn.target, path))
    for entry in store.children(turn.target):
        if entry.is_folder and not store.sizes_under(entry.location):
            store.delete(entry.location)


def discard(folder: str) -> None:
    """The claim and the manifest go first, so that half a folder is never taken for a whole one."""
    for name in (CLAIM, *MANIFESTS):
        store.delete(join(folder, name))
    store.delete(folder)


def _settle(turn: _Turn) -> None:
    """Put the old result back if nothing took its place, and drop or supersede its copy."""
    copies = siblings_of(turn.target, "old")
    if not manifest_at(turn.target):
        _delete(turn, turn.paths)
        for old in filter(manifest_at, copies):
            _copy(turn, old, turn.target, store.sizes_under(old))
    for old in turn.through(copies):
        if said := replacing(manifest_at(old) or {}, turn.target):
            supersede(old, turn.target, said)
        discard(old)


def restore(target: str) -> None:
    if marks_in(target) or siblings_of(target, "old"):
        with _turn_at(target):
            pass


def swap(work: str, target: str, before: dict[str, Any] | None) -> bool:
    """Replace the result whose manifest is `before`. False means that another run got there first."""
    with _turn_at(target) as turn:
        if manifest_at(target) != before:
            return False
        new = sizes_in(work)
        held = [path for path in store.sizes_under(target) if not path.startswith(PUBLISHING)]
        added = tuple(f"{path}/" for path in added_by_user(target, before or {}))
        old = [path for path in held if not f"{path}/".startswith(added)]
        for path in set(held).intersection(new).difference(old):
            kept = join(target, path)
            while not store.move(join(target, path), kept):
                kept = join(parent_of(kept), f"earlier-{name_of(kept)}")
        turn.write([*old, *new])
        _copy(turn, target, sibling(target, "old"), old)
        _delete(turn, old)
        _copy(turn, work, target, new)
        return manifest_at(target) is not None
