"""What contracts really owed for a period, once its deaths are known."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from dewitt.annuity.calendar import NEVER, as_dates, whole_months
from dewitt.annuity.compiled import compiled
from dewitt.annuity.contracts import Contracts, Mask, guaranteed_from_issue, is_word, payments_a_year
from dewitt.annuity.parts import has_spouses_benefit
from dewitt.annuity.payments import BEFORE_START, CASH, amount_of, guaranteed_share, weight_of
from dewitt.tables.rates import Floats

FATE = np.dtype(
    [
        ("lives_to", "i8"),  # how many payments fall due by the annuitant's death, or on its day
        ("joint_lives_to", "i8"),
        ("spouse_fraction", "f8"),  # what the joint annuitant gets if the annuitant died before the start
        ("from_issue", "?"),  # whether the guarantee holds in any case
        ("death", "M8[s]"),  # the annuitant's
        ("last_death", "M8[s]"),
    ],
    align=True,
)
_WEIGHED_BY = ("lives_to", "joint_lives_to", "spouse_fraction", "from_issue")


def fates_of(records: pd.DataFrame, deaths: Sequence[np.ndarray], closing: np.ndarray) -> np.ndarray:
    """`deaths` has the dates of the annuitants' and the joint annuitants', as they are known at the close."""
    fates, no_life = np.zeros(len(records), FATE), is_word(records, "form", "certain")
    present = (~no_life, is_word(records, "form", "joint"))
    known = [
        np.where(there & (death <= closing), death, as_dates("NaT"))
        for there, death in zip(present, deaths, strict=True)
    ]
    for field, there, death in zip(("lives_to", "joint_lives_to"), present, known, strict=True):
        paid = np.maximum(whole_months(records["start_date"], death) * payments_a_year(records) // 12 + 1, 0)
        fates[field] = there * np.where(np.isnat(death), NEVER, paid)
    named = has_spouses_benefit(records, closing)[0]
    fates["spouse_fraction"] = np.where(named, records["preretirement_fraction"], 0.0)
    fates["from_issue"] = no_life | guaranteed_from_issue(records)
    fates["death"], fates["last_death"] = known[0], np.fmax(*known)
    return fates


def benefits_due(contracts: Contracts, fates: np.ndarray, closing: int) -> tuple[Floats, Floats]:
    """From each contract's own day to the day number `closing`: its payments, and its lump sum on a death."""
    lives_to, joint_lives_to, spouse, from_issue = (np.ascontiguousarray(fates[name]) for name in _WEIGHED_BY)
    return _due(contracts, lives_to, joint_lives_to, spouse, from_issue, closing)


@compiled
def _due(
    contracts: Contracts,
    lives_to: np.ndarray,
    joint_lives_to: np.ndarray,
    spouse: Floats,
    from_issue: Mask,
    closing: int,
) -> tuple[Floats, Floats]:
    payments, lump_sums = np.zeros(len(contracts)), np.zeros(len(contracts))
    for index in range(len(contracts)):
        contract, g = contracts[index], 1.0 * (from_issue[index] or lives_to[index] > 0)
        for k in range(
            max(contract.due, 0), min(-((contract.start - closing) // contract.step), contract.count)
        ):
            px, py, share = (
                1.0 * (k < lives_to[index]),
                1.0 * (k < joint_lives_to[index]),
                guaranteed_share(contract, k),
            )
            weight = share * g + (1 - share) * weight_of(contract, px, py, g) + spouse[index] * (1 - g) * py
            payments[index] += amount_of(contract, k) * weight
        # A contract's own flags say who was known to be alive at its start.
        if contract.refund == BEFORE_START and contract.alive and lives_to[index] == 0:
            lump_sums[index] = contract.balance
        all_died = max(lives_to[index], joint_lives_to[index]) < NEVER
        if contract.refund == CASH and (contract.alive or contract.joint_alive) and all_died:
            lump_sums[index] = max(contract.balance - payments[index], 0.0)
    return payments, lump_sums
