"""Columns that are worked out where the extract leaves them empty, for cohorts and rules."""

from collections.abc import Callable
from datetime import date

import numpy as np
import pandas as pd

from dewitt.annuity.calendar import as_dates, day_number, whole_months, year_of
from dewitt.annuity.contracts import contracts_at, is_word, payment_counts, payments_a_year
from dewitt.inforce.batch import Batch
from dewitt.inforce.columns import COLUMNS

_SAFE = {"frequency": 12, "certain_months": 0}


def add_derived(batch: Batch) -> None:
    records = batch.records
    premium = as_dates(records["premium_date"])
    records["premium_date"] = np.where(np.isnat(premium), as_dates(records["issue_date"]), premium)
    for name in {*_DERIVED, "rate_bucket"} & batch.layout.request.columns.keys():
        # Rejected rows come along, so give them what the arithmetic cannot do without.
        usable, given = records.fillna(_SAFE) if batch.rejected.any() else records, records[name]
        if name == "rate_bucket":
            refunded, in_doubt = _payments_refunded(usable, ~batch.rejected, batch.layout.as_of)
            batch.bucket_in_doubt = in_doubt & given.isna().to_numpy()
            worked_out = pd.Series(_rate_bucket(usable, refunded))
        else:
            worked_out = pd.Series(_DERIVED[name](usable))
        if given.notna().any():
            merged = given.astype(object).where(given.notna(), worked_out.astype(object))
            worked_out = merged.astype(float if COLUMNS[name].kind == "number" else "category")
        records[name] = worked_out


def _year(dates: pd.Series) -> np.ndarray:
    return np.where(dates.notna(), year_of(dates), np.nan)


def _issue_quarter(records: pd.DataFrame) -> pd.Categorical:
    codes, quarters = pd.factorize(day_number(records["issue_date"]) // 90)
    return pd.Categorical.from_codes(codes, [f"{quarter // 4}Q{quarter % 4 + 1}" for quarter in quarters])


def _deferral_years(records: pd.DataFrame) -> np.ndarray:
    return np.maximum(day_number(records["start_date"]) - day_number(records["issue_date"]), 0) / 360


def _limits_passed(values: np.ndarray, *limits: int) -> np.ndarray:
    return np.array([values > limit for limit in limits]).sum(axis=0, dtype=np.int8)


def _deferral_band(records: pd.DataFrame) -> pd.Categorical:
    """Standard Valuation Law (NAIC Model 820), for deferred annuities with no cash settlement."""
    return pd.Categorical.from_codes(
        _limits_passed(_deferral_years(records), 5, 10, 20), COLUMNS["deferral_band"].vocabulary
    )


def _payments_refunded(
    records: pd.DataFrame, sound: np.ndarray, as_of: date
) -> tuple[np.ndarray, np.ndarray]:
    """How many payments an installment refund guarantees from the start, and where that cannot be told.

    While a balance is left, its last guaranteed payment says. After that the premium does, so the count never drifts.
    """
    payments, in_doubt = np.zeros(len(records), np.int64), np.zeros(len(records), bool)
    rows = np.flatnonzero(is_word(records, "refund", "installment") & sound)
    if not len(rows):
        return payments, in_doubt
    own = records.take(rows)
    now, used_up = contracts_at(own, as_of, as_of), own["refund_balance"].to_numpy() == 0
    if used_up.any():
        premium = pd.to_numeric(
            own.get("premium", pd.Series(np.nan, own.index)).astype(object), errors="coerce"
        )
        in_doubt[rows] = used_up & ~(premium > 0)
        start = own["start_date"]
        at_issue = own.assign(refund_balance=premium, payment=own["payment"] / now["growth"] ** now["rises"])
        then = contracts_at(at_issue, as_of, start - pd.Timedelta(days=1), day_number(start))
        now[used_up] = then[used_up]
    payments[rows] = now["guaranteed"] + (now["part"] > 0)
    return payments, in_doubt


def _rate_bucket(records: pd.DataFrame, refunded: np.ndarray) -> pd.Categorical:
    """Valuation Manual, VM-V section 1: the later of the reference period's bucket and the initial age's."""
    premium, no_life = records["premium_date"], is_word(records, "form", "certain")
    count, certain = payment_counts(records)
    certain = np.maximum(certain, refunded)
    step = 360 // payments_a_year(records)
    reference_day = day_number(records["start_date"]) + step * np.maximum(certain - 1, 0)
    period = (reference_day - day_number(premium) + 180) // 360

    age = whole_months(records["birth_date"], premium) // 12
    age = np.where(records["rated_age"].notna(), np.floor(records["rated_age"]), age)
    joint_age = whole_months(records["joint_birth_date"], premium) // 12
    age = np.where(is_word(records, "form", "joint"), np.minimum(age, joint_age), age)
    by_age = (3 - _limits_passed(age, 69, 79, 89)) * ~(no_life | (certain >= count))
    return pd.Categorical.from_codes(
        np.maximum(_limits_passed(period, 5, 10, 15), by_age), COLUMNS["rate_bucket"].vocabulary
    )


_DERIVED: dict[str, Callable[[pd.DataFrame], np.ndarray | pd.Categorical]] = {
    "issue_year": lambda records: _year(records["issue_date"]),
    "issue_quarter": _issue_quarter,
    "birth_year": lambda records: _year(records["birth_date"]),
    "deferral_years": _deferral_years,
    "deferral_band": _deferral_band,
}
