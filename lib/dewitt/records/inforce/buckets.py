"""The valuation rate bucket of the Valuation Manual, VM-V section 1.

The batch must hold every row of its contracts. Nothing here depends on a death or on the valuation date, and rows
that have ended count like the rest, so a bucket stays what it was at issue.
"""

from copy import deepcopy
from datetime import date
from enum import IntEnum
from typing import NamedTuple

import numpy as np
import pandas as pd

from dewitt.annuity.contracts import Contracts, Mask, contracts_at, is_word, payment_counts, payments_a_year
from dewitt.annuity.pay_days import days_to_payment
from dewitt.core.arrays import Floats, Ints
from dewitt.core.calendar import NEVER, day_number, whole_months
from dewitt.records.inforce.batch import InforceBatch
from dewitt.records.inforce.columns import COLUMNS
from dewitt.records.inforce.ids import greatest_of
from dewitt.tables.rates import OLDEST_AGE

BUCKETS = COLUMNS["rate_bucket"].vocabulary
_PERIODS, _AGES = (5, 10, 15), (69, 79, 89)
"""The upper bounds of the bands, in whole years."""


class Doubt(IntEnum):
    """What the extract leaves out, where that could change a row's bucket."""

    PREMIUM = 1
    GUARANTEE = 2
    PRODUCT = 3
    TABLE = 4


DOUBTS = {
    Doubt.PREMIUM: (
        "had a rate_bucket that depends on how long an installment refund ran, which is used up and has no "
        "premium; give the column premium or rate_bucket",
        '[inforce.columns]\npremium = "..."   # or rate_bucket',
    ),
    Doubt.GUARANTEE: (
        "had a rate_bucket that depends on how long any guarantee ran, and only a certain_months_remaining of 0; "
        "give the column certain_months, certain_end_date or rate_bucket",
        '[inforce.columns]\ncertain_months = "..."   # or certain_end_date, or rate_bucket',
    ),
    Doubt.PRODUCT: (
        "had a rate_bucket that depends on whether the contract's rows are group certificates, and a row has no "
        "product; give the column product or rate_bucket",
        '[inforce.defaults]\nproduct = "individual"   # or "settlement", or "group"',
    ),
    Doubt.TABLE: (
        "had a rate_bucket that depends on a life with extra_deaths, for whom no table is chosen without it; "
        "give the column rated_age or rate_bucket",
        '[inforce.columns]\nrated_age = "..."   # or rate_bucket',
    ),
}
"""For each, what the finding says, and its remedy."""


class _Terms(NamedTuple):
    """What decides a bucket. A row with no such payment or life has an extreme value that decides nothing."""

    last_certain: Ints
    """In days from the premium determination date, as is the next."""
    first_contingent: Ints
    age: Floats

    def pooled(self, groups: Ints) -> "_Terms":
        """For each row, the terms of its whole group."""
        first, youngest = (-greatest_of(-each, groups) for each in (self.first_contingent, self.age))
        return _Terms(greatest_of(self.last_certain, groups), first, youngest)

    def buckets(self) -> np.ndarray:
        """The later of the reference period's bucket and the initial age's, from 0 for A."""
        last_certain = np.where(self.last_certain > -NEVER, self.last_certain, NEVER)
        period = (np.minimum(last_certain, self.first_contingent) + 180) // 360
        return np.maximum(limits_passed(period, *_PERIODS), len(_AGES) - limits_passed(self.age, *_AGES))


def limits_passed(values: np.ndarray, *limits: int) -> np.ndarray:
    return np.array([values > limit for limit in limits]).sum(axis=0, dtype=np.int8)


def rate_buckets(batch: InforceBatch, records: pd.DataFrame) -> tuple[pd.Categorical, np.ndarray]:
    """Each row's bucket, and its `Doubt` or 0. What is in doubt plays no part in the bucket."""
    refunded, is_spent = _payments_refunded(records, ~batch.rejected, batch.layout.as_of)
    ages, unrated = _initial_ages(batch, records)
    terms, stated = _terms_of(records, refunded, ages), records["rate_bucket"].array.codes
    extremes = {}
    if unrated.any():
        extremes[Doubt.TABLE] = terms._replace(age=np.where(unrated, OLDEST_AGE, terms.age))
    for doubt, rows in ((Doubt.GUARANTEE, may_have_had_a_guarantee(batch)), (Doubt.PREMIUM, is_spent)):
        if rows.any():
            # Whatever was guaranteed has been paid, so it was at most every payment so far.
            doubted, extremes[doubt] = records[rows], deepcopy(terms)
            now = contracts_at(doubted, batch.layout.as_of, batch.layout.as_of)
            most = np.maximum(refunded[rows], np.minimum(now["due"], now["count"]))
            for of_all, longest in zip(extremes[doubt], _terms_of(doubted, most, ages[rows]), strict=True):
                of_all[rows] = longest

    pools, if_not_group = _pools(batch, records)
    buckets, doubts = _buckets(terms, stated, pools), np.zeros(len(records), np.int8)
    if if_not_group is not None:
        doubts[_buckets(terms, stated, if_not_group) != buckets] = Doubt.PRODUCT
    for doubt, extreme in extremes.items():
        doubts[_buckets(extreme, stated, pools) != buckets] = doubt
    return pd.Categorical.from_codes(buckets, BUCKETS), doubts


def _buckets(terms: _Terms, stated: np.ndarray, pools: Ints | None) -> np.ndarray:
    """A bucket that one row states serves the rows of its pool that state none."""
    if pools is not None:
        terms, stated = terms.pooled(pools), np.where(stated >= 0, stated, greatest_of(stated, pools))
    return np.where(stated >= 0, stated, terms.buckets())


def may_have_had_a_guarantee(batch: InforceBatch) -> Mask:
    """The rows which say that none remains, and not when it ended."""
    records = batch.records
    is_over = (records["certain_months_remaining"].to_numpy() == 0) & ~batch.rejected
    is_unstated = (
        batch.defaulted.get("certain_months", np.False_) & records["certain_end_date"].isna().to_numpy()
    )
    return is_over & is_unstated & ~batch.defaulted.get("certain_months_remaining", np.False_)


def _pools(batch: InforceBatch, records: pd.DataFrame) -> tuple[Ints | None, Ints | None]:
    """A group number for each row, where the rows of a group take one bucket. None if no rows are grouped.

    The first takes a row with no product as a group certificate. If there is such a row, the second does not.
    """
    may_pool = ~is_word(records, "product", "group") & ~batch.rejected
    if not may_pool.any() or (contracts := batch.contracts) is None:
        return None, None
    # A later purchase has a premium determination date of its own, and must not move the earlier one's bucket.
    purchases = pd.factorize(contracts * (NEVER + 1) + day_number(records["premium_date"]))[0]
    alone, is_known = len(records) + np.arange(len(records)), records["product"].notna().to_numpy()
    known = np.where(may_pool & is_known, purchases, alone)
    return known, None if is_known[may_pool].all() else np.where(may_pool, purchases, alone)


def _terms_of(records: pd.DataFrame, refunded: Ints, ages: Floats) -> _Terms:
    count, certain = payment_counts(records)
    certain, a_year = np.maximum(certain, refunded), payments_a_year(records)
    start = day_number(records["start_date"]) - day_number(records["premium_date"])
    on_a_life = certain < count
    return _Terms(
        np.where(certain > 0, start + days_to_payment(certain - 1, a_year), -NEVER),
        np.where(on_a_life, start + days_to_payment(certain, a_year), NEVER),
        np.where(on_a_life, ages, OLDEST_AGE),
    )


def _initial_ages(batch: InforceBatch, records: pd.DataFrame) -> tuple[Floats, Mask]:
    """The age of each row's younger life, and the rows where that is an annuitant with no rated age to be found."""
    premium, rating = records["premium_date"], batch.layout.request.rating
    rated = np.floor(records["rated_age"].to_numpy())
    impaired = np.isnan(rated) & (records["extra_deaths"].to_numpy() > 0)
    impaired &= ~is_word(records, "form", "certain") & ~batch.rejected & (rating is not None)
    if rating and impaired.any():
        rated[impaired] = rating(records[impaired])
    annuitant = np.where(np.isnan(rated), whole_months(records["birth_date"], premium) // 12, rated)
    joint = whole_months(records["joint_birth_date"], premium) // 12
    ages = np.where(is_word(records, "form", "joint"), np.minimum(annuitant, joint), annuitant)
    return ages, impaired & np.isnan(rated) & (ages == annuitant)


def _payments_refunded(records: pd.DataFrame, sound: Mask, as_of: date) -> tuple[Ints, Mask]:
    """How many payments an installment refund guarantees from the start, and where that cannot be told.

    While a balance is left, its last guaranteed payment says. After that the premium does, so the count never drifts.
    """
    payments, in_doubt = np.zeros(len(records), np.int64), np.zeros(len(records), bool)
    rows = np.flatnonzero(is_word(records, "refund", "installment") & sound)
    if not len(rows):
        return payments, in_doubt
    refunds = records.take(rows)
    now, used_up = contracts_at(refunds, as_of, as_of), refunds["refund_balance"].to_numpy() == 0
    if used_up.any():
        then = refunds_at_start(refunds, now, as_of)
        in_doubt[rows] = used_up & (then["balance"] == 0)
        now[used_up] = then[used_up]
    payments[rows] = now["guaranteed"] + (now["part"] > 0)
    return payments, in_doubt


def refunds_at_start(records: pd.DataFrame, contracts: Contracts, on: date) -> Contracts:
    """The records' `contracts` before their first payment. The balance is the premium, or 0 if there is none."""
    premium = pd.to_numeric(
        records.get("premium", pd.Series(np.nan, records.index)).astype(object), errors="coerce"
    )
    start = records["start_date"]
    at_issue = records.assign(refund_balance=premium, payment=contracts["amount"])
    # Two days back, since the close of a 30th has already paid what is due on the 31st.
    return contracts_at(at_issue, on, start - pd.Timedelta(days=2), day_number(start))
