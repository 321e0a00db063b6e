"""Read, write, list and move files, wherever they are."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from types import ModuleType
from uuid import uuid4

from py4j.protocol import Py4JError

from dewitt.errors import ConfigError, DewittError
from dewitt.spark.failures import cause_of
from dewitt.storage import hadoop, local
from dewitt.storage.locations import Entry, is_local, join, name_of, parent_of, shown

MEGABYTE = 1 << 20
_CLUTTER = ("Thumbs.db", "desktop.ini")


@contextmanager
def _system(location: str, verb: str) -> Iterator[ModuleType]:
    try:
        yield local if is_local(location) else hadoop
    except (OSError, ValueError, Py4JError) as error:
        reason = getattr(error, "strerror", None) or cause_of(error)
        raise DewittError(
            f"Cannot {verb} {shown(location)}: {reason}. Check the path, its permissions and the free space."
        ) from error


def status(location: str) -> Entry | None:
    """What is at a location, or None if nothing is."""
    with _system(location, "look at") as system:
        return system.status(location)


def children(location: str) -> list[Entry]:
    """What a folder holds, by name. A missing folder holds nothing."""
    found = status(location)
    if found is None or not found.is_folder:
        return []
    with _system(location, "list") as system:
        return sorted(system.children(location), key=lambda entry: entry.location)


def is_hidden(name: str) -> bool:
    """Whether a name is one that Spark, Excel or a desktop leaves beside the data."""
    return name.startswith((".", "~$")) or (name.startswith("_") and "=" not in name) or name in _CLUTTER


def files_under(location: str) -> list[Entry]:
    """The file itself, or every visible file below the folder."""
    found = status(location)
    if found is None or not found.is_folder:
        return [found] if found else []
    visible = [entry for entry in children(location) if not is_hidden(entry.name)]
    return [
        file for entry in visible for file in (files_under(entry.location) if entry.is_folder else [entry])
    ]


def read_part(location: str, start: int, length: int) -> bytes:
    with _system(location, "read") as system:
        return system.read(location, start, length)


def read(location: str, what: str = "file", limit: int | None = None) -> bytes:
    """A whole file. `what` names its role for errors, and `limit` is the most bytes that it may have."""
    found = status(location)
    if found is None:
        raise ConfigError(f"There is no {what} at {shown(location)}. Check the path.")
    if found.is_folder:
        raise ConfigError(f"{shown(location)} is a folder. Give the path of the {what} itself.")
    if limit is not None and found.size > limit:
        raise ConfigError(
            f"{shown(location)} is {found.size / MEGABYTE:,.1f} MB, and the limit for a {what} is "
            f"{limit // MEGABYTE} MB. Check that it is the right file."
        )
    return read_part(location, 0, found.size)


def write(location: str, content: bytes | Iterable[bytes]) -> None:
    """Write a file, making its folders."""
    with _system(location, "write") as system:
        system.write(location, [content] if isinstance(content, bytes) else content)


def write_whole(location: str, content: bytes) -> None:
    """Write or replace a file so that no reader sees part of it."""
    found = status(location)
    if found and found.is_folder:
        raise ConfigError(f"{shown(location)} is a folder. Give the path of a file.")
    draft = join(parent_of(location), f".{name_of(location)}.draft-{uuid4().hex}")
    with _system(location, "write") as system:
        try:
            system.write(draft, [content])
            system.replace(draft, location)
        finally:
            system.delete(draft)


def move(source: str, target: str) -> bool:
    """Rename, unless the source has gone or the target exists. Says whether it happened."""
    with _system(source, "move") as system:
        return system.status(target) is None and system.move(source, target)


def delete(location: str) -> None:
    with _system(location, "delete") as system:
        system.delete(location)
