"""The date of an extract that only its own rows give, in an `as_of` column."""

from collections.abc import Collection, Iterable
from datetime import date

from dewitt.errors import DataError, listed
from dewitt.files.dates import dates_it_may_be
from dewitt.files.locations import name_of
from dewitt.inforce.columns import AS_OF
from dewitt.inforce.layout import Request
from dewitt.sources.extracts import Extract, is_late_file
from dewitt.sources.reader import files_of, open_files


def date_in_rows(extract: Extract, request: Request, likely: Collection[date]) -> date | None:
    """The date that an extract's first records give in an `as_of` column. `likely` settles the order of its parts."""
    file = min(files_of(extract), key=lambda each: is_late_file(name_of(each.location)))
    source = open_files(extract.name, [file], request, extract.as_of).only([AS_OF.name])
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


def date_among(cells: Iterable[str], request: Request, likely: Collection[date], name: str) -> date | None:
    """The one date that the cells of an `as_of` column give, or None if they give none."""
    readings = [days for cell in cells if (days := dates_it_may_be(cell, request.settings.time_zone))]
    days = set.intersection(*readings) if readings else set()
    days = days & set(likely) or days
    if readings and len(days) != 1:
        raise DataError(
            f"The column as_of in {name} gives {listed(sorted(set.union(*readings)), 5)}, and an extract has one date. "
            "Give each date an extract of its own, or set inforce.as_of if the column means something else."
        )
    return days.pop() if days else None
