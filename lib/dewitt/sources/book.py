"""The book at one date: an extract from each of its administration systems."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date
from hashlib import sha256
from itertools import combinations
from typing import Any

from dewitt.core.errors import ConfigError, DataError
from dewitt.files.locations import real, shown
from dewitt.records.inforce.settings import SystemSettings
from dewitt.sources.extracts import FileExtract
from dewitt.sources.fingerprints import Hasher
from dewitt.sources.inforce import Extract

SOURCES = "the list of sources"
"""What a message says has changed, when a source has come or gone."""


@contextmanager
def naming(source: str, hint: str = "") -> Iterator[None]:
    """An error says which source it is of."""
    try:
        yield
    except (ConfigError, DataError) as error:
        if not source:
            raise
        raise type(error)(f"In the source {source}: {error}{hint}") from error


@dataclass(frozen=True)
class Book:
    extracts: Mapping[str, Extract]
    """By the name of each source, which is empty where the config names none."""

    @property
    def name(self) -> str:
        return " and ".join(dict.fromkeys(each.name for each in self.extracts.values()))

    @property
    def as_of(self) -> date:
        return max(self.dates.values())

    @property
    def dates(self) -> dict[str, date]:
        return {name: each.as_of for name, each in self.extracts.items()}

    @property
    def is_dated(self) -> bool:
        return all(each.is_dated for each in self.extracts.values())

    @property
    def folders(self) -> list[str]:
        return [folder for each in self.extracts.values() for folder in each.folders]

    @property
    def fingerprint(self) -> dict[str, Any]:
        """A book of one source has that of its extract, so that giving the source a name makes nothing stale."""
        first, *others = (
            by_source := {name: each.fingerprint for name, each in self.extracts.items()}
        ).values()
        if not others:
            return first
        about = {"path": self.name, "as_of": str(self.as_of), "sha256": self.take_hash()}
        return about | {"covers": "every source", "sources": by_source}

    def take_hash(self, hasher: Hasher | None = None) -> str:
        hashes = sorted(each.take_hash(hasher) for each in self.extracts.values())
        return hashes[0] if len(hashes) == 1 else sha256("".join(hashes).encode()).hexdigest()

    def changed_since(self, stored: Mapping[str, Any]) -> list[str]:
        """What differs from a stored fingerprint, as a message names it."""
        then = stored.get("sources") or {next(iter(self.extracts)): stored}
        if then.keys() != self.extracts.keys():
            return [SOURCES]
        return [
            f"the extract {each.name}"
            for name, each in self.extracts.items()
            if not each.is_same_as(then[name])
        ]

    def is_same_as(self, stored: Mapping[str, Any]) -> bool:
        return not self.changed_since(stored)

    def check_unchanged(self) -> None:
        for each in self.extracts.values():
            each.check_unchanged()

    def refuse_overlap(self, settings: Mapping[str, SystemSettings]) -> None:
        """Two sources may share a workbook only if each names sheets of its own."""
        for first, second in combinations(self.extracts, 2):
            ours, theirs = settings[first].sheet, settings[second].sheet
            if ours and theirs and set(ours).isdisjoint(theirs):
                continue
            if shared := _places(self.extracts[first]) & _places(self.extracts[second]):
                raise ConfigError(
                    f"The sources {first} and {second} both read {min(shared)}, so its records would count twice. "
                    "Give each a path of its own, or leave the file out of one with ignore_files."
                )


def _places(extract: Extract) -> set[str]:
    if isinstance(extract, FileExtract):
        return {shown(real(file.location)) for file in extract.files}
    return {extract.name.lower()}
