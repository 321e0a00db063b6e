"""What is known of an extract before its rows are read: which columns are wanted, and where each file has them."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from datetime import date
from functools import cached_property
from typing import Generic, TypeVar

import pyarrow as pa

from dewitt.core.errors import ConfigError, DataError, listed
from dewitt.core.findings import Unused
from dewitt.files.columns import Column, Kind
from dewitt.files.dates import parse_date
from dewitt.files.formats import Formats
from dewitt.files.grids import is_figure
from dewitt.files.text import PADDING, key_for, name_for
from dewitt.records.kinds import AS_OF, LOADED_MARK, SOURCE, RecordKind
from dewitt.records.settings import TRAILER, ExtractSettings

ANOTHER_HEADER = "is another header"
FILES_A_SOURCE = 10_000_000
"""Each source of a book has so many keys for its files, so that a row's `_file` tells its source too."""


@dataclass(frozen=True)
class Request:
    """What a job asks of an extract."""

    settings: ExtractSettings
    columns: Mapping[str, Column]
    _: KW_ONLY
    kind: RecordKind
    keeps_all: bool = False
    """Whether every other column is read too, as `dewitt load` needs."""
    used_elsewhere: Collection[str] = ()
    """Columns that the config's other jobs use, which this one does not call unused."""
    named_in: Mapping[str, str] = field(default_factory=dict)
    """For a column that rules choose by, their file."""
    entity: str | None = None
    """The column that has the legal entity."""
    is_trial: bool = False
    """Whether a record that needs a missing setting is set aside, so that every other fault shows too."""
    source: str = ""
    """In a book of several systems, the name of the one that is read."""
    source_number: int = 0
    shared_columns: Collection[str] = ()
    """Those whose header is named for every source, so that this one may lack it."""

    @property
    def first_key(self) -> int:
        return self.source_number * FILES_A_SOURCE

    @property
    def constants(self) -> dict[str, str]:
        """The columns whose value comes from the config, whatever a file holds."""
        return {SOURCE: self.source} if self.source and (self.keeps_all or SOURCE in self.columns) else {}

    @property
    def has_trailer(self) -> bool:
        return self.settings.control_totals == TRAILER and not self.columns.keys().isdisjoint(
            self.kind.amounts
        )

    def is_optional(self, name: str) -> bool:
        return self.columns[name] == self.kind.optional.get(name)

    def header_score(self, cells: Sequence[str]) -> int:
        return len(self.known_headers.intersection(map(key_for, cells)))

    @cached_property
    def known_headers(self) -> set[str]:
        names = (name for name in self.columns if not self.is_optional(name))
        return {key_for(header) for header in (*names, *self.settings.columns.values())}

    def is_header(self, cells: Sequence[str]) -> bool:
        """Whether a row names several columns, and is little else. A title may well name one or two."""
        return self.header_score(cells) >= max(min(3, len(self.columns) // 2), sum(map(bool, cells)) / 4)

    def lacks(self, file: "SourceFile") -> list[str]:
        """The columns that a file must have and does not."""
        required = [[name] for name, column in self.kind.columns.items() if column.required]
        given = {*file.places, *file.constants, *self.settings.defaults}
        missing = {group[0] for group in (*required, *self.kind.needs) if given.isdisjoint(group)}
        return [name for name in self.kind.columns if name in missing]

    def fits(self, file: "SourceFile", cells: Sequence[str]) -> bool:
        """Whether a row has an id, a date and an amount where a file's records have them."""
        found = {name: cells[at].strip(PADDING) for name, at in file.places.items() if at < len(cells)}
        dates = [cell for name, cell in found.items() if self.kind.column(name).kind == "date"]
        is_dated = any(map(_is_date, dates))
        amount, name = (
            next(filter(None, map(found.get, self.kind.amounts)), "0"),
            found.get(self.kind.ids[0], ""),
        )
        is_a_label = name.endswith(":") or " date" in name.lower()
        return bool(name) and not is_a_label and is_dated and is_figure(amount)

    def kind_of(self, name: str) -> Kind:
        """How a column's cells are first read. Codes are matched as text, whatever the column holds."""
        return (
            "text" if name in self.settings.codes else (self.columns.get(name) or self.kind.column(name)).kind
        )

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
    sheet: str | None = None
    unused: tuple[Unused, ...] = ()
    """Its rows and other sheets that hold no record."""
    unnamed: tuple[tuple[int, bool], ...] = ()
    """The place of each column that has cells and no header, and whether any cell is a figure or a date."""

    def has(self, name: str) -> bool:
        return name in self.places or name in self.constants


Asked = TypeVar("Asked", bound=Request, covariant=True)


@dataclass(frozen=True, eq=False)
class Layout(Generic[Asked]):
    """Everything that a worker needs to turn raw rows into checked records."""

    request: Asked
    files: Mapping[int, SourceFile]
    as_of: date
    duplicates: pa.Array | None = None
    """The ids that repeat. None where each batch holds all the rows of its ids, and so finds them itself."""
    by_contract: bool = False
    """Whether a job's batches must hold all the rows of each id, since some rows depend on others."""
    dated_by_rows: bool = False
    """Whether `as_of` comes from the first record, so that a record of another date is a fault."""
    overlaps: Mapping[str, str] = field(default_factory=dict)
    """The ids that are in more than one source, each with the names of those."""

    @cached_property
    def columns(self) -> dict[str, Column]:
        found = {
            name: self.request.kind.column(name)
            for file in self.files.values()
            for name in (*file.places, *file.constants)
        }
        return found | dict(self.request.columns)


def describe_file(
    name: str, headers: Sequence[str], request: Request, separator: str = "", loaded: bool = False
) -> SourceFile:
    """`loaded` says that `dewitt load` wrote it, which a column of the mark also shows."""
    loaded = loaded or LOADED_MARK.name in headers
    places = _match_headers(headers, request, name, loaded)
    return SourceFile(name, headers, places, request.constants, separator, loaded)


def _match_headers(headers: Sequence[str], request: Request, file: str, loaded: bool) -> dict[str, int]:
    """Where each wanted column is. A loaded file has the standard names, whatever the config maps."""
    renamed = {} if loaded else request.settings.columns
    ignored = set(map(key_for, request.settings.ignore_columns))
    keys = ["" if key_for(header) in ignored else key_for(header) for header in headers]
    taken = {key_for(header) for header in renamed.values()}
    places = {}
    for name in dict.fromkeys([*request.columns, LOADED_MARK.name, *(renamed if request.keeps_all else ())]):
        header = renamed.get(name, "")
        found = [place for place, each in enumerate(headers) if header and each.strip(PADDING) == header]
        for key in (key_for(header), "" if key_for(name) in taken else key_for(name)):
            found = found or [place for place, each in enumerate(keys) if key and each == key]
        if len(found) > 1:
            raise DataError(
                f"{file} has more than one column for {name}: "
                f"{listed(headers[place] for place in found)}. Remove or rename one."
            )
        if found and name not in request.constants:
            places[name] = found[0]
    for place, header in enumerate(headers if request.keeps_all else ()):
        if place not in places.values() and (name := name_for(header)):
            while name in places or name in request.kind.columns or name in (AS_OF.name, *request.constants):
                name = f"source_{name}"
            places[name] = place
    return places


def with_unnamed_columns(file: SourceFile, rows: Iterable[Mapping[int, str]]) -> SourceFile:
    """`rows` have their cells by place. Whole numbers in the first column count the rows, as pandas writes them."""
    named, found = (
        {place for place, header in enumerate(file.headers) if header.strip(PADDING)},
        dict[int, bool](),
    )
    for row in rows:
        for place in row.keys() - named:
            if (cell := row[place].strip(PADDING)) and (place or not cell.isdigit()):
                found[place] = found.get(place) or is_figure(cell) or _is_date(cell)
    return replace(file, unnamed=tuple(sorted(found.items())))


def _is_date(cell: str) -> bool:
    return any(parse_date(cell, day_first, 1950) for day_first in (True, False))


def in_folders(file: SourceFile, folders: Mapping[str, str], request: Request) -> SourceFile:
    """The file with the wanted columns that its NAME=VALUE folders give."""
    names = [name for name in folders if name.lower() != "as_of"]
    places = _match_headers(names, request, file.name, file.loaded) if names else {}
    return replace(
        file, constants={name: folders[names[place]] for name, place in places.items()} | request.constants
    )


def require_header(files: Collection[SourceFile], name: str, header: str, section: str) -> None:
    """Some file must have a header that the config names. A loaded file has the standard names in its place."""
    foreign = [file for file in files if not file.loaded]
    named = any(key_for(header) in map(key_for, file.headers) or name in file.constants for file in foreign)
    if foreign and not named:
        raise ConfigError(
            f"{section}.columns.{name} is '{header}', and {foreign[0].name} has no such column. "
            f"Its columns are {listed(foreign[0].headers, 60)}."
        )


def require_columns(files: Collection[SourceFile], request: Request) -> None:
    """One error for a column that is absent altogether, in place of a reject for every row."""
    settings, first = request.settings, next(iter(files))
    for name, header in settings.columns.items():
        if name not in request.shared_columns:
            require_header(files, name, header, request.kind.section)
    for name in request.columns:
        if (
            name not in (*request.kind.columns, *request.kind.derived)
            and not request.is_optional(name)
            and name not in settings.defaults
            and not any(file.has(name) for file in files)
        ):
            raise ConfigError(
                f"{request.named_in.get(name, 'The config')} uses the column {name}, and {first.name} has none. "
                f"Its columns are {listed(first.headers, 60)}."
            )
    for file in files:
        if missing := request.lacks(file):
            raise absent(file, missing, request.kind)


def absent(file: SourceFile, names: Sequence[str], kind: RecordKind) -> DataError:
    return DataError(
        f"{file.name} has no column for {listed(names)}. "
        f'Name its header in [{kind.section}], as in columns = {{ {names[0]} = "..." }}, '
        f"or give a value in defaults. Its columns are {listed(file.headers, 60)}."
    )


def another_header(file: str, line: int) -> DataError:
    return DataError(
        f"{file}, line {line}: a second header has other columns than the first, as if two exports were joined. "
        "Save each as a file of its own, and give their folder as the path."
    )


def rows_above_header(file: str, line: int, header_line: int) -> DataError:
    return DataError(
        f"{file}, line {line}: it looks like a record or a header, and lies above the header on line {header_line}. "
        "If two exports were joined, save each as a file of its own. Otherwise move the header to the top."
    )
