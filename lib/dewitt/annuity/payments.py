"""The steps that every kernel shares: a payment's amount and weight, and who survives to it."""

from typing import Any, NamedTuple

import numpy as np

from dewitt.annuity.life_rates import Grid, Person, annuitant_of, fill_rates, joint_annuitant_of
from dewitt.annuity.pay_days import days_to
from dewitt.annuity.states import STEPS, chance_owed, payment_coefficients, refund_coefficients, weighed
from dewitt.core.arrays import Floats, Row
from dewitt.core.compiled import inlined_step
from dewitt.tables.rates import OLDEST_AGE

CASH, INSTALLMENT, BEFORE_START = 1, 2, 3
REFUNDS = {"cash": CASH, "installment": INSTALLMENT, "before_start": BEFORE_START}
LONGEST_LIFE = OLDEST_AGE + 5
"""The length of an array of survivors, with room for the zeros after the last."""


# They are compiled here, so that the annuity factors can use them without the wait for Numba to load.
for _step in STEPS:
    inlined_step(_step)


class Survivors(NamedTuple):
    """Survivors at whole ages, scaled to 1 today. `birthday` is the day number of the first."""

    survivors: Floats
    birthday: int
    years: int
    past_table: bool


@inlined_step
def rises_of(contract: Row, k: int) -> int:
    """How many yearly rises payment `k` has had."""
    return (contract.phase + days_to(contract, k)) // 360


@inlined_step
def set_growth(contract: Row, growth: float) -> None:
    """The first payment is worked back from the amount that the extract gives."""
    contract.growth = growth
    contract.amount = contract.stated if growth == 1 else contract.stated / growth ** np.int64(contract.rises)


@inlined_step
def amount_of(contract: Row, k: int) -> float:
    """The full amount of payment `k`, with its rises."""
    if contract.growth == 1:
        return contract.amount
    return contract.amount * contract.growth ** rises_of(contract, k)


@inlined_step
def guaranteed_share(contract: Row, k: int) -> float:
    if k == contract.guaranteed and contract.part > 0:
        return contract.part / amount_of(contract, k)
    return 1.0 if k < contract.guaranteed else 0.0


@inlined_step
def weight_of(contract: Row, k: int, px: float, py: float, g: float) -> float:
    """The share of payment `k` that is expected to be paid."""
    share = guaranteed_share(contract, k)
    return share * g + (1 - share) * weighed(payment_coefficients(contract), px, py, g)


@inlined_step
def awaits_refund(contract: Any, day: Any) -> Any:
    """Whether a death from that day on could still bring a lump sum. It takes arrays too."""
    last = contract["start"] + contract["last_refund"] * contract["step"]
    return (contract["balance"] > 0) & (day < last)


@inlined_step
def chance_in_force(contract: Row, k: int, day: int, px: float, py: float, g: float) -> float:
    """On a day whose next payment is `k`."""
    if guaranteed_share(contract, k) > 0:
        return g
    return chance_owed(contract, px, py, g, awaits_refund(contract, day))


@inlined_step
def life_from(now: int, person: Person, grid: Grid, survivors: Floats) -> Survivors:
    """Fill `survivors` for a life that is alive on day `now`."""
    last_age = grid.last_age[person.table, person.sex]
    age, days = divmod(now - person.birth, 360)
    past_table = age > last_age
    if past_table:
        age, days = last_age, 0
    # Each place holds its year's rate until that has been used.
    fill_rates(person, age, grid, 1.0, survivors[: last_age + 1 - age])
    alive, years = 1 / (1 - days / 360 * survivors[0]), 0
    while alive > 0:
        survivors[years], alive = alive, alive * (1 - survivors[years])
        years += 1
    survivors[years] = survivors[years + 1] = 0.0
    return Survivors(survivors, now - days, years, past_table)


@inlined_step
def lives_of(
    contract: Row, basis: Row, grid: Grid, now: int, work: Floats, has_x: bool, has_y: bool
) -> tuple[Survivors, Survivors]:
    """The annuitant and the joint annuitant from day `now`. One who is not asked for has no years left."""
    x, y = Survivors(work[0], now, 0, False), Survivors(work[1], now, 0, False)
    if has_x:
        x = life_from(now, annuitant_of(contract, basis), grid, work[0])
    if has_y:
        y = life_from(now, joint_annuitant_of(contract, basis), grid, work[1])
    return x, y


@inlined_step
def survival(life: Survivors, day: int) -> float:
    """The chance of being alive on a day, with deaths uniform within each year of age."""
    year, days = divmod(day - life.birthday, 360)
    if year >= life.years:
        return 0.0
    return life.survivors[year] + days * (1 / 360) * (life.survivors[year + 1] - life.survivors[year])


@inlined_step
def last_day(life: Survivors) -> int:
    """The first day on which the life is surely dead."""
    return life.birthday + 360 * life.years


@inlined_step
def chance_of_vesting(contract: Row, x: Survivors) -> float:
    return 1.0 if contract.vested else survival(x, contract.start) if contract.alive else 0.0


@inlined_step
def refund_pending(contract: Row, x: Survivors, y: Survivors, day: int) -> float:
    """The chance that the death which brings the lump sum is still to come."""
    return weighed(refund_coefficients(contract), survival(x, day), survival(y, day), 1.0)
