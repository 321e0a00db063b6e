"""The definition of a reserve: each payment of one contract, with its weights and its discount."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from dewitt.annuity.assumptions import Grid
from dewitt.annuity.life_rates import ANNUITANT, JOINT_ANNUITANT, Person, cover_of, fill_rates
from dewitt.annuity.pay_days import days_to_payment
from dewitt.annuity.payments import INSTALLMENT
from dewitt.annuity.states import payment_coefficients, refund_coefficients, weighed
from dewitt.core.arrays import Floats, Ints, Row
from dewitt.finance.curve import Curve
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

    def survival(self, days: Ints | int) -> Floats:
        survivors = np.cumprod(np.concatenate([[1.0], 1 - self.q]))
        birthdays = self.birthday + 360 * np.arange(len(survivors))
        return np.interp(days, birthdays, survivors) / np.interp(self.now, birthdays, survivors)


def lifetimes(contract: Row, basis: Row, grid: Grid) -> tuple[Lifetime | None, Lifetime | None]:
    """The annuitant and the joint annuitant, or None for one who is dead or absent."""

    def lifetime(birth: int, sex: int, extra_deaths: float, role: int) -> Lifetime:
        now, issue, start = (int(contract[field]) for field in ("now", "issue", "start"))
        person = Person(int(basis["table"]), int(sex), int(birth), float(extra_deaths), issue, start, role)
        age, days = divmod(now - person.birth, 360)
        cover, last_age = cover_of(person), grid.last_age[person.table, person.sex]
        if age > last_age:
            return Lifetime(now, now, np.array([age]), np.ones(1), cover, past_table=True)
        rates = np.empty(last_age + 1 - age)
        fill_rates(person, age, grid, 1.0, rates)
        return Lifetime(now, now - days, age + np.arange(len(rates)), rates, cover, past_table=False)

    annuitant = (basis["birth"], contract["sex"], basis["extra_deaths"], ANNUITANT)
    joint = (basis["joint_birth"], contract["joint_sex"], 0.0, JOINT_ANNUITANT)
    return (
        lifetime(*annuitant) if contract["alive"] else None,
        lifetime(*joint) if contract["joint_alive"] else None,
    )


def schedule(contract: Row, basis: Row, grid: Grid, curve: Curve) -> pd.DataFrame:
    """A row for each schedule day on which something may be paid. The reserve is the sum of `value`."""
    now, start, frequency = (int(contract[field]) for field in ("now", "start", "frequency"))
    x, y = lifetimes(contract, basis, grid)

    def alive(life: Lifetime | None, days: Ints | int) -> Floats:
        return life.survival(days) if life else np.zeros(np.shape(days))

    def discount(days: Ints) -> Floats:
        return curve.discount((days - grid.origin) / 360) / curve.discount((now - grid.origin) / 360)

    g = 1.0 if contract["vested"] else float(alive(x, start))

    def weight(days: Ints) -> Floats:
        return weighed(payment_coefficients(contract), alive(x, days), alive(y, days), g)

    def refund_pending(days: Ints) -> Floats:
        return weighed(refund_coefficients(contract), alive(x, days), alive(y, days), g)

    k = np.arange(contract["due"], contract["count"])
    days, days_before = start + days_to_payment(k, frequency), start + days_to_payment(k - 1, frequency)
    rises = (contract["phase"] + np.maximum(days - start, 0)) // 360
    amount = np.where(k >= 0, contract["amount"] * contract["growth"] ** rises, 0.0)
    balance = np.maximum(contract["balance"] - np.concatenate([[0.0], np.cumsum(amount)])[:-1], 0)
    guaranteed = np.where(
        k < contract["certain"], amount, np.minimum(amount, balance) * (contract["refund"] == INSTALLMENT)
    )
    lump_sum = balance * (k <= contract["last_refund"])
    lump_sum_weight = (refund_pending(np.maximum(days_before, now)) - refund_pending(days)) * (lump_sum > 0)
    v, contingent_weight = discount(days), weight(days)
    if basis["woolhouse"]:
        before, part = days - (days - now) % 360, (days - now) % 360 / 360
        at_before, at_after = (weight(day) * discount(day) for day in (before, before + 360))
        contingent_weight = ((1 - part) * at_before + part * at_after) / v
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
    is_possible = (g * guaranteed > 0) | (contingent_weight * (k >= 0) != 0) | (lump_sum_weight > 0)
    possible = np.flatnonzero(is_possible)
    first, end = (possible[0], possible[-1] + 1) if len(possible) else (0, 0)
    return rows.iloc[first:end].reset_index(drop=True)
