"""The 30/360 calendar. Functions take one date or an array, and a missing date gives `NEVER`."""

from datetime import date, timedelta
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dewitt.core.arrays import Ints
from dewitt.core.compiled import compiled

Dates = NDArray[np.datetime64]
NEVER = 2400 * 360
"""A day number beyond every life and every payment."""

_DAYS = np.arange("1800-01-01", "2400-01-01", dtype="datetime64[D]")
_FIRST = _DAYS[0].astype(np.int64)
_MONTHS = _DAYS.astype("datetime64[M]")
_DAY_OF_MONTH = np.append((_DAYS - _MONTHS).astype(np.int64) + 1, 1).astype(np.int32)
_NUMBERS = np.append(
    (_MONTHS.astype(np.int64) + 1970 * 12) * 30 + np.minimum(_DAY_OF_MONTH[:-1], 30) - 1, NEVER
).astype(np.int32)
_ENDS_MONTH = np.append(_DAY_OF_MONTH[1:] == 1, False)
_CLOSES = np.where(_ENDS_MONTH, _NUMBERS // 30 * 30 + 30, np.minimum(_NUMBERS + 1, NEVER))
# With 32 places to a month, whole months are a subtraction. The end of a month reaches every day of it.
_MONTH_AND_DAY = _NUMBERS // 30 * 32 + _DAY_OF_MONTH
_REACHED = np.where(_ENDS_MONTH, _MONTH_AND_DAY | 31, _MONTH_AND_DAY)


def as_dates(dates: Any) -> Dates:
    return np.asarray(dates, "datetime64[s]")


def _seconds(dates: Any) -> Ints:
    """Read-only, whether or not they were, so that one compiled loop serves every caller."""
    seconds = np.ascontiguousarray(as_dates(dates)).view(np.int64).ravel()
    seconds.flags.writeable = False
    return seconds


@compiled
def _look_up(seconds: Ints, table: NDArray[np.int32]) -> Ints:
    """Each date's entry in one of the tables above, whose last entry is for a date that is missing."""
    found = np.empty(len(seconds), np.int64)
    for row in range(len(seconds)):
        days = seconds[row] // 86400 - _FIRST
        found[row] = table[days if 0 <= days < len(table) else len(table) - 1]
    return found


def _of(dates: Any, table: NDArray[np.int32]) -> Ints:
    return _look_up(_seconds(dates), table).reshape(np.shape(dates))[()]


def day_number(dates: Any) -> Ints:
    """360 y + 30 (m - 1) + min(d, 30) - 1."""
    return _of(dates, _NUMBERS)


def close_of(dates: Any) -> Ints:
    """The day number at the close of a date: the next one, or the first of next month."""
    return _of(dates, _CLOSES)


def year_of(dates: Any) -> Ints:
    return day_number(dates) // 360


def whole_months(start: Any, end: Any) -> Ints:
    """Months from `start` that are complete by `end` on the real calendar, where 31 January + 1 ends February."""
    return (_of(end, _REACHED) - _of(start, _MONTH_AND_DAY)) >> 5


def add_months(dates: Any, months: Any) -> Dates:
    """The same day of a later month, or that month's last day if it is shorter."""
    month = as_dates(dates).astype("datetime64[M]") + np.asarray(months, "timedelta64[M]")
    day = month.astype("datetime64[D]") + (_of(dates, _DAY_OF_MONTH) - 1)
    return as_dates(np.minimum(day, (month + 1).astype("datetime64[D]") - 1))


def period_ends(start: date, months: int, periods: int) -> list[date]:
    """`start` and the dates that end each later period. From a month's end, they are all month ends."""
    steps = np.arange(periods + 1) * months
    ends = (
        add_months(as_dates(start) + 86400, steps) - 86400
        if (start + timedelta(1)).day == 1
        else add_months(start, steps)
    )
    return list(ends.astype("datetime64[D]").tolist())
