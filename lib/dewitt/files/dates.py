"""Dates as people write them."""

import calendar
import re
from collections.abc import Iterable, Mapping
from datetime import UTC, date, datetime, time, timedelta
from functools import lru_cache
from zoneinfo import ZoneInfo

from dewitt.files.formats import Seen, evidence_in

MONTH_NAMES = "january february march april may june july august september october november december"
_MONTH = {name[:size]: n for n, name in enumerate(MONTH_NAMES.split(), 1) for size in (3, 4, len(name))}
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +")
_TIME = re.compile(
    r"(?:[ t:]|, )+\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)? ?(?:[ap]m)? ?(?:z|utc|[+-]\d\d(?::?\d\d)?)?$"
)
_ZONED_TIME = re.compile(
    r"(\d{1,2}):(\d\d)(?::\d\d(?:[.,]\d+)?)? ?([ap]m)? ?(?:z|utc|([+-])(\d\d):?(\d\d)?)$"
)
_YEAR_FIRST = re.compile(r"(\d{4})([-/. ]?)(\d\d)\2(\d\d)|(\d{4})[-/.] ?(\d\d?)[-/.] ?(\d\d?)")
_YEAR_LAST = re.compile(r"(\d\d?)[-/. ] ?(\d\d?)[-/. ] ?(\d{4}|\d\d)|(\d\d)(\d\d)((?:18|19|20|21)\d\d)")
_NAMED = (
    re.compile(r"(?P<d>\d\d?)(?:st|nd|rd|th)?[-/. ]*(?P<m>[a-z]{3,9})[-/., ]*(?P<y>\d{4}|\d\d)"),
    re.compile(r"(?P<m>[a-z]{3,9})[-/. ]*(?P<d>\d\d?)(?:st|nd|rd|th)?[-/., ]+(?P<y>\d{4}|\d\d)"),
    re.compile(r"(?P<y>\d{4})[-/. ]*(?P<m>[a-z]{3,9})[-/. ]*(?P<d>\d\d?)"),
)
_SERIAL = re.compile(r"(\d{4,5})(?:[.,]\d+)?")
EXCEL_EPOCH = date(1899, 12, 30)
_DAYS_TO_1904 = 1462
EARLIEST, LATEST = date(1800, 1, 1), date(2199, 12, 31)


def _bare(text: str) -> str:
    return _TIME.sub("", _WEEKDAY.sub("", " ".join(text.lower().split())))


def _built(year: str, month: int, day: int, first_year: int | None) -> date | None:
    number = int(year)
    if len(year) == 2:
        if first_year is None:
            return None
        number = first_year + (number - first_year) % 100
    exists = number >= 1 and 1 <= month <= 12 and 1 <= day <= calendar.monthrange(number, month)[1]
    return date(number, month, day) if exists else None


def _readings(text: str, first_year: int | None) -> tuple[date | None, date | None]:
    """The date that a cell spells if the day comes first, and if the month does. Often they are the same."""
    if found := _YEAR_FIRST.fullmatch(text):
        year, month, day = found.group(1, 3, 4) if found[1] else found.group(5, 6, 7)
        if only := _built(year, int(month), int(day), first_year):
            return only, only
    if found := _YEAR_LAST.fullmatch(text):
        left, right, year = found.group(1, 2, 3) if found[1] else found.group(4, 5, 6)
        return _built(year, int(right), int(left), first_year), _built(
            year, int(left), int(right), first_year
        )
    for pattern in _NAMED:
        if (found := pattern.fullmatch(text)) and found["m"] in _MONTH:
            only = _built(found["y"], _MONTH[found["m"]], int(found["d"]), first_year)
            return only, only
    # A number that could be a year is not taken for Excel's count of days.
    if (found := _SERIAL.fullmatch(text)) and not 1800 <= int(found[1]) <= 2200:
        only = EXCEL_EPOCH + timedelta(int(found[1]))
        return only, only
    return None, None


def parse_date(
    text: str, day_first: bool | None = None, first_year: int | None = None, spelling: str | None = None
) -> date | None:
    """The date that a cell spells, or None. `first_year` opens the century of two-digit years."""
    bare = _bare(text)
    if spelling:
        for candidate in (text, bare):
            try:
                moment = datetime.strptime(candidate, spelling)
            except ValueError:
                continue
            year = f"{moment.year % 100:02}" if "%y" in spelling else f"{moment.year:04}"
            return _built(year, moment.month, moment.day, first_year)
        first_year = None
    by_day, by_month = _readings(bare, first_year)
    if day_first is None:
        return by_day if by_day == by_month else None
    return by_day if day_first else by_month


def counted_from_1900(text: str) -> str:
    """A count of days from 1904 as one from 1900. Any other text, or a number that may be a year, stays as it is."""
    days = _SERIAL.fullmatch(text.strip())
    return str(int(days[1]) + _DAYS_TO_1904) if days and not 1800 <= int(days[1]) <= 2200 else text


def date_evidence(cells: Iterable[str] | Mapping[str, int], spelling: str | None = None) -> dict[str, Seen]:
    """The cells that bear on how dates are read.

    The kinds are 'day_first', 'month_first', 'either_order', 'short_year' and 'serial'.
    """
    return evidence_in(cells, lambda cell: _kinds_of(cell, spelling))


@lru_cache(maxsize=1 << 17)
def _kinds_of(cell: str, spelling: str | None) -> list[str]:
    if len(cell) == 10 and cell[4] == "-":
        return []
    bare, kinds = _bare(cell), []
    by_day, by_month = _readings(bare, 2000)
    if by_day != by_month:
        kinds.append("day_first" if by_month is None else "month_first" if by_day is None else "either_order")
    if spelling:
        short = parse_date(cell, None, 2000, spelling) != parse_date(cell, None, 1900, spelling)
    else:
        short = (by_day, by_month) != _readings(bare, 1900)
    if short:
        kinds.append("short_year")
    elif by_day and not spelling and _SERIAL.fullmatch(bare):
        kinds.append("serial")
    return kinds


def date_in_zone(day: date, text: str, zone: str) -> date:
    """The date in a zone, for a cell that spells `day` with a time and a zone of its own. Any other stays `day`."""
    found = _ZONED_TIME.search(" ".join(text.lower().split()))
    if not found or not EARLIEST <= day <= LATEST:
        return day
    hour, minute, half, sign, hours, minutes = found.groups()
    clock = timedelta(hours=int(hour) % 12 + 12 * (half == "pm") if half else int(hour), minutes=int(minute))
    offset = timedelta(hours=int(hours or 0), minutes=int(minutes or 0)) * (-1 if sign == "-" else 1)
    return (datetime.combine(day, time(), UTC) + clock - offset).astimezone(ZoneInfo(zone)).date()


def dates_it_may_be(text: str, zone: str | None = None) -> set[date]:
    """The dates that a cell may spell, when no other cell shows the order of its day and month."""
    days = filter(None, (parse_date(text, day_first, 1980) for day_first in (True, False)))
    return {date_in_zone(day, text, zone) if zone else day for day in days}
