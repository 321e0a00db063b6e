"""The hidden folders beside a result: `.NAME.work-TOKEN`, `.NAME.old-TOKEN` and `.NAME.trash-TOKEN`."""

import re
import socket
import tempfile
from hashlib import sha256
from uuid import uuid4

from dewitt.core.errors import DataError
from dewitt.files import store
from dewitt.files.locations import is_object, join, name_of, parent_of, shown

SIBLING = re.compile(r"\.(?P<name>.+)\.(?P<kind>work|old|trash)-(?P<token>[0-9a-f]{20})")


def _machine() -> str:
    """Runs share a machine if they share its locks, which lie in its temporary folder."""
    return sha256(f"{socket.gethostname()} {tempfile.gettempdir()}".encode(errors="replace")).hexdigest()[:8]


def new_token() -> str:
    return _machine() + uuid4().hex[:12]


def is_this_machines(token: str) -> bool:
    return token.startswith(_machine())


def sibling(target: str, kind: str) -> str:
    return join(parent_of(target), f".{name_of(target)}.{kind}-{new_token()}")


def siblings_of(target: str, kind: str) -> list[str]:
    """Some object stores go on listing a folder after its last file has gone. That is no run's."""
    found = ((entry, SIBLING.fullmatch(entry.name)) for entry in store.children(parent_of(target)))
    return [
        entry.location
        for entry, parts in found
        if parts and parts.group("name", "kind") == (name_of(target), kind)
        if not is_object(target) or store.sizes_under(entry.location)
    ]


def lost_race(target: str) -> DataError:
    return DataError(
        f"Another run is writing {shown(target)}, or has just done so. This one published nothing there. "
        "Let it finish."
    )
