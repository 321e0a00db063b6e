"""The dates that have an extract under a path: its as_of= folders, and the as_of partitions of its Delta tables."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from datetime import date
from urllib.parse import unquote

from dewitt.core.errors import DataError, listed
from dewitt.core.findings import Code, Finding, finding
from dewitt.files import store
from dewitt.files.dates import parse_date
from dewitt.files.locations import Entry, is_within, join, name_of, parent_of, shown
from dewitt.sources.listing import Listing
from dewitt.sources.scope import Scope

_OF_ONE_DATE = re.compile(
    r"(?i)(\w*_)?(year|quarter|month|period|date|dt|ds|(load|run|batch|export|extract|snapshot)(_?(id|no))?)="
)
"""A folder such as year=2025 or load_id=7 stands for a time, and is not expected to have another."""


def _date_of(folder: str) -> date | None:
    key, _, value = name_of(folder).partition("=")
    if key.lower() != "as_of":
        return None
    if day := parse_date(unquote(value)):
        return day
    raise DataError(f"{shown(folder)} does not name a date. Rename it, as in as_of=2026-12-31.")


def date_in_path(folder: str) -> date | None:
    """The date of the nearest as_of= folder, at or above it."""
    return _date_of(folder) or (date_in_path(parent_of(folder)) if parent_of(folder) != folder else None)


def dated_folders(scope: Scope) -> tuple[dict[date, list[str]], list[Entry]]:
    """The as_of= folders and Delta tables under the path, by date, and whatever lies beside them.

    They are looked for in NAME=VALUE folders and, if none is there and the path has no files, in any folder.
    """
    return _dated_under(scope, scope.root, anywhere=True)


def _dated_under(scope: Scope, location: str, anywhere: bool) -> tuple[dict[date, list[str]], list[Entry]]:
    dated: dict[date, list[str]] = defaultdict(list)
    entries, beside = store.children(location), []
    if table := scope.table_at(location, entries):
        days = [] if date_in_path(location) else table.dates_under(location)
        return {day: [location] for day in days}, []
    visible = {
        each for each in entries if not store.is_hidden(each.name) and not scope.ignores(each.location)
    }
    plain_too = anywhere and all(entry.is_folder and "=" not in entry.name for entry in visible)
    for entry in entries:
        if entry.is_folder and entry in visible and (day := _date_of(entry.location)):
            dated[day].append(entry.location)
        elif entry.is_folder and entry in visible and ("=" in entry.name or plain_too):
            deeper, others = _dated_under(scope, entry.location, plain_too)
            for day, folders in deeper.items():
                dated[day] += folders
            beside += others if deeper else [entry]
        else:
            beside.append(entry)
    return dict(sorted(dated.items())), beside


def missing_partitions(dated: Mapping[date, Sequence[str]], on: date, listing: Listing) -> Iterator[Finding]:
    """The parts of the book that an earlier date had, and that have no files at this one."""
    scope, earlier = listing.scope, {day: folders for day, folders in dated.items() if day < on}
    if not earlier:
        return
    here = {_holder_of(each): each for each in dated[on] if _has_files(each, listing)}
    lacking = {
        join(holder, next((name_of(each) for each in dated[on] if parent_of(each) == holder), f"as_of={on}"))
        for holder in _holders_lacking(earlier.values(), here)
    }
    before = max(earlier)
    for folder in earlier[before]:
        if current := here.get(_holder_of(folder)):
            then = _partitions_in(folder, before, scope)
            now = {
                name
                for name in _partitions_in(current, on, scope)
                if _has_files(join(current, name), listing)
            }
            # Where no value comes again, as with batch=7 and then batch=8, it labels the export and is no part of it.
            lasting = {name.partition("=")[0] for name in then & now}
            at = current if _date_of(current) else join(current, f"as_of={on}")
            lacking |= {join(at, name) for name in then - now if name.partition("=")[0] in lasting}
    if missing := sorted(each for each in lacking if not scope.ignores(each)):
        message = (
            f"These had records at an earlier date, and have none at {on}: {listed(map(shown, missing), 5)}."
        )
        remedy = scope.how_to_ignore(missing, "if they have ended; a file put there later is not read")
        yield finding(Code.MISSING_PARTITION, message, len(missing), remedy=remedy)


def _holder_of(folder: str) -> str:
    """What holds the folders of every date: the parent of an as_of= folder, or a Delta table itself."""
    return parent_of(folder) if _date_of(folder) else folder


def _has_files(folder: str, listing: Listing) -> bool:
    """A table's files need not lie under the folder that names their partition."""
    return any(is_within(folder, table) for table in listing.versions) or any(
        is_within(file.location, folder) for file in listing.files
    )


def _holders_lacking(earlier: Collection[Sequence[str]], here: Collection[str]) -> Iterator[str]:
    """The folders that held part of the book at an earlier date, and hold none now.

    A plain name may stand for a time, as Q3 does, so it counts only if it once shared a date with a folder in `here`.
    """
    for folders in earlier:
        holders = set(map(_holder_of, folders))
        for holder in holders.difference(here):
            name = name_of(holder)
            is_a_part = not _OF_ONE_DATE.match(name) if "=" in name else not holders.isdisjoint(here)
            if is_a_part and not any(is_within(each, holder) for each in here):
                yield holder


def _partitions_in(folder: str, on: date, scope: Scope) -> set[str]:
    """The NAME=VALUE folders just below it, or the values of a Delta table's partitions."""
    entries = store.children(folder)
    if table := scope.table_at(folder, entries):
        pairs = (pair for file in table.files_under(folder, on) for pair in file.partition.items())
        return {f"{key}={value}" for key, value in pairs}
    return {
        each.name
        for each in entries
        if each.is_folder and "=" in each.name and not scope.ignores(each.location)
    }
