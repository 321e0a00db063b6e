"""The dates that only the rows of an extract give, in an `as_of` column."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import replace
from datetime import date
from functools import partial

import numpy as np

from dewitt.core.errors import DataError, counted, listed
from dewitt.core.findings import Code, finding
from dewitt.files.dates import dates_it_may_be, parse_date
from dewitt.files.locations import name_of
from dewitt.records.kinds import AS_OF
from dewitt.records.layout import Request, describe_file
from dewitt.records.raw import coded_text, joined
from dewitt.sources.delta import LiveFile
from dewitt.sources.extracts import FileExtract
from dewitt.sources.file import DataFile
from dewitt.sources.listing import is_late_file
from dewitt.sources.parquet import footer_of, open_parquet
from dewitt.sources.reader import files_of, open_files


def date_in_rows(extract: FileExtract, request: Request, likely: Collection[date]) -> date | None:
    """The date that an extract's first records give in an `as_of` column. `likely` settles the order of its parts."""
    file = min(files_of(extract), key=lambda each: is_late_file(name_of(each.location)))
    source = open_files(extract.name, [file], request, extract.as_of, extract.scope).only([AS_OF.name])
    if not any(each.has(AS_OF.name) for each in source.reading.files.values()):
        return None
    first = next((raw for part in source.parts for split in part.splits() for raw in split.read()), None)
    if first is None or f"{AS_OF.name}__text" not in first.column_names:
        return None
    if "_misshapen" in first.column_names:
        first = first.filter(first["_misshapen"].is_null())
    return date_among(
        first[f"{AS_OF.name}__text"].drop_null().unique().to_pylist(), request, likely, file.name
    )


def dated_by_its_rows(extract: FileExtract, day: date, on: date) -> FileExtract:
    """Rows of another date than the valuation's may be last quarter's file, so the config must say that it is meant."""
    message = (
        f"The column as_of in {extract.name} says {day}, and the valuation is of {on}. "
        "Check that it is the right extract."
    )
    remedy = (
        f"[{extract.scope.kind.section}]\nas_of = {day}   # its records are then moved along their schedules"
    )
    doubts = (finding(Code.DATE_IN_DOUBT, message, remedy=remedy),) if day != on else ()
    audit = replace(extract.audit, findings=extract.audit.findings + doubts)
    return replace(extract, as_of=day, dated_by_rows=True, audit=audit)


def date_among(cells: Iterable[str], request: Request, likely: Collection[date], name: str) -> date | None:
    """The one date that the cells of an `as_of` column give, or None if they give none."""
    readings = [days for cell in cells if (days := dates_it_may_be(cell, request.settings.time_zone))]
    days = set.intersection(*readings) if readings else set()
    days = days & set(likely) or days
    if readings and len(days) != 1:
        raise DataError(
            f"The column as_of in {name} gives {listed(sorted(set.union(*readings)), 5)}, and an extract has one date. "
            f"Give each date an extract of its own, or set {request.kind.section}.as_of "
            "if the column means something else."
        )
    return days.pop() if days else None


def date_of_cell(cell: object, rows: int, request: Request, likely: Collection[date], name: str) -> date:
    """The date of an `as_of` cell that picks a table's rows. It must have one, or they would be in no valuation."""
    text, settings = "" if cell is None else str(cell), request.settings
    spelt = parse_date(text, None, 1980, settings.date_format) if settings.date_format else None
    days = {spelt} if spelt and not isinstance(cell, date) else dates_it_may_be(text, settings.time_zone)
    days = days & set(likely) or days
    if len(days) != 1:
        fault = f"is '{text[:80]}', which may be {listed(sorted(days))}" if days else f"is '{text[:80]}'"
        remedy = f"Set {request.kind.section}.date_format." if days else "Give every row its extract's date."
        raise DataError(
            f"In {counted(rows, 'row')} of {name}, as_of {fault if text else 'is empty'}. "
            f"That column picks the rows of each date. {remedy}"
        )
    return days.pop()


def by_dates_in_rows(
    whole: FileExtract, request: Request, likely: Collection[date]
) -> dict[date, FileExtract]:
    """The rows of each date in a Delta table. Empty if it is one extract, whose rows give one date or none."""
    if len(whole.live) < len(whole.files):
        return {}
    files = files_of(whole)
    found = [_as_of_cells(file, request) for file in files]
    cells = {cell for distinct, _ in found for cell in distinct}
    is_partitioned = any(places is None and distinct != [None] for distinct, places in found)
    if len(cells) < 2 and not is_partitioned:
        return {}
    live: dict[date, dict[str, LiveFile]] = defaultdict(dict)
    for file, (distinct, places) in zip(files, found, strict=True):
        places = np.zeros(footer_of(file).num_rows, np.intp) if places is None else places
        places = np.where(file.keeps(0, len(places)), places, -1)
        rows: dict[date, np.ndarray] = defaultdict(partial(np.zeros, len(places), bool))
        for place in np.unique(places[places >= 0]):
            has_it = places == place
            rows[date_of_cell(distinct[place], int(has_it.sum()), request, likely, file.name)] |= has_it
        for day, kept in rows.items():
            bits = None if kept.all() else np.packbits(kept).tobytes()
            live[day][file.location] = replace(whole.live[file.location], kept=bits)
    return {
        day: replace(whole, files=tuple(each.entry for each in of_day.values()), live=of_day)
        for day, of_day in sorted(live.items())
    }


def _as_of_cells(file: DataFile, request: Request) -> tuple[list[str | None], np.ndarray | None]:
    """A file's distinct cells, and each row's place among them. A partition has one cell, and no places."""
    names = list(file.folders)
    if (place := describe_file(file.name, names, request).places.get(AS_OF.name)) is not None:
        return [file.folders[names[place]]], None
    parts, _ = open_parquet({0: replace(file, kept=None)}, request)
    if not parts or AS_OF.name not in parts[0].fields:
        return [None], None
    places, cells = coded_text(joined(parts[0].only([AS_OF.name]).read())[f"{AS_OF.name}__text"])
    has_empty = bool((places < 0).any())
    return cells.to_pylist() + [None] * has_empty, np.where(places < 0, len(cells), places)
