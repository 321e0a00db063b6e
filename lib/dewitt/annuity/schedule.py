"""The definition of a reserve: each payment of one contract, with its weights and its discount."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from dewitt.annuity.assumptions import FLAT, Grid
from dewitt.annuity.life_rates import ANNUITANT, JOINT_ANNUITANT, Person, rates_from
from dewitt.annuity.pay_days import days_to_payment
from dewitt.annuity.payments import BEFORE_START, CASH, INSTALLMENT
from dewitt.core.arrays import Floats, Ints
from dewitt.tables.layers import Cover


@dataclass(frozen=True)
class Lifetime:
    """The years of age left to a life that is alive on day `now`."""

    now: int
    birthday: int
    ages: Ints
    q: Floats
    cover: Cover
    past_table: bool

    @property
    def years(self) -> Ints:
        """The calendar year in which each year of age starts."""
        return self.birthday // 360 + np.arange(len(self.ages))

    def survival(self, days: Any) -> Floats:
        survivors = np.cumprod(np.concatenate([[1.0], 1 - self.q]))
        birthdays = self.birthday + 360 * np.arange(len(survivors))
        return np.interp(days, birthdays, survivors) / np.interp(self.now, birthdays, survivors)


def lifetimes(contract: Any, basis: Any, grid: Grid) -> tuple[Lifetime | None, Lifetime | None]:
    """The annuitant and the joint annuitant, or None for one who is dead or absent."""

    def lifetime(birth: int, sex: int, extra_deaths: float, role: int) -> Lifetime:
        now, issue, start = (int(contract[field]) for field in ("now", "issue", "start"))
        person = Person(int(basis["table"]), int(sex), int(birth), float(extra_deaths), issue, start, role)
        age, days = divmod(now - person.birth, 360)
        cover = Cover((issue - person.birth) // 360, (start - person.birth) // 360, role == JOINT_ANNUITANT)
        if age > grid.last_age[person.table, person.sex]:
            return Lifetime(now, now, np.array([age]), np.ones(1), cover, past_table=True)
        rates = rates_from(person, age, grid)
        return Lifetime(now, now - days, age + np.arange(len(rates)), rates, cover, past_table=False)

    annuitant = (basis["birth"], contract["sex"], basis["extra_deaths"], ANNUITANT)
    joint = (basis["joint_birth"], contract["joint_sex"], 0.0, JOINT_ANNUITANT)
    return (
        lifetime(*annuitant) if contract["alive"] else None,
        lifetime(*joint) if contract["joint_alive"] else None,
    )


def schedule(contract: Any, basis: Any, grid: Grid) -> pd.DataFrame:
    """A row for each schedule day on which something may be paid. The reserve is the sum of `value`."""
    now, start, frequency, refund = (
        int(contract[field]) for field in ("now", "start", "frequency", "refund")
    )
    x, y = lifetimes(contract, basis, grid)

    def alive(life: Lifetime | None, days: Any) -> Floats:
        return life.survival(days) if life else np.zeros(np.shape(days))

    def discount(days: Ints) -> Floats:
        if basis["curve"] == FLAT:
            return (1 + basis["rate"]) ** (-(days - now) / 360)
        return (
            grid.discount[basis["curve"], days - grid.origin]
            / grid.discount[basis["curve"], now - grid.origin]
        )

    g = 1.0 if contract["vested"] else float(alive(x, start))
    g = 1 - g if contract["for_spouse"] else g

    def weight(days: Ints) -> Floats:
        px, py = alive(x, days), alive(y, days)
        return (
            px * py
            + contract["annuitant_fraction"] * px * (1 - py)
            + contract["survivor_fraction"] * (g - px) * py
        )

    def lump_sum_lives(days: Ints) -> Floats:
        return 1 - (1 - alive(x, days)) * (1 - alive(y, days)) if refund == CASH else alive(x, days)

    k = np.arange(contract["due"], contract["count"])
    days, days_before = start + days_to_payment(k, frequency), start + days_to_payment(k - 1, frequency)
    rises = (contract["phase"] + np.maximum(days - start, 0)) // 360
    amount = np.where(k >= 0, contract["amount"] * contract["growth"] ** rises, 0.0)
    balance = np.maximum(contract["balance"] - np.concatenate([[0.0], np.cumsum(amount)])[:-1], 0)
    guaranteed = np.where(
        k < contract["certain"], amount, np.minimum(amount, balance) * (refund == INSTALLMENT)
    )
    lump_sum = balance * ((refund == CASH) | ((refund == BEFORE_START) & (k <= 0)))
    lump_sum_weight = (lump_sum_lives(np.maximum(days_before, now)) - lump_sum_lives(days)) * (lump_sum > 0)
    v, contingent_weight = discount(days), weight(days)
    if basis["woolhouse"]:
        before, part = days - (days - now) % 360, (days - now) % 360 / 360
        line = (1 - part) * weight(before) * discount(before) + part * weight(before + 360) * discount(
            before + 360
        )
        contingent_weight = line / v
    expected = g * guaranteed + contingent_weight * (amount - guaranteed) + lump_sum_weight * lump_sum
    rows = pd.DataFrame(
        {
            "number": k,
            "days": days - now,
            "rises": rises,
            "amount": amount,
            "guaranteed": guaranteed,
            "guarantee_weight": g,
            "annuitant_alive": alive(x, days),
            "joint_alive": alive(y, days),
            "contingent_weight": contingent_weight,
            "lump_sum": lump_sum,
            "lump_sum_weight": lump_sum_weight,
            "expected": expected,
            "discount": v,
            "value": expected * v,
        }
    )
    possible = np.flatnonzero(
        (g * guaranteed > 0) | (contingent_weight * (k >= 0) != 0) | (lump_sum_weight > 0)
    )
    return (
        rows.iloc[possible[0] : possible[-1] + 1].reset_index(drop=True) if len(possible) else rows.iloc[:0]
    )
