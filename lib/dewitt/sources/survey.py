"""The systems whose extracts lie under a path that no config describes, and what else lies there."""

import glob
import posixpath
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from itertools import islice

from dewitt.core.errors import ConfigError, DataError
from dewitt.files import store
from dewitt.files.locations import is_within, join, name_of, parent_of, shown
from dewitt.files.text import key_for, name_for
from dewitt.records.holdings.kinds import HOLDINGS, SCHEDULES
from dewitt.records.inforce.layout import INFORCE_LAYOUT
from dewitt.records.inforce.likely import likely_columns
from dewitt.records.inforce.request import InforceRequest
from dewitt.records.inforce.settings import InforceSettings
from dewitt.records.settings import ExtractSettings
from dewitt.sources.dated_folders import date_in_path
from dewitt.sources.extracts import dates_in_name
from dewitt.sources.first_look import FirstLook, first_look
from dewitt.sources.holdings_look import HoldingsLook, look_at_assets
from dewitt.sources.listing import Listing, listing_of
from dewitt.sources.scope import Scope
from dewitt.sources.sorting import ESSENTIAL, OF_ASSETS, Role, Sorted, sort_file
from dewitt.sources.strays import strays_not_read

_DATED_FOLDER = re.compile(r"(?i)(?<![^/])(as_of=)[^/]*")
_DATE_OR_COUNT = re.compile(r"(?i)q[1-4][-_. ]?\d{4}|\d{4}[-_. ]?q[1-4]|\d{4}[-_.]\d\d(?:[-_.]\d\d)?|\d{4,}")
_TABLE_NAMES = {
    "spreads": "spread",
    "default_costs": "default",
    "treasury": "treasury|yield_?curve|par_?yield",
}
"""For each key of `[assets]` that names a table, what its file's name is likely to have in it."""


@dataclass(frozen=True)
class System:
    name: str
    path: str
    """From the surveyed path, as are its `files`. It is empty for that path itself."""
    files: list[str]
    sheets: list[str]
    sheets_left: list[str]
    ignore_files: list[str]
    dates: list[date]
    look: FirstLook | None
    """None where its headers are not known."""
    fault: str = ""


@dataclass(frozen=True)
class Stray:
    path: str
    role: Role
    look: FirstLook | None = None
    """Of a file of deaths."""


@dataclass(frozen=True)
class AssetFiles:
    """The holdings, or their schedules."""

    place: System
    look: HoldingsLook


@dataclass(frozen=True)
class Survey:
    name: str
    systems: list[System]
    strays: list[Stray]
    """The files and folders that are no system's."""
    assets: dict[str, AssetFiles]
    """Any `holdings` and `schedules`."""
    tables: dict[str, list[str]]
    """The files that may price those holdings, by their key in `[assets]`."""


def survey(root: str) -> Survey:
    if store.status(root) is None:
        raise ConfigError(f"There is no extract at {shown(root)}. Check the path.")
    listing = listing_of(Scope(root, INFORCE_LAYOUT), [root], None)
    if not listing.files:
        raise DataError(f"{shown(root)} holds no file of records. Put the whole extract there.")
    files = list(_sorted_files(listing))
    tables = _tables_among(files) if any(each.role == "holdings" for each in files) else {}
    files = [replace(each, role="other") if each.location in tables else each for each in files]
    if not any(each.role in ("extract", *OF_ASSETS) for each in files):
        # The best that there is gets a config, which asks for what it lacks.
        best = max(files, key=lambda each: len(likely_columns(each.headers)))
        if best.fault:
            raise best.fault
        files = [replace(each, role="extract") if each.headers == best.headers else each for each in files]
    if {each.role for each in files}.isdisjoint(("extract", "holdings")):
        raise DataError(
            f"{shown(root)} has the schedules of assets, and no holdings. Give a folder that has both."
        )
    deaths = {
        each.location: first_look(InforceSettings(path=each.location), list(each.headers))
        for each in files
        if each.role == "deaths"
    }
    living = {location for location, look in deaths.items() if look.has_the_living}
    files = [replace(each, role="extract") if each.location in living else each for each in files]
    groups = _by_system([each for each in files if each.role in ("extract", "unknown")])
    strays = [
        Stray(_below(root, each.location), each.role, deaths.get(each.location))
        for each in files
        if each.role not in ("extract", "unknown")
    ]
    strays += _passed_over(listing)
    systems: list[System] = []
    for group in groups:
        rivals = {_below(root, each.location) for other in groups if other is not group for each in other}
        systems.append(_system(root, group, rivals, strays, [each.name for each in systems]))
    chosen = {role: group for role in OF_ASSETS if (group := _of_one_export(files, role))}
    assets = {role: _asset_files(root, group, files) for role, group in chosen.items()}
    by_key = {key: [_below(root, each) for each in tables if tables[each] == key] for key in _TABLE_NAMES}
    used = {(path, role) for role, each in assets.items() for path in each.place.files}
    used |= {(path, "other") for paths in by_key.values() for path in paths}
    return Survey(
        shown(root), systems, [each for each in strays if (each.path, each.role) not in used], assets, by_key
    )


def _tables_among(files: Sequence[Sorted]) -> dict[str, str]:
    """The key of `[assets]` that each file's name suggests."""
    return {
        each.location: key
        for key, pattern in reversed(_TABLE_NAMES.items())
        for each in files
        if each.role in ("other", "unknown") and re.search(pattern, name_for(name_of(each.location)))
    }


def _of_one_export(files: Sequence[Sorted], role: str) -> list[Sorted]:
    """Those in a role that are laid out alike. Where they are named for dates, only the last date's."""
    found = [each for each in files if each.role == role]
    named = [[] if date_in_path(parent_of(each.location)) else dates_in_name(each.location) for each in found]
    found = [each for each, days in zip(found, named, strict=True) if days == max(named)]
    return [each for each in found if each.headers == found[-1].headers]


def _asset_files(root: str, group: Sequence[Sorted], files: Sequence[Sorted]) -> AssetFiles:
    """A file that no as_of= folder dates is named by its own path, so that what comes to lie beside it is not read."""
    own = {each.location for each in group}
    place = _system(
        root, group, {_below(root, each.location) for each in files if each.location not in own}, [], []
    )
    if len(own) == 1 and not place.dates:
        place = replace(place, path=place.files[0], ignore_files=[])
    location = join(root, place.path) if place.path else root
    settings = ExtractSettings(path=location, ignore_files=place.ignore_files, sheet=place.sheets or None)
    kind = HOLDINGS if group[0].role == "holdings" else SCHEDULES
    return AssetFiles(place, look_at_assets(settings, kind, _headers_of(group)))


def _below(root: str, location: str) -> str:
    return "" if is_within(root, location) else location.removeprefix(f"{root.rstrip('/')}/")


def _sorted_files(listing: Listing) -> Iterator[Sorted]:
    """A Delta table counts as one file. The parts that Spark wrote to one folder are taken to be alike."""
    seen: dict[str, list[Sorted]] = {}
    for entry in listing.files:
        table = next((each for each in listing.versions if is_within(entry.location, each)), None)
        key = table or (parent_of(entry.location) if store.is_part(entry.name) else entry.location)
        if table and key in seen:
            continue
        seen[key] = seen.get(key) or sort_file(entry)
        yield from (replace(each, location=table or entry.location) for each in seen[key])


def _passed_over(listing: Listing) -> Iterator[Stray]:
    """What no source would read, by its name. Of the hidden, only those that may hold records are worth naming."""
    for entry in listing.strays:
        is_in_doubt = any(strays_not_read([entry], InforceRequest(InforceSettings()), listing.scope))
        if is_in_doubt or not store.is_hidden(entry.name):
            yield Stray(_below(listing.scope.root, entry.location), "unknown" if is_in_doubt else "other")


def _by_system(files: Sequence[Sorted]) -> list[list[Sorted]]:
    groups: list[list[Sorted]] = []
    by_headers: dict[tuple[str, ...], list[Sorted]] = {}
    for file in files:
        group = by_headers.get(tuple(file.headers)) if file.role == "extract" else None
        group = group or next((each for each in groups if _are_alike(file, each)), None)
        if group is None:
            groups.append(group := [])
        group.append(file)
        if file.role == "extract":
            by_headers[tuple(file.headers)] = group
    return groups


def _are_alike(file: Sorted, group: Sequence[Sorted]) -> bool:
    """Whether one set of `columns` reads them all. A column that not every record needs may be in some alone."""
    if "unknown" in (file.role, group[0].role):
        return file.role == group[0].role and _at_any_date(file.location) == _at_any_date(group[0].location)
    ours, theirs = (
        {name: key_for(headers[0]) for name, headers in likely_columns(_headers_of(each)).items()}
        for each in ([file], group)
    )
    return all(ours.get(name) == theirs.get(name) for name in (*ESSENTIAL, *(ours.keys() & theirs.keys())))


def _headers_of(files: Sequence[Sorted]) -> list[str]:
    """Each once, as the last file spells it."""
    return list({key_for(header): header for file in files for header in file.headers}.values())


def _at_any_date(path: str) -> str:
    return _DATE_OR_COUNT.sub("*", _DATED_FOLDER.sub(r"\1*", path))


def _system(
    root: str, group: Sequence[Sorted], rivals: set[str], strays: Sequence[Stray], taken: Collection[str]
) -> System:
    """`rivals` are the files of the other systems, and `taken` the names that they have."""
    files = list(dict.fromkeys(_below(root, each.location) for each in group))
    path = _path_for(files, rivals)
    location = join(root, path) if path else root
    dates = sorted({day for each in group if (day := date_in_path(parent_of(each.location)))})

    def is_of_its_dates(other: str) -> bool:
        day = date_in_path(parent_of(join(root, other)))
        return not (day and dates) or dates[0] <= day <= dates[-1]

    others = {
        each.removeprefix(f"{path}/"): is_of_its_dates(each)
        for each in sorted(
            {*rivals, *(each.path for each in strays if each.role != "unknown")}.difference(files)
        )
        if _is_under(each, path)
    }
    own = [each.removeprefix(f"{path}/") for each in files]
    ignored = _patterns_for(others, own, Scope(location, INFORCE_LAYOUT))
    sheets = list(dict.fromkeys(each.sheet for each in group if each.sheet))
    left = list(dict.fromkeys(name for each in group for name in each.sheets_left))
    name = _name_for(
        sheets[0] if len(sheets) == 1 and rivals.intersection(files) else files[0] or name_of(root), taken
    )
    if group[0].role != "extract":
        return System(name, path, files, sheets, left, ignored, dates, None, str(group[0].fault or ""))
    settings = InforceSettings(path=location, ignore_files=ignored, sheet=sheets or None)
    look = first_look(settings, _headers_of(group), max(dates, default=None))
    return System(name, path, files, sheets, left, ignored, dates or look.dates, look)


def _is_under(path: str, folder: str) -> bool:
    return not folder or is_within(path, folder)


def _path_for(files: Sequence[str], rivals: Collection[str]) -> str:
    """The widest folder that has no other system's files. It stays above as_of= folders, to serve every date."""
    names = posixpath.commonpath(files).split("/")
    for depth, name in enumerate(names):
        folder = "/".join(names[:depth])
        if _DATED_FOLDER.match(name) or not any(_is_under(each, folder) for each in rivals):
            return folder
    return "/".join(names)


def _patterns_for(others: Mapping[str, bool], own: Sequence[str], scope: Scope) -> list[str]:
    """For `ignore_files`: the widest that leave a system its own files, so that they serve at later dates too.

    `others` says of each file whether it is of one of the system's dates, and so must be left out somehow.
    """
    patterns: list[str] = []

    def ignores(some: Sequence[str], paths: Sequence[str]) -> bool:
        narrowed = replace(scope, ignore_files=some)
        return any(narrowed.ignores(join(scope.root, each)) for each in paths)

    for other, is_in_the_way in others.items():
        names = glob.escape(other).split("/")
        paths = ["/".join(names[:depth]) for depth in range(1, len(names) + 1)]
        choices = [*map(_at_any_date, paths), *(_DATED_FOLDER.sub(r"\1*", each) for each in paths)]
        choices += paths if is_in_the_way else []
        if not ignores(patterns, [other]):
            patterns += islice((each for each in choices if not ignores([each], own)), 1)
    return patterns


def _name_for(path: str, taken: Collection[str]) -> str:
    """From its first folder or its file, without any date."""
    names = (name.rpartition("=")[2] for name in path.split("/") if not _DATED_FOLDER.match(name))
    words = (name_for(_DATE_OR_COUNT.sub("", name.partition(".")[0])) for name in names)
    name = next(filter(None, words), "system")[:50]
    numbered = (f"{name}_{number}" for number in range(2, len(taken) + 3))
    return next(each for each in (name, *numbered) if each not in taken)
