"""The kernel's two sums on a curve, which are exact too.

A curve discounts differently within every year, so the yearly weights of a flat rate do not serve. But the
payments of one pay day, year after year, all fall equally far into a year of age. So each pay day is one
loop over the years, which reads survivors and discounts that lie side by side, and the processor takes several
years at a time.

Each takes the first `year` of payments, undiscounted, and their yearly `growth`.
"""

from dewitt.annuity.pay_days import day_of
from dewitt.annuity.payments import Survivors
from dewitt.core.arrays import Floats, Row
from dewitt.core.compiled import compiled_step, inlined_step


@inlined_step
def certain_on_curve(contract: Row, due: int, from_now: Floats, year: Floats, growth: float) -> float:
    value, multiple = 0.0, 1.0
    for k in range(due, contract.guaranteed, contract.frequency):
        paid = 0.0
        for place in range(min(contract.frequency, contract.guaranteed - k)):
            paid += year[place] * from_now[day_of(contract, k + place) - contract.now]
        value, multiple = value + multiple * paid, multiple * growth
    return value


@compiled_step
def contingent_on_curve(
    contract: Row,
    by_day: Floats,
    origin: int,
    x: Survivors,
    y: Survivors,
    on: tuple[float, float, float],
    year: Floats,
    growth: float,
    by_year: Floats,
) -> float:
    """`on` has the coefficients of px, py and px py. `by_year` gets each year's value, before its rises."""
    size, longest = contract.frequency, max(x.years, y.years)
    for n in range(longest):
        by_year[n] = 0.0
    for place in range(min(size, contract.count - contract.guaranteed)):
        k = contract.guaranteed + place
        day, left, amount = day_of(contract, k), -((k - contract.count) // size), year[place]
        v = by_day[(day - origin) % 360, (day - origin) // 360 :]
        x_age, x_days = divmod(day - x.birthday, 360)
        y_age, y_days = divmod(day - y.birthday, 360)
        x_years, y_years = min(left, x.years - x_age), min(left, y.years - y_age)
        lx, ly, x_part, y_part = x.survivors[x_age:], y.survivors[y_age:], x_days / 360, y_days / 360
        for n in range(x_years):
            by_year[n] += amount * on[0] * v[n] * (lx[n] + x_part * (lx[n + 1] - lx[n]))
        for n in range(y_years):
            by_year[n] += amount * on[1] * v[n] * (ly[n] + y_part * (ly[n + 1] - ly[n]))
        for n in range(min(x_years, y_years)):
            both = (lx[n] + x_part * (lx[n + 1] - lx[n])) * (ly[n] + y_part * (ly[n + 1] - ly[n]))
            by_year[n] += amount * on[2] * v[n] * both
    value = 0.0
    for n in range(longest - 1, -1, -1):
        value = value * growth + by_year[n]
    return value
