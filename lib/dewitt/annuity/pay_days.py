"""The days on which payments fall.

Payment `k` falls `k * 360 // frequency` days after payment 0 on the 30/360 calendar, and `k` may be negative.
So every year has the same pay days. With 26 or 52 of them, some gaps are a day longer than the rest.

The plain functions take arrays. The compiled ones take a *schedule*: anything with a contract's `start`, `step`
and `frequency`.
"""

from typing import Any

import numpy as np

from dewitt.core.arrays import Ints
from dewitt.core.calendar import Dates, add_months, as_dates, close_of, day_number, whole_months
from dewitt.core.compiled import inlined_step


def days_to_payment(k: Any, frequency: Any) -> Ints:
    return k * 360 // frequency


def payments_within(days: Any, frequency: Any) -> Ints:
    """How many payments fall less than `days` after payment 0. This is also the number of the next one."""
    return -(-days * frequency // 360)


def days_through(start: Any, end: Any) -> Ints:
    """The days from `start` that hold just the payments whose `payment_dates` are on or before `end`."""
    # The two calendars agree but for a start on the 31st, whose month is not yet whole on the 30th.
    return np.minimum(close_of(end) - day_number(start), 30 * whole_months(start, end) + 30)


def payment_dates(start: Any, k: Ints, frequency: int) -> Dates:
    """The real dates of one schedule's payments. A day that its month lacks becomes that month's last."""
    days, start = days_to_payment(k, frequency), as_dates(start).repeat(len(k))
    months, day = np.divmod(day_number(start) % 30 + days, 30)
    month = start.astype("datetime64[M]") + months
    numbered = np.minimum(month.astype("datetime64[D]") + day, (month + 1).astype("datetime64[D]") - 1)
    # Whole months after a start on the 31st are on the 31st too, which shares the day number of the 30th.
    return np.where(days % 30 == 0, add_months(start, months), as_dates(numbered))


@inlined_step
def is_even(schedule: Any) -> bool:
    """Whether every gap is `step` days. Most schedules are so, and are spared a division for each payment."""
    return schedule.frequency <= 24


@inlined_step
def days_to(schedule: Any, k: int) -> int:
    return k * schedule.step if is_even(schedule) else k * 360 // schedule.frequency


@inlined_step
def day_of(schedule: Any, k: int) -> int:
    return schedule.start + days_to(schedule, k)


@inlined_step
def gap_after(schedule: Any, k: int) -> int:
    return schedule.step if is_even(schedule) else days_to(schedule, k + 1) - days_to(schedule, k)


@inlined_step
def first_from(schedule: Any, day: int) -> int:
    """The number of the first payment on or after a day."""
    return -((schedule.start - day) * schedule.frequency // 360)
