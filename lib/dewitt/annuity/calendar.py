"""The 30/360 calendar. Functions take one date or an array, and a missing date gives `NEVER`."""

from datetime import date
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dewitt.tables.rates import Ints

Dates = NDArray[np.datetime64]
NEVER = 2400 * 360
"""A day number beyond every life and every payment."""

_DAYS = np.arange("1800-01-01", "2400-01-01", dtype="datetime64[D]")
_FIRST = _DAYS[0].astype(np.int64)
_MONTHS = _DAYS.astype("datetime64[M]")
_DAY_OF_MONTH = np.append((_DAYS - _MONTHS).astype(np.int64) + 1, 1)
_NUMBERS = np.append(
    (_MONTHS.astype(np.int64) + 1970 * 12) * 30 + np.minimum(_DAY_OF_MONTH[:-1], 30) - 1, NEVER
)
_ENDS_MONTH = np.append(_DAY_OF_MONTH[1:] == 1, False)
_CLOSES = np.where(_ENDS_MONTH, _NUMBERS // 30 * 30 + 30, np.minimum(_NUMBERS + 1, NEVER))


def as_dates(dates: Any) -> Dates:
    return np.asarray(dates, "datetime64[s]")


def _place(dates: Any) -> Ints:
    days = as_dates(dates).view(np.int64) // 86400 - _FIRST
    return np.minimum(np.asarray(days).view(np.uint64), len(_DAYS)).view(np.int64)


def day_number(dates: Any) -> Ints:
    """360 y + 30 (m - 1) + min(d, 30) - 1."""
    return _NUMBERS[_place(dates)]


def close_of(dates: Any) -> Ints:
    """The day number at the close of a date: the next one, or the first of next month."""
    return _CLOSES[_place(dates)]


def year_of(dates: Any) -> Ints:
    return day_number(dates) // 360


def whole_months(start: Any, end: Any) -> Ints:
    """Months from `start` that are complete by `end` on the real calendar, where 31 January + 1 ends February."""
    first, last = _place(start), _place(end)
    short = (_DAY_OF_MONTH[last] < _DAY_OF_MONTH[first]) & ~_ENDS_MONTH[last]
    return _NUMBERS[last] // 30 - _NUMBERS[first] // 30 - short


def add_months(dates: Any, months: Any) -> Dates:
    """The same day of a later month, or that month's last day if it is shorter."""
    month = as_dates(dates).astype("datetime64[M]") + np.asarray(months, "timedelta64[M]")
    day = month.astype("datetime64[D]") + (_DAY_OF_MONTH[_place(dates)] - 1)
    return as_dates(np.minimum(day, (month + 1).astype("datetime64[D]") - 1))


def period_ends(start: date, months: int, periods: int) -> list[date]:
    """`start` and the dates that end each later period. From a month's end, they are all month ends."""
    steps = np.arange(periods + 1) * months
    ends = (
        add_months(as_dates(start) + 86400, steps) - 86400
        if _ENDS_MONTH[_place(start)]
        else add_months(start, steps)
    )
    return list(ends.astype("datetime64[D]").tolist())
