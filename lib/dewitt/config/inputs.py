"""The config and the files that it names, each read once and kept, so that a result stores what was used."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from hashlib import sha256

from dewitt.core.errors import DataError
from dewitt.core.findings import InputAudit
from dewitt.files import store
from dewitt.files.configs import ConfigFile
from dewitt.files.copies import Reading, SheetAudit, suffix_for, used_part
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
    readings: dict[Reading, None] = field(default_factory=dict)
    """Each table that was read from one of them, in order."""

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
            copy = self._free_name(_name_of_copy(location))
            self.used[path] = Input(path, role, location, store.read(location, role, limit), copy)
        return self.used[path].content

    def note(self, audits: Iterable[InputAudit]) -> None:
        self.readings |= {each.reading: None for each in audits if isinstance(each, SheetAudit)}

    def keep_what_was_read(self) -> None:
        """Once every table is noted, since two may use different columns of one file."""
        for path in dict.fromkeys(each.file for each in self.readings):
            readings = [each for each in self.readings if each.file == path]
            if (content := used_part(self.used[path].content, readings)) is not None:
                self.keep_only(path, content, suffix_for(content))

    def keep_only(self, path: str, content: bytes, suffix: str = "") -> None:
        """Results will hold this in place of the file, which may have personal data that nothing uses.

        The copy's name gains the `suffix`, for a content of another format.
        """
        file = self.used[path]
        copy = file.copy if file.copy.lower().endswith(suffix) else self._free_name(file.copy + suffix)
        self.used[path] = replace(file, used_part=content, copy=copy)

    def _free_name(self, copy: str) -> str:
        is_taken = copy.lower() in (each.copy.lower() for each in self.used.values())
        return f"{len(self.used)}-{copy}" if is_taken else copy

    def check_unchanged(self) -> None:
        for each in self.used.values():
            if each.location and (
                not store.status(each.location) or store.read(each.location) != each.content
            ):
                raise DataError(
                    f"{shown(each.location)} changed during the run, so nothing was published. Run again."
                )
