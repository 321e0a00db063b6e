"""Sound records as the numbers that value them, on one day and before any basis is chosen."""

from collections.abc import Mapping
from datetime import date
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from dewitt.annuity.pay_days import days_through, first_from, payments_within
from dewitt.annuity.payments import (
    CASH,
    INSTALLMENT,
    REFUNDS,
    amount_of,
    chance_in_force,
    rises_of,
    set_growth,
    weight_of,
)
from dewitt.annuity.terms import ONCE
from dewitt.core.arrays import Floats, Ints, Mask
from dewitt.core.calendar import NEVER, add_months, as_dates, close_of, day_number
from dewitt.core.compiled import compiled

CONTRACT = np.dtype(
    [
        ("now", "i8"),  # the day number at which it is valued
        ("start", "i8"),  # the day number of payment 0
        ("frequency", "i4"),  # payments a year
        ("step", "i4"),  # days between payments, or the fewer where they vary
        ("due", "i8"),  # the next payment; negative before the start, as the schedule extends backwards
        ("count", "i8"),  # payments in all
        ("certain", "i8"),  # payments inside the certain period
        ("guaranteed", "i8"),  # the first payment to come that no guarantee covers in full
        ("part", "f8"),  # the guaranteed amount of that payment
        ("amount", "f8"),  # of payment 0
        ("growth", "f8"),  # 1 + the yearly rise
        ("balance", "f8"),  # of the refund, now
        ("both_fraction", "f8"),  # these four are defined in states.py
        ("annuitant_fraction", "f8"),
        ("survivor_fraction", "f8"),
        ("spouse_fraction", "f8"),
        ("stated", "f8"),  # the amount that the extract gives
        ("issue", "i4"),  # a day number
        ("last_refund", "i4"),  # the last payment on whose day the balance can be paid as a lump sum
        ("phase", "i2"),  # days from the first of the month of rises to payment 0
        ("rises", "i2"),  # how many the stated amount has had
        ("refund", "i1"),  # its kind, or 0
        ("refund_on_last_death", "?"),  # or else on the annuitant's
        ("sex", "i1"),
        ("joint_sex", "i1"),
        ("alive", "?"),
        ("joint_alive", "?"),
        ("reached_start", "?"),  # whether the annuitant is known to have lived to the start
        ("vested", "?"),  # whether the guarantee holds whatever happens to the annuitant from now on
        ("indexed", "?"),  # whether `growth`, and so `amount`, is the basis's to set
    ],
    align=True,
)
Contracts = NDArray[Any]
IMMEDIATE_MONTHS = 13
_LAST_REFUND = np.array([-NEVER, NEVER, -NEVER, 0], np.int32)
"""By kind of refund: none, cash, installment, and before the start."""
CERTAIN_DAYS = "certain days"
"""A column that the checks add where a guarantee of weekly pay is no whole number of months. It is otherwise empty,
or absent. No in-force column has a space in its name."""


def rows_of(fields: Mapping[str, Any], size: int, layout: np.dtype) -> NDArray[Any]:
    """Columns as an array of rows. They are copied a few thousand at a time, which stay in the processor's cache."""
    rows = np.zeros(size, layout)
    columns = {name: np.broadcast_to(each, size) for name, each in fields.items()}
    for first in range(0, size, 4096):
        some = rows[first : first + 4096]
        for name, column in columns.items():
            some[name] = column[first : first + 4096]
    return rows


def is_word(records: pd.DataFrame, column: str, *words: str) -> Mask:
    """Which records have one of these words in a categorical column."""
    values = records[column].array
    found = np.zeros(len(values), bool)
    for code, word in enumerate(values.categories.tolist()):
        if word in words:
            found |= values.codes == code
    return found


def is_immediate(records: pd.DataFrame) -> Mask:
    """Whether payments start at most 13 calendar months after issue."""
    issue, start = as_dates(records["issue_date"]), as_dates(records["start_date"])
    months = day_number(start) // 30 - day_number(issue) // 30
    immediate = months < IMMEDIATE_MONTHS
    close = np.flatnonzero(months == IMMEDIATE_MONTHS)
    immediate[close] = start[close] <= add_months(issue[close], IMMEDIATE_MONTHS)
    return immediate


def payments_a_year(records: pd.DataFrame) -> Ints:
    """Of the schedule that is valued. That of a single payment is monthly."""
    frequency = records["frequency"].to_numpy(np.int64)
    return np.where(frequency == ONCE, 12, frequency)


def yearly_amounts(records: pd.DataFrame) -> Floats:
    """The full amount of a year's payments, which is nothing for frequency `once`."""
    return records["payment"].to_numpy() * records["frequency"].to_numpy()


def payment_counts(records: pd.DataFrame) -> tuple[Ints, Ints]:
    """The number of payments in all, and the number inside the certain period."""
    frequency, guarantee = payments_a_year(records), 30 * records["certain_months"].to_numpy(np.int64)
    if CERTAIN_DAYS in records:
        guarantee = np.where(records[CERTAIN_DAYS].isna(), guarantee, records[CERTAIN_DAYS])
    count = payments_within(days_through(records["start_date"], records["end_date"]), frequency)
    count[records["frequency"].to_numpy() == ONCE] = 1
    certain = np.minimum(payments_within(guarantee.astype(np.int64, copy=False), frequency), count)
    no_life = np.flatnonzero(is_word(records, "form", "certain"))
    count[no_life] = certain[no_life] = np.where(certain[no_life] > 0, certain[no_life], count[no_life])
    return count, certain


def contracts_at(records: pd.DataFrame, on: date, extract_date: Any, now: Ints | None = None) -> Contracts:
    """The records of an extract at the close of `on`, or on the day numbers `now` with the deaths known by `on`."""
    start, joint = day_number(records["start_date"]), is_word(records, "form", "joint")
    no_life, today = is_word(records, "form", "certain"), as_dates(on)
    now = close_of(on) if now is None else now
    refund = sum(is_word(records, "refund", word) * np.int8(code) for word, code in REFUNDS.items())
    death = as_dates(records["death_date"])
    dead = death <= today
    count, certain = payment_counts(records)
    rise_month = records["cola_month"].to_numpy()
    rising = np.flatnonzero(~np.isnan(rise_month))
    phase = start - start // 30 * 30
    phase[rising] = (start[rising] - 30 * (rise_month[rising].astype(int) - 1)) % 360
    reached_start = (dead & (death >= as_dates(records["start_date"]))) | (~dead & (start < now))
    fields = {
        "now": now,
        "start": start,
        "frequency": payments_a_year(records),
        "count": count,
        "certain": certain,
        "stated": records["payment"].to_numpy(),
        "issue": day_number(records["issue_date"]),
        "indexed": is_word(records, "cola_indexed", "true"),
        "growth": 1 + records["cola_rate"].to_numpy(),
        "phase": phase,
        "balance": np.fmax(records["refund_balance"].to_numpy(), 0.0),
        "refund": refund,
        "last_refund": _LAST_REFUND[refund],
        "refund_on_last_death": refund == CASH,
        "both_fraction": 1.0,
        "annuitant_fraction": np.where(joint, records["annuitant_fraction"], 1.0),
        "survivor_fraction": np.where(joint, records["survivor_fraction"], 0.0),
        "sex": is_word(records, "sex", "F"),
        "joint_sex": is_word(records, "joint_sex", "F"),
        "alive": ~no_life & ~dead,
        "joint_alive": joint & ~(as_dates(records["joint_death_date"]) <= today),
        "reached_start": reached_start,
        "vested": no_life | guaranteed_from_issue(records) | reached_start,
    }
    contracts = rows_of(fields, len(records), CONTRACT)
    _move_along(contracts, np.zeros(len(records), np.int64) + close_of(extract_date))
    return contracts


def spouses_benefits(contracts: Contracts, fraction: Floats | float) -> Contracts:
    """Contracts that pay a fraction of these ones' payments to the spouse, if the annuitant dies before the start."""
    spouses = contracts.copy()
    for field in ("both_fraction", "annuitant_fraction", "survivor_fraction", "certain", "part"):
        spouses[field] = 0
    spouses["spouse_fraction"], spouses["vested"] = fraction, spouses["reached_start"]
    spouses["guaranteed"] = np.clip(spouses["due"], 0, spouses["count"])
    return spouses


def guaranteed_from_issue(records: pd.DataFrame) -> Mask:
    by_default = is_word(records, "product", "settlement") | is_immediate(records)
    by_default &= ~is_word(records, "guaranteed_from", "start")
    chosen = is_word(records, "guaranteed_from", "issue")
    return chosen | by_default | is_word(records, "refund", "cash", "installment")


@compiled
def _move_along(contracts: Contracts, extract_days: Ints) -> None:
    """Take the amount and the refund balance from the extract's day to the day at which the contract is valued."""
    for index in range(len(contracts)):
        contract = contracts[index]
        contract.step, contract.due = 360 // contract.frequency, first_from(contract, contract.now)
        paid_now = min(max(contract.due, 0), contract.count)
        paid_then = min(max(first_from(contract, extract_days[index]), 0), contract.count)
        contract.rises = rises_of(contract, max(paid_then - 1, 0))
        set_growth(contract, contract.growth)
        if contract.refund in (CASH, INSTALLMENT) and contract.balance > 0:
            for k in range(min(paid_now, paid_then), max(paid_now, paid_then)):
                contract.balance += amount_of(contract, k) * (1 if paid_now < paid_then else -1)
            contract.balance = max(contract.balance, 0.0)
        covered = paid_now
        left = contract.balance if contract.refund == INSTALLMENT else 0.0
        while left > 0 and covered < contract.count and left >= amount_of(contract, covered):
            left -= amount_of(contract, covered)
            covered += 1
        contract.guaranteed = max(covered, contract.certain)
        # What is left below a millionth of a cent is the error of the subtractions.
        contract.part = left if contract.certain <= covered < contract.count and left > 1e-8 else 0.0


@compiled
def in_force_and_income(contracts: Contracts) -> tuple[Mask, Floats]:
    """Whether each contract is still in force, and its yearly income at today's weight.

    A contract whose whole schedule is one payment has that payment in place of an income.
    """
    in_force, income = np.zeros(len(contracts), np.bool_), np.zeros(len(contracts))
    for index in range(len(contracts)):
        contract = contracts[index]
        due = max(contract.due, 0)
        if due < contract.count:
            px, py, g = (
                1.0 * contract.alive,
                1.0 * contract.joint_alive,
                1.0 * (contract.vested or contract.alive),
            )
            in_force[index] = chance_in_force(contract, due, contract.now, px, py, g) > 0
            a_year = contract.frequency if contract.count > 1 else 1
            income[index] = (
                amount_of(contract, max(due - 1, 0)) * a_year * weight_of(contract, due, px, py, g)
            )
    return in_force, income
