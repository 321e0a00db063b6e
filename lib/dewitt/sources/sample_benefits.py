"""What makes the sample look like a real book: lump sums, weekly pay, statuses and deferred pensions."""

from typing import Literal

import numpy as np
import pandas as pd

from dewitt.core.arrays import Floats
from dewitt.core.calendar import add_months, as_dates, day_number, year_of

Mix = Literal["usual", "full"]
"""`usual` has the benefits that need no setting. `full` has those that need some, a legal entity and premiums."""


def with_more_benefits(
    book: pd.DataFrame, chance: Floats, outlives_sample: np.ndarray, mix: Mix
) -> pd.DataFrame:
    """`chance` is a random number for each contract. What a contract is given never depends on the extract's date."""
    retail, group, settlement = (
        book["product"].to_numpy() == each for each in ("individual", "group", "settlement")
    )
    form, level, never = book["form"].to_numpy(), book["cola_rate"].to_numpy() == 0, as_dates("NaT")
    start, months = as_dates(book["start_date"]), book["certain_months"].to_numpy()
    deferred = start > add_months(book["issue_date"], 13)

    weekly = group & level & (chance < 0.08)
    frequency = np.where(weekly, np.where(chance < 0.02, 52, 26), book["frequency"])
    payment = book["payment"] * book["frequency"] / frequency

    lump_sum = settlement & (form == "certain") & level & (chance < 0.45)
    due = add_months(start, 60 * (1 + chance * 15 // 1).astype(np.int64))
    by_end_date = retail & (months > 0) & (chance < 0.5)
    status = np.select(
        [book["death_date"].notna(), ~deferred & (chance > 0.997)], ["deceased", "suspended"], "active"
    )
    book = book.assign(
        start_date=np.where(lump_sum, due, start),
        end_date=np.where(lump_sum, due, as_dates(book["end_date"])),
        payment=np.where(lump_sum, np.round(5 * payment * frequency, -2), np.round(payment, 2)),
        frequency=np.where(lump_sum, 1, frequency).astype(np.int32),
        certain_months=pd.Series(months, dtype="Int32").mask(lump_sum | by_end_date),
        certain_end_date=np.where(by_end_date, add_months(start, months - 1), never),
        guaranteed_from=_only(retail & deferred & (form == "joint"), "issue"),
        payment_status=_only(group, status),
        preretirement_fraction=np.where(group & deferred & (form == "joint"), 0.5, np.nan),
    )
    if mix == "usual":
        return book
    # A single life who died before the start would leave a spouse, who needs a record of their own.
    assumed = group & deferred & (form == "life") & outlives_sample
    indexed = group & (book["cola_rate"] == 0.03)
    return book.assign(
        premium=_premiums(book),
        company=np.where(chance * 1000 % 1 < 0.3, "NY", "IN"),
        preretirement_fraction=book["preretirement_fraction"].mask(assumed, 0.5),
        earliest_start_date=np.where(group & deferred, add_months(start, -121), never),
        early_reduction=np.where(group & deferred, 0.05, np.nan),
        cola_rate=book["cola_rate"].mask(indexed),
        cola_indexed=_only(indexed.to_numpy(), "true"),
        cola_cap=np.where(indexed, 0.05, np.nan),
    )


def _premiums(book: pd.DataFrame) -> Floats:
    """Made-up prices for the last year's sales: the payments for a fixed term, at 4%."""
    issue, start = (day_number(book[name]) / 360 for name in ("issue_date", "start_date"))
    age = start - day_number(book["birth_date"].fillna(book["start_date"])) / 360
    for_life = np.maximum(88 + 4 * (book["form"] == "joint") - age, 6) * (book["form"] != "certain")
    ends = day_number(book["end_date"].fillna(book["start_date"])) / 360
    years = np.where(
        book["end_date"].notna(),
        ends - start + 1,
        np.maximum(for_life, book["certain_months"].astype(float).fillna(0) / 12),
    )
    force = 0.04 - book["cola_rate"].to_numpy()
    value = (
        book["payment"]
        * book["frequency"]
        * -np.expm1(-force * years)
        / force
        * np.exp(-0.04 * (start - issue))
    )
    return np.where(year_of(book["issue_date"]) == 2026, np.round(np.maximum(value, 1000), -2), np.nan)


def _only(rows: np.ndarray, words: str | np.ndarray) -> pd.Series:
    return pd.Series(words, range(len(rows)), object).where(rows, None)
