"""The date that a file gives in the title rows above its header, as in "Holdings as of 12/31/2026"."""

import re
from dataclasses import replace
from datetime import date

from dewitt.core.findings import Code, finding
from dewitt.files.dates import dates_it_may_be
from dewitt.files.delimited import HeaderScore
from dewitt.records.layout import Request
from dewitt.records.settings import ExtractSettings
from dewitt.sources.extracts import FileExtract
from dewitt.sources.file import DataFile
from dewitt.sources.reader import files_of
from dewitt.sources.strays import top_grids

_AS_OF = re.compile(r"(?i)\bas[ _-](?:of|at)\b(?: date)?[\s:]*")
_MOST_WORDS = 4


def dates_in_title(file: DataFile, score: HeaderScore) -> set[date]:
    """There are two where the order of the day and the month is in doubt, and none where the title gives no date."""
    if not (grids := top_grids(file, score)):
        return set()
    grid = max(grids, key=lambda each: each.best_row(score)[0])
    for place in range(grid.best_row(score)[1]):
        words = "".join(_AS_OF.split(" ".join(grid.texts(place)))[1:2]).split()
        for count in range(_MOST_WORDS, 0, -1):
            if days := dates_it_may_be(" ".join(words[:count]).strip(".,;()")):
                return days
    return set()


def with_title_in_doubt(extract: FileExtract, settings: ExtractSettings) -> FileExtract:
    """Add a finding where the title gives another date. Last year's file may have been saved under this year's name."""
    kind, file = extract.scope.kind, files_of(extract)[0]
    days = dates_in_title(file, Request(settings, kind.columns, kind=kind).header_score)
    if not days or extract.as_of in days:
        return extract
    message = (
        f"The title of {file.name} says that it is as of {max(days)}, and it would serve {extract.as_of}. "
        "Check that it is the right file."
    )
    doubts = (*extract.audit.findings, finding(Code.DATE_IN_DOUBT, message))
    return replace(extract, audit=replace(extract.audit, findings=doubts))
