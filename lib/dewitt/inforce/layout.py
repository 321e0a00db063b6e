"""What is known of an extract before its rows are read: which columns are wanted, and where each file has them."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from difflib import get_close_matches
from functools import cached_property

import pandas as pd
import pyarrow as pa

from dewitt.errors import ConfigError, DataError, counted, listed
from dewitt.files.formats import Formats
from dewitt.files.text import PADDING, key_for, name_for
from dewitt.inforce.columns import COLUMNS, LOADED_MARK, STANDARD, Column, Kind, column_named
from dewitt.inforce.settings import InforceSettings

IDS = ("contract_id", "benefit_id")
RAW_IDS = [f"{name}__text" for name in IDS]
_OTHER_WORDS = {
    "date_of_birth": "birth_date",
    "date_of_death": "death_date",
    "dob": "birth_date",
    "dod": "death_date",
    "gender": "sex",
    "spouse": "joint",
}
"""For hints only. A header is never taken for a column that it does not name."""


@dataclass(frozen=True)
class Request:
    """What a job asks of an extract."""

    settings: InforceSettings
    columns: Mapping[str, Column] = field(default_factory=lambda: STANDARD)
    needs_issue_date: bool = False
    keeps_all: bool = False
    used_elsewhere: Collection[str] = ()
    """Columns that the config's other jobs use, which this one does not call unused."""

    def header_score(self, cells: Sequence[str]) -> int:
        known = {key_for(header) for header in (*self.columns, *self.settings.columns.values())}
        return len(known.intersection(map(key_for, cells)))

    def kind_of(self, name: str) -> Kind:
        """How a column's cells are first read. Codes are matched as text, whatever the column holds."""
        return "text" if name in self.settings.codes else (self.columns.get(name) or column_named(name)).kind

    def first_year_of(self, name: str) -> int | None:
        century = self.settings.two_digit_years_from
        return century.get(name) if isinstance(century, dict) else century


@dataclass(frozen=True)
class SourceFile:
    name: str
    headers: Sequence[str]
    places: Mapping[str, int]
    """Where each wanted column is among the headers."""
    constants: Mapping[str, str] = field(default_factory=dict)
    """Values that come from folder names, such as block=007."""
    separator: str = ""
    loaded: bool = False
    formats: Formats = field(default_factory=Formats)

    def has(self, name: str) -> bool:
        return name in self.places or name in self.constants


@dataclass(frozen=True, eq=False)
class Layout:
    """Everything that a worker needs to turn raw rows into checked records."""

    request: Request
    files: Mapping[int, SourceFile]
    as_of: date
    deaths: pd.DataFrame | None = None
    duplicates: pa.Array | None = None
    """The `record_ids` that repeat. None where each batch holds whole contracts, and so shows its own."""

    @cached_property
    def columns(self) -> dict[str, Column]:
        found = {
            name: column_named(name)
            for file in self.files.values()
            for name in (*file.places, *file.constants)
        }
        return found | dict(self.request.columns)


def describe_file(
    name: str, headers: Sequence[str], request: Request, separator: str = "", loaded: bool = False
) -> SourceFile:
    """`loaded` says that `dewitt load` wrote it, which a column of the mark also shows."""
    loaded = loaded or LOADED_MARK.name in headers
    return SourceFile(name, headers, _match_headers(headers, request, name, loaded), {}, separator, loaded)


def _match_headers(headers: Sequence[str], request: Request, file: str, loaded: bool) -> dict[str, int]:
    """Where each wanted column is. A loaded file has the standard names, whatever the config maps."""
    renamed = {} if loaded else request.settings.columns
    keys = [key_for(header) for header in headers]
    taken = {key_for(header) for header in renamed.values()}
    places = {}
    for name in dict.fromkeys([*request.columns, LOADED_MARK.name, *(renamed if request.keeps_all else ())]):
        header = renamed.get(name, "")
        found = [place for place, own in enumerate(headers) if header and own.strip(PADDING) == header]
        for key in (key_for(header), "" if key_for(name) in taken else key_for(name)):
            found = found or [place for place, own in enumerate(keys) if key and own == key]
        if len(found) > 1:
            raise DataError(
                f"{file} has more than one column for {name}: "
                f"{listed(headers[place] for place in found)}. Remove or rename one."
            )
        if found:
            places[name] = found[0]
    for place, header in enumerate(headers if request.keeps_all else ()):
        if place not in places.values() and (name := name_for(header)):
            while name in places or name in STANDARD or name == "as_of":
                name = f"source_{name}"
            places[name] = place
    return places


def in_folders(file: SourceFile, folders: Mapping[str, str], request: Request) -> SourceFile:
    """The file with the wanted columns that its NAME=VALUE folders give."""
    names = [name for name in folders if name != "as_of"]
    places = _match_headers(names, request, file.name, file.loaded) if names else {}
    return replace(file, constants={name: folders[names[place]] for name, place in places.items()})


def require_columns(files: Collection[SourceFile], request: Request) -> None:
    """One error for a column that is absent altogether, in place of a reject for every row."""
    settings, first = request.settings, next(iter(files))
    foreign = [file for file in files if not file.loaded]
    for name, header in settings.columns.items():
        named = any(
            key_for(header) in map(key_for, file.headers) or name in file.constants for file in foreign
        )
        if foreign and not named:
            raise ConfigError(
                f"inforce.columns.{name} is '{header}', and {foreign[0].name} has no such column. "
                f"Its columns are {listed(foreign[0].headers, 60)}."
            )
    for name in request.columns:
        if (
            name not in COLUMNS
            and name not in settings.defaults
            and not any(file.has(name) for file in files)
        ):
            raise ConfigError(
                f"The config or its rules use the column {name}, and {first.name} has none. "
                f"Its columns are {listed(first.headers, 60)}."
            )
    for file in files:
        given = {name for name in STANDARD if file.has(name) or name in settings.defaults}
        given |= {"payment"} if "annual_payment" in given else set()
        needed = [
            "contract_id",
            "start_date",
            "payment",
            "frequency",
            *(() if "form" in given else ("sex", "birth_date")),
        ]
        if missing := [name for name in needed if name not in given]:
            raise absent(file, missing)


def absent(file: SourceFile, names: Sequence[str]) -> DataError:
    return DataError(
        f"{file.name} has no column for {listed(names)}. "
        f'Name its header in [inforce], as in columns = {{ {names[0]} = "..." }}, '
        f"or give a value in defaults. Its columns are {listed(file.headers, 60)}."
    )


def column_warnings(files: Collection[SourceFile], request: Request) -> list[str]:
    """Columns that were not used, and columns that only some files have."""
    unused: dict[str, None] = {}
    elsewhere = {key_for(request.settings.columns.get(name, name)) for name in request.used_elsewhere}
    for file in files:
        used = {
            place
            for name, place in file.places.items()
            if name in request.columns or name == LOADED_MARK.name
        }
        unused |= dict.fromkeys(
            header.strip(PADDING) for place, header in enumerate(file.headers) if place not in used
        )
    present = {name for file in files for name in file.places} - {LOADED_MARK.name}
    notes = []
    for header in (header for header in unused if header and key_for(header) not in elsewhere):
        spelt = name_for(header)
        for theirs, ours in _OTHER_WORDS.items():
            spelt = spelt.replace(theirs, ours)
        near = get_close_matches(spelt, STANDARD.keys() - present, n=1, cutoff=0.75)
        notes.append(f"{header} (is it {near[0]}?)" if near else header)
    fate = "are kept, and no valuation uses them" if request.keeps_all else "were not used"
    warnings = [f"These columns {fate}: {listed(notes, 200)}."] if notes else []
    for name in sorted(present):
        if without := [file.name for file in files if not file.has(name)]:
            warnings.append(
                f"The column {name} is absent from {counted(len(without), 'file')}, and empty there: "
                f"{listed(without, 3)}."
            )
    return warnings
