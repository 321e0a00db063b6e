"""Columns that are worked out where the extract leaves them empty, for cohorts and rules."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from dewitt.annuity.contracts import is_word
from dewitt.core.calendar import as_dates, day_number, year_of
from dewitt.records.inforce.batch import InforceBatch
from dewitt.records.inforce.buckets import limits_passed, rate_buckets
from dewitt.records.inforce.columns import COLUMNS
from dewitt.records.inforce.layout import INFORCE_LAYOUT

_SAFE = {"frequency": 12, "certain_months": 0}


def add_derived(batch: InforceBatch) -> None:
    records = batch.records
    premium = as_dates(records["premium_date"])
    records["premium_date"] = np.where(np.isnat(premium), as_dates(records["issue_date"]), premium)
    request = batch.layout.request

    def usable() -> pd.DataFrame:
        """Rejected rows come along, so give them what the arithmetic cannot do without."""
        return records.fillna(_SAFE) if batch.rejected.any() else records

    for name in _DERIVED.keys() & request.columns.keys():
        given, worked_out = records[name], pd.Series(_DERIVED[name](usable()))
        if given.notna().any():
            merged = given.astype(object).where(given.notna(), worked_out.astype(object))
            worked_out = merged.astype(float if COLUMNS[name].kind == "number" else "category")
        records[name] = worked_out
    if "is_projected_sale" in request.columns:
        # No extract may claim it, since rules give such a record a rate that is only assumed.
        is_sale = np.full(len(records), request.kind != INFORCE_LAYOUT, np.int8)
        records["is_projected_sale"] = pd.Categorical.from_codes(is_sale, ["false", "true"])
    if request.works_out_buckets:
        records["rate_bucket"], batch.bucket_in_doubt = rate_buckets(batch, usable())


def _year(dates: pd.Series) -> np.ndarray:
    return np.where(dates.notna(), year_of(dates), np.nan)


def _issue_quarter(records: pd.DataFrame) -> pd.Categorical:
    codes, quarters = pd.factorize(day_number(records["issue_date"]) // 90)
    return pd.Categorical.from_codes(codes, [f"{quarter // 4}Q{quarter % 4 + 1}" for quarter in quarters])


def _deferral_years(records: pd.DataFrame) -> np.ndarray:
    return np.maximum(day_number(records["start_date"]) - day_number(records["issue_date"]), 0) / 360


def _deferral_band(records: pd.DataFrame) -> pd.Categorical:
    """Standard Valuation Law (NAIC Model 820), for deferred annuities with no cash settlement."""
    return pd.Categorical.from_codes(
        limits_passed(_deferral_years(records), 5, 10, 20), COLUMNS["deferral_band"].vocabulary
    )


def rate_up_band(records: pd.DataFrame) -> pd.Categorical:
    """VM-22's tables 6.9 to 6.11. It is empty for a life that has `extra_deaths` and no rate-up to match."""
    age = (day_number(records["issue_date"]) - day_number(records["birth_date"]) + 180) // 360
    has_life = ~is_word(records, "form", "certain")
    years = np.nan_to_num(np.floor(records["rated_age"].to_numpy() + 0.5) - age) * has_life
    is_unknown = has_life & (years <= 0) & (records["extra_deaths"].to_numpy() > 0)
    return pd.Categorical.from_codes(
        np.where(is_unknown, -1, limits_passed(years, 0, 20)), COLUMNS["rate_up_band"].vocabulary
    )


_DERIVED: dict[str, Callable[[pd.DataFrame], np.ndarray | pd.Categorical]] = {
    "issue_year": lambda records: _year(records["issue_date"]),
    "issue_quarter": _issue_quarter,
    "birth_year": lambda records: _year(records["birth_date"]),
    "deferral_years": _deferral_years,
    "deferral_band": _deferral_band,
    "rate_up_band": rate_up_band,
}
