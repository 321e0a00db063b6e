"""Locations: absolute local paths, or URLs with a scheme."""

import os
import posixpath
import re
import sys
from collections.abc import Iterable
from dataclasses import dataclass
from urllib.parse import unquote

_SCHEME = re.compile(r"([A-Za-z][A-Za-z0-9+.-]+:(?://[^/]*)?)(/.*|$)", re.DOTALL)


@dataclass(frozen=True)
class Entry:
    """A file or folder, as listed."""

    location: str
    is_folder: bool
    size: int
    modified: float

    @property
    def name(self) -> str:
        return name_of(self.location)


def _split(location: str) -> tuple[str, str]:
    url = _SCHEME.fullmatch(location)
    return (url[1], url[2] or "/") if url and ("//" in url[1] or url[2]) else ("", location)


def is_local(location: str) -> bool:
    return not _split(location)[0]


def is_azure(location: str) -> bool:
    return location.lower().startswith(("abfs://", "abfss://"))


def is_object(location: str) -> bool:
    """Whether it is in an object store, where a folder cannot be renamed."""
    return is_azure(location) or location.lower().startswith(("s3://", "s3a://", "s3n://"))


def resolve(path: str | os.PathLike[str], base: str | None = None) -> str:
    """The location of a path that is relative to `base`, or else to the working folder."""
    root, rest = _split(os.fspath(path))
    if root.lower() in ("file:", "file://", "file://localhost"):
        return os.path.normpath(rest if os.path.exists(rest) else unquote(rest))
    if root:
        return root + posixpath.normpath(rest)
    base_root, base_path = _split(base or os.getcwd())
    if base_root:
        return base_root + posixpath.normpath(posixpath.join(base_path, rest))
    local = os.path.abspath(os.path.join(base_path, os.path.expanduser(rest)))
    # A config written on Windows separates folders with backslashes.
    portable = os.path.abspath(local.replace("\\", os.sep))
    return portable if os.path.exists(portable) and not os.path.exists(local) else local


def join(location: str, *names: object) -> str:
    return "/".join([location.rstrip("/"), *map(str, names)])


def is_within(location: str, folder: str) -> bool:
    """Whether it is the folder, or lies below it."""
    return f"{location}/".startswith(f"{folder}/")


def real(location: str) -> str:
    """The location with any symbolic links followed."""
    return os.path.realpath(location) if is_local(location) else location


def parent_of(location: str) -> str:
    root, path = _split(location)
    return root + posixpath.dirname(path) if root else os.path.dirname(path)


def name_of(location: str) -> str:
    return os.path.basename(location)


def path_of(location: str) -> str:
    """The location without its scheme and host."""
    return _split(location)[1]


def url_of(location: str) -> str:
    """The location as Hadoop takes it. A bare path there would mean the cluster's default file system."""
    return f"file://{location}" if is_local(location) else location


def pattern_of(location: str) -> str:
    """The location for a Spark reader, which would otherwise take brackets and stars as wildcards."""
    root, path = _split(url_of(location))
    return root + re.sub(r"([\\*?\[\]{}])", r"\\\1", path)


def shown(location: str) -> str:
    """The location for a message: relative, if it lies under the working folder."""
    return location.removeprefix(os.getcwd().rstrip(os.sep) + os.sep)


def file_names(stem: str, owners: Iterable[str], ending: str) -> dict[str, str]:
    """A safe name for each owner's file. No two differ by case alone."""
    names: dict[str, str] = {}
    for owner in owners:
        spelt = os.fsdecode(owner.encode(sys.getfilesystemencoding(), "replace"))
        name = f"{stem}-" + re.sub(r"[^\w-]+", "_", spelt)[:80]
        while f"{name}.{ending}".lower() in map(str.lower, names.values()):
            name += f"-{len(names) + 1}"
        names[owner] = f"{name}.{ending}"
    return names
