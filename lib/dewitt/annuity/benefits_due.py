"""What contracts really owed for a period, once its deaths are known."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from dewitt.annuity.contracts import (
    Contracts,
    guaranteed_from_issue,
    is_word,
    payments_a_year,
    spouses_benefits,
)
from dewitt.annuity.parts import has_spouses_benefit
from dewitt.annuity.pay_days import day_of, days_through, days_to_payment, first_from, payments_within
from dewitt.annuity.payments import amount_of, weight_of
from dewitt.annuity.states import refund_coefficients, weighed
from dewitt.core.arrays import Floats, Ints
from dewitt.core.calendar import NEVER, as_dates, day_number
from dewitt.core.compiled import compiled

FATE = np.dtype(
    [
        ("lives_to", "i8"),  # how many payments fall due by the annuitant's death, or on its day
        ("joint_lives_to", "i8"),
        ("spouse_fraction", "f8"),  # of the spouse's benefit, where the annuitant died before the start
        ("from_issue", "?"),  # whether the guarantee holds in any case
        ("death", "M8[s]"),  # the annuitant's
        ("last_death", "M8[s]"),
    ],
    align=True,
)


def fates_of(records: pd.DataFrame, deaths: Sequence[np.ndarray], closing: np.ndarray) -> np.ndarray:
    """`deaths` has the dates of the annuitants' and the joint annuitants', as they are known at the close."""
    fates, no_life = np.zeros(len(records), FATE), is_word(records, "form", "certain")
    present = (~no_life, is_word(records, "form", "joint"))
    known = []
    for field, there, death in zip(("lives_to", "joint_lives_to"), present, deaths, strict=True):
        known.append(np.where(there & (death <= closing), death, as_dates("NaT")))
        paid = payments_within(days_through(records["start_date"], known[-1]), payments_a_year(records))
        fates[field] = there * np.where(np.isnat(known[-1]), NEVER, np.maximum(paid, 0))
    named = has_spouses_benefit(records, closing)[0] & (fates["lives_to"] == 0)
    fates["spouse_fraction"] = np.where(named, records["preretirement_fraction"], 0.0)
    fates["from_issue"] = no_life | guaranteed_from_issue(records)
    fates["death"], fates["last_death"] = known[0], np.fmax(*known)
    return fates


def benefits_due(contracts: Contracts, fates: np.ndarray, closing: int) -> tuple[Floats, Floats]:
    """From the day at which each is valued to the day number `closing`: its payments, and its lump sum on a death."""
    return _due(
        _as_paid(contracts, fates), fates, closing, np.zeros(0, np.int64), np.zeros((0, 1), np.int64), 1
    )


def _as_paid(contracts: Contracts, fates: np.ndarray) -> Contracts:
    """A pension whose annuitant died before the start goes on as its spouse's benefit."""
    contracts, widowed = contracts.copy(), np.flatnonzero(fates["spouse_fraction"])
    contracts[widowed] = spouses_benefits(contracts[widowed], fates["spouse_fraction"][widowed])
    return contracts


def benefits_by_day(
    contracts: Contracts, fates: np.ndarray, groups: Ints, first: int, closing: int, parts: int
) -> Ints:
    """The same benefits by group, and by day from the `first` to the `closing`, in whole numbers of so many `parts`.

    A lump sum falls on the first schedule day after the death, held inside the period.
    """
    by_day = np.zeros((groups.max(initial=0) + 1, closing - first + 1), np.int64)
    lump_sums = _due(_as_paid(contracts, fates), fates, closing, groups.copy(), by_day, parts)[1]
    rows = np.flatnonzero(lump_sums)
    claims = contracts[rows]
    died = day_number(death_of_claim(claims, fates[rows]))
    following = payments_within(died + 1 - claims["start"], claims["frequency"])
    days = np.clip(claims["start"] + days_to_payment(following, claims["frequency"]), claims["now"], closing)
    np.add.at(by_day, (groups[rows], days - first), np.rint(lump_sums[rows] * parts).astype(np.int64))
    return by_day


def death_of_claim(contracts: Contracts, fates: np.ndarray) -> np.ndarray:
    """The date of the death that brings each one's lump sum."""
    return np.where(contracts["refund_on_last_death"], fates["last_death"], fates["death"])


@compiled
def _due(
    contracts: Contracts, fates: np.ndarray, closing: int, groups: Ints, by_day: Ints, parts: int
) -> tuple[Floats, Floats]:
    """Given `groups`, it also adds each payment to `by_day`, whose last column is the closing day."""
    payments, lump_sums = np.zeros(len(contracts)), np.zeros(len(contracts))
    for index in range(len(contracts)):
        contract, fate = contracts[index], fates[index]
        g = 1.0 * (fate.from_issue or fate.lives_to > 0)
        # The lump sum falls on the day of payment `claim`, and is what the payments before it left of the balance.
        claim = max(fate.lives_to, fate.joint_lives_to) if contract.refund_on_last_death else fate.lives_to
        refunded = 0.0
        for k in range(max(contract.due, 0), min(first_from(contract, closing), contract.count)):
            px, py = 1.0 * (k < fate.lives_to), 1.0 * (k < fate.joint_lives_to)
            amount = amount_of(contract, k) * weight_of(contract, k, px, py, g)
            refunded += amount * (k < claim)
            payments[index] += amount
            if len(groups):
                day = day_of(contract, k) - closing + by_day.shape[1] - 1
                by_day[groups[index], day] += np.int64(np.rint(amount * parts))
        was_pending = weighed(
            refund_coefficients(contract), 1.0 * contract.alive, 1.0 * contract.joint_alive, 1.0
        )
        if was_pending and claim < NEVER and claim <= contract.last_refund:
            lump_sums[index] = max(contract.balance - refunded, 0.0)
    return payments, lump_sums
