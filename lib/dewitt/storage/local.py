"""The file operations on this machine's own disks."""

import os
import shutil
import stat
from collections.abc import Iterable

from dewitt.storage.locations import Entry


def status(location: str) -> Entry | None:
    try:
        found = os.stat(location)
    except (FileNotFoundError, NotADirectoryError):
        return None
    return Entry(location, stat.S_ISDIR(found.st_mode), found.st_size, found.st_mtime)


def children(location: str) -> list[Entry]:
    paths = [os.path.join(location, name) for name in os.listdir(location)]
    # A broken link is still listed, so that reading it fails rather than leaving its records out.
    return [status(path) or Entry(path, False, 0, 0) for path in paths]


def read(location: str, start: int, length: int) -> bytes:
    with open(location, "rb") as file:
        file.seek(start)
        return file.read(length)


def write(location: str, chunks: Iterable[bytes]) -> None:
    os.makedirs(os.path.dirname(location), exist_ok=True)
    with open(location, "wb") as file:
        file.writelines(chunks)
        file.flush()
        os.fsync(file.fileno())


def move(source: str, target: str) -> bool:
    try:
        os.rename(source, target)
    except OSError:
        if os.path.exists(target) or not os.path.exists(source):
            return False
        raise
    return True


def replace(source: str, target: str) -> None:
    os.replace(source, target)


def delete(location: str) -> None:
    if os.path.isdir(location) and not os.path.islink(location):
        shutil.rmtree(location, ignore_errors=True)
    elif os.path.lexists(location):
        os.remove(location)
