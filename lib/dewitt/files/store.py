"""Read, write, list and move files, wherever they are."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from uuid import uuid4

import pyarrow as pa

from dewitt.core.errors import ConfigError, DewittError
from dewitt.files.locations import Entry, is_object, is_within, join, name_of, parent_of, real, shown
from dewitt.files.objects import remedy_for
from dewitt.files.systems import System, system_of

MEGABYTE = 1 << 20
_CLUTTER = ("Thumbs.db", "desktop.ini")


def _cannot(verb: str, location: str, error: Exception) -> DewittError:
    number = getattr(error, "errno", None)
    remedy = (
        remedy_for(location) if is_object(location) else "Check the path, its permissions and the free space."
    )
    reason = os.strerror(number) if number else str(error).rstrip(".")
    return DewittError(f"Cannot {verb} {shown(location)}: {reason}. {remedy}")


@contextmanager
def _system(location: str, verb: str) -> Iterator[System]:
    try:
        yield system_of(location)
    except (OSError, ValueError) as error:
        raise _cannot(verb, location, error) from error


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


def sizes_under(folder: str, below: str = "") -> dict[str, int]:
    """Every file's size by its path from the folder, hidden ones too. `below` keeps to one file or folder."""

    def walk(entries: Iterable[Entry]) -> Iterator[Entry]:
        for entry in entries:
            yield from walk(children(entry.location)) if entry.is_folder else [entry]

    top = filter(None, [status(join(folder, below))]) if below else children(folder)
    return {file.location.removeprefix(f"{folder}/"): file.size for file in walk(top)}


def is_part(name: str) -> bool:
    """Whether a file is named as those are that a job writes its records to."""
    return name.startswith("part-") and name.endswith(".parquet")


def parts_under(location: str) -> list[Entry]:
    """A result's Parquet, without any file that a user has put beside it."""
    return [file for file in files_under(location) if is_part(file.name)]


def open_file(location: str) -> pa.NativeFile:
    with _system(location, "read") as system:
        return system.open(location)


def read_part(location: str, start: int, length: int) -> bytes:
    with _system(location, "read") as system, system.open(location) as file:
        file.seek(start)
        return file.read(length)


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


def refuse_writing_over(target: str, inputs: Iterable[str]) -> None:
    """`inputs` are files and folders that are being read. Links are followed."""
    for each in inputs:
        if is_within(real(target), real(each)):
            how = "is" if real(target) == real(each) else f"lies inside {shown(each)}, which is"
            raise ConfigError(f"{shown(target)} {how} an input, and is never written over. Write elsewhere.")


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


def make_folder(location: str) -> None:
    with _system(location, "make") as system:
        system.make_folder(location)


def copy(source: str, target: str) -> None:
    """Copy a file within one file system."""
    with _system(source, "copy") as system:
        system.copy(source, target)


def move(source: str, target: str) -> bool:
    """Rename, unless the source has gone or the target exists. Says whether it happened."""
    with _system(source, "move") as system:
        return system.status(target) is None and system.move(source, target)


def delete(location: str) -> None:
    with _system(location, "delete") as system:
        system.delete(location)
