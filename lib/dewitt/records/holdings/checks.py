"""What makes a row of the holdings sound, as far as that can be told without a yield curve."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from dewitt.core.findings import Code
from dewitt.files.cells import code_key, loosely
from dewitt.files.toml import spelt
from dewitt.records.batch import Batch
from dewitt.records.checks import NO_ID, is_empty
from dewitt.records.holdings.ratings import MOODYS, NAIC_CLASSES

Mask = NDArray[np.bool_]
LONGEST_YEARS = 110
"""Century bonds exist. The model's memory grows with the square of the longest holding's months."""
INVESTED = ("bond", "amortizing", "floating", "scheduled")
WITH_COUPONS = ("bond", "amortizing")
USED_BY = {
    "par": INVESTED,
    "market_value": INVESTED,
    "rating": INVESTED,
    "coupon": WITH_COUPONS,
    "frequency": WITH_COUPONS,
    "maturity_date": (*WITH_COUPONS, "floating"),
    "accrued": INVESTED,
    "payment": ("amortizing",),
    "margin": ("floating",),
    "call_date": ("bond",),
    "call_price": ("bond",),
}
"""The kinds of holding whose figures depend on each column."""
_NEEDED = ("par", "market_value", "rating", "coupon", "maturity_date", "margin")
_HARMLESS_IN = {
    "coupon": ("scheduled", "cash"),
    "maturity_date": ("scheduled",),
    "accrued": (),
    "payment": (),
    "margin": (),
    "call_date": (),
}
"""The terms that show a wrong `kind` where they are not used, each with the kinds that it may merely describe."""
_TOO_FAR = f"is over {LONGEST_YEARS} years away; correct it, or bring it within that"


def of_kind(batch: Batch, kinds: Sequence[str]) -> Mask:
    return batch.records["kind"].isin(kinds).to_numpy()


def _is_given(batch: Batch, name: str) -> Mask:
    """Systems write 0 for a term that does not apply, and a default reaches every kind."""
    cells = batch.records[name]
    return (cells.notna() & cells.ne(0)).to_numpy() & ~batch.defaulted.get(name, np.False_)


def _is_too_far(batch: Batch, name: str) -> pd.Series:
    return batch.records[name] > pd.Timestamp(batch.on) + pd.DateOffset(years=LONGEST_YEARS)


def _check_ids(batch: Batch) -> None:
    """Cash and the IMR have no CUSIP, so their kind may serve as their id."""
    ids, has_no_cusip = batch.records["asset_id"], of_kind(batch, ["cash", "imr"])
    is_absent = ids.fillna("-").eq("-").to_numpy(bool)
    batch.reject(is_absent & ~has_no_cusip, "asset_id", NO_ID)
    batch.records["asset_id"] = ids.mask(is_absent & has_no_cusip, batch.records["kind"].astype(object))


def _check_needed(batch: Batch) -> None:
    for name in _NEEDED:
        batch.reject(of_kind(batch, USED_BY[name]) & batch.records[name].isna(), name, is_empty(batch))


def _check_values(batch: Batch) -> None:
    records, invested = batch.records, of_kind(batch, INVESTED)
    par, book, market = records["par"], records["book_value"], records["market_value"]
    for name in ("par", "book_value", "market_value"):
        reason = "is not above 0; correct it, or delete the row of a holding that is gone"
        batch.reject(invested & (records[name] <= 0), name, reason)
    for name in ("book_value", "market_value"):
        reason = "is over 3 times par; check that both are for the whole lot, and in the same units"
        batch.reject(invested & (records[name] > 3 * par), name, reason)
    batch.reject(
        invested & (records["accrued"] > par / 2),
        "accrued",
        "is over half of par; check that both are for the whole lot, and in the same units",
    )
    batch.flag(
        Code.HOLDING_IN_DOUBT,
        invested & (market <= 200) & (book > 5 * market),
        "had a market_value that looks like a price for 100 of par; give the whole lot's value",
    )
    batch.flag(
        Code.ODD_HOLDING,
        of_kind(batch, ["cash"])
        & _is_given(batch, "market_value")
        & ((market - book).abs() > book.abs() / 100),
        "had the kind cash, and a market_value over 1% from the book_value, which alone is used",
    )


def _check_dates(batch: Batch) -> None:
    records = batch.records
    maturity, call = records["maturity_date"], records["call_date"]
    batch.reject(
        of_kind(batch, INVESTED) & (maturity <= pd.Timestamp(batch.on)),
        "maturity_date",
        f"is not after {batch.on}, so the holding has matured; remove it, or give what is still owed as cash",
    )
    is_too_far = of_kind(batch, USED_BY["maturity_date"]) & _is_too_far(batch, "maturity_date")
    batch.reject(is_too_far, "maturity_date", _TOO_FAR)
    is_bond = of_kind(batch, ["bond"])
    batch.reject(is_bond & (call > maturity), "call_date", "is after maturity_date; correct one of them")
    batch.flag(
        Code.HOLDING_IN_DOUBT,
        is_bond & call.isna() & _is_given(batch, "call_price") & records["call_price"].ne(100),
        "had a call_price and no call_date, and would never be called; give the date",
    )


def _check_payments(batch: Batch) -> None:
    """It also fills in the frequency. One of 0 is how systems mark a bond that has no coupons."""
    records, is_loan = batch.records, of_kind(batch, ["amortizing"])
    batch.reject(
        of_kind(batch, WITH_COUPONS) & records["frequency"].eq(0) & (records["coupon"] > 0),
        "frequency",
        "is 0 beside a coupon; give 1, 2, 4 or 12, or schedule its flows",
    )
    is_absent = ~(records["frequency"] > 0).to_numpy()
    records["frequency"] = np.where(is_absent, np.where(is_loan, 12.0, 2.0), records["frequency"])
    batch.defaulted["frequency"] = is_absent | batch.defaulted.get("frequency", False)
    interest = records["par"] * records["coupon"] / records["frequency"]
    batch.reject(
        is_loan & (records["payment"] < interest - 0.01),
        "payment",
        "is less than a period's interest at its coupon, par and frequency; correct it, or schedule its flows",
    )
    years = (records["maturity_date"] - pd.Timestamp(batch.on)).dt.days / 365.25
    # No level payment is more than the first interest and an equal share of the principal.
    batch.flag(
        Code.ODD_HOLDING,
        is_loan & (records["payment"] > 3 * (interest + records["par"] / (years * records["frequency"]))),
        "had a payment over 3 times the level one; check that it is for one period, and for this lot alone",
    )
    batch.flag(
        Code.ODD_HOLDING,
        of_kind(batch, WITH_COUPONS) & (records["accrued"] > 1.1 * interest + 1),
        "had more accrued than a period's interest; check the coupon and the frequency, and for arrears",
    )


def _check_terms_fit_the_kind(batch: Batch) -> None:
    for name, harmless in _HARMLESS_IN.items():
        is_unused = _is_given(batch, name) & ~of_kind(batch, (*USED_BY[name], *harmless))
        for kind in batch.records["kind"][is_unused].unique():
            what = f"had the kind {kind}, whose {name} would not be used; correct the kind, or empty the cell"
            batch.flag(Code.HOLDING_IN_DOUBT, is_unused & of_kind(batch, [kind]), what)
    if "margin" not in batch.layout.request.settings.percent:
        batch.flag(
            Code.HOLDING_IN_DOUBT,
            of_kind(batch, ["floating"]) & (batch.records["margin"].abs() > 0.12),
            "had a margin over 0.12, where 0.2 may be 0.2% or 20%",
            "[assets.percent]\nmargin = true   # 0.2 is 0.2%; or false, for 20%",
        )


def _check_bare_ratings(batch: Batch) -> None:
    """The NAIC's class 2 is about Baa2, and VM-20's number 2 is Aa1. Only a number above 6 shows which is meant."""
    coded = loosely(batch.layout.request.settings.codes.get("rating", {}))
    cells = batch.in_file("rating", batch.records.index[of_kind(batch, INVESTED)]).map(code_key)
    bare = {
        row: int(cell)
        for row, cell in cells.items()
        if re.fullmatch(r"1?[0-9]|20", cell) and cell not in coded
    }
    if bare and max(bare.values()) in NAIC_CLASSES:
        as_classes = spelt({str(number): name for number, name in NAIC_CLASSES.items()})
        as_numbers = spelt({str(number): MOODYS[number] for number in NAIC_CLASSES})
        batch.flag(
            Code.HOLDING_IN_DOUBT,
            batch.records.index.isin(list(bare)),
            "had a rating from 1 to 6, which may be one of the NAIC's six classes or one of VM-20's 20 numbers",
            f"[assets.codes]\nrating = {as_classes}   # if they are classes\n# rating = {as_numbers}   # if not",
        )


def _check_currency(batch: Batch) -> None:
    codes = batch.records["currency"].astype(object).dropna().map(code_key)
    if (codes := codes[codes.map(str.isalpha).astype(bool)]).nunique() > 1:
        usual = codes.mode()[0]
        batch.flag(
            Code.HOLDING_IN_DOUBT,
            batch.records.index.isin(codes.index[codes != usual]),
            f"had another currency than {usual[:20].upper()}, and the test knows one; give their amounts and "
            "coupons as they are after hedging",
        )


def _check_lots(batch: Batch) -> None:
    records, invested = batch.records, of_kind(batch, INVESTED) & ~batch.rejected
    batch.flag(
        Code.ODD_HOLDING,
        records.duplicated(keep=False),
        "had the same cells as another row; check that each is a lot of its own, and was not exported twice",
    )
    terms = records.loc[invested, ["asset_id", "kind", "coupon", "maturity_date"]].drop_duplicates()
    batch.flag(
        Code.ODD_HOLDING,
        invested & records["asset_id"].isin(terms["asset_id"][terms["asset_id"].duplicated()]),
        "had another kind, coupon or maturity_date than a lot of the same id; check the ids",
    )


CHECKS = [
    _check_ids,
    _check_needed,
    _check_values,
    _check_dates,
    _check_payments,
    _check_terms_fit_the_kind,
    _check_bare_ratings,
    _check_currency,
    _check_lots,
]


def check_flows(batch: Batch) -> None:
    """For the rows of the schedules."""
    records = batch.records
    amounts = records[["principal", "interest"]]
    batch.reject(amounts.isna().all(axis=1), "principal", "and interest are both empty; give one, or 0")
    batch.reject(_is_too_far(batch, "date"), "date", _TOO_FAR)
    batch.flag(
        Code.HOLDING_IN_DOUBT,
        records.duplicated(keep=False)
        & (records["date"] > pd.Timestamp(batch.on))
        & (amounts > 0).any(axis=1),
        "had the same cells as another row, and would be added to it; check that none was exported twice",
    )
