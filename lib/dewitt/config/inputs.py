"""The config and the files that it names, each read once and kept, so that a result stores what was used."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from hashlib import sha256

from dewitt.errors import DataError
from dewitt.files import store
from dewitt.files.configs import ConfigFile
from dewitt.files.locations import name_of, shown
from dewitt.tables.soa import locate


@dataclass(frozen=True)
class Input:
    path: str
    """As the config spells it."""
    role: str
    location: str | None
    content: bytes
    copy: str
    """Its name in a result's inputs folder."""
    used_part: bytes | None = None
    """What that copy holds, where the file has more than was used."""

    @property
    def kept(self) -> bytes:
        return self.content if self.used_part is None else self.used_part

    def described(self) -> dict[str, str]:
        return {
            "role": self.role,
            "path": self.path,
            "copy": self.copy,
            "sha256": sha256(self.content).hexdigest(),
        }


def _name_of_copy(location: str) -> str:
    return re.sub(r"[:*?\[\]{}\\]", "_", name_of(location))


@dataclass
class Inputs:
    folder: str
    stored: Mapping[str, str] = field(default_factory=dict)
    """For the config of a published result: where the copy of each path is."""
    used: dict[str, Input] = field(default_factory=dict)

    @property
    def locations(self) -> list[str]:
        return [each.location for each in self.used.values() if each.location]

    def keep_config(self, file: ConfigFile) -> None:
        """A dict has no location. It is kept under a key that no path can be."""
        key = file.path if file.location else ""
        self.used[key] = Input(file.path, "config", file.location, file.content, _name_of_copy(file.path))

    def locate(self, path: str) -> str:
        return self.stored.get(path) or locate(path, self.folder)

    def read(self, path: str, role: str, limit: int) -> bytes:
        if path not in self.used:
            location = self.locate(path)
            copy = _name_of_copy(location)
            if copy.lower() in (each.copy.lower() for each in self.used.values()):
                copy = f"{len(self.used)}-{copy}"
            self.used[path] = Input(path, role, location, store.read(location, role, limit), copy)
        return self.used[path].content

    def keep_only(self, path: str, content: bytes, suffix: str = "") -> None:
        """Results will hold this in place of the file, which may have personal data that nothing uses.

        The copy's name gains the `suffix`, for a content of another format.
        """
        own = self.used[path]
        self.used[path] = replace(own, used_part=content, copy=own.copy.removesuffix(suffix) + suffix)

    def check_unchanged(self) -> None:
        for each in self.used.values():
            if each.location and (
                not store.status(each.location) or store.read(each.location) != each.content
            ):
                raise DataError(
                    f"{shown(each.location)} changed during the run, so nothing was published. Run again."
                )
