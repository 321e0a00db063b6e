"""The checks of a benefit's terms: its guarantee, its refund, its rises and what happens before it starts."""

import numpy as np
import pandas as pd

from dewitt.annuity.contracts import (
    CERTAIN_DAYS,
    is_immediate,
    is_word,
    payment_counts,
    payments_a_year,
    yearly_amounts,
)
from dewitt.annuity.parts import has_spouses_benefit
from dewitt.annuity.pay_days import days_through, days_to_payment, payments_within
from dewitt.annuity.terms import ONCE
from dewitt.core.calendar import as_dates, close_of, day_number
from dewitt.core.findings import Code
from dewitt.files.text import key_for
from dewitt.records.inforce.batch import InforceBatch

_LONGEST_GUARANTEE = 1200
_STATUSES = ("active", "suspended", "deceased")


def check_benefit(batch: InforceBatch) -> None:
    records = batch.records
    batch.reject(records["end_date"] < records["start_date"], "end_date", "is before start_date; correct one")
    _settle_guarantee(batch)
    _check_refund(batch)
    _check_rises(batch)
    _check_status(batch)
    _check_deferral(batch)


def _is_stated(batch: InforceBatch, name: str) -> np.ndarray:
    """Whether the extract has the cell, as against a default."""
    return batch.records[name].notna().to_numpy() & ~batch.defaulted.get(name, np.False_)


def take_certain_years(batch: InforceBatch) -> None:
    """From here on `certain_months` holds them. A cell of either column stands over a default for the other."""
    records = batch.records
    exact = 12 * records["certain_years"].to_numpy()
    if np.isnan(exact).all():
        return
    months, given = np.rint(exact), records["certain_months"].to_numpy()
    has_years, has_months = _is_stated(batch, "certain_years"), _is_stated(batch, "certain_months")
    # Ten years and a month may be written as 10.08.
    batch.reject(
        np.abs(exact - months) > 0.06,
        "certain_years",
        "is not a whole number of months; correct it, or give certain_months",
    )
    has_two_defaults = ~has_years & ~has_months & (given > 0)
    batch.reject(
        ((has_years & has_months) | has_two_defaults) & (np.abs(months - given) > 0),
        "certain_years",
        "is not certain_months over 12; correct one, or give only one",
    )
    records["certain_months"] = np.where(has_months | np.isnan(months), given, months)
    batch.defaulted["certain_months"] = ~has_months & ~has_years


def _settle_guarantee(batch: InforceBatch) -> None:
    """A guarantee may be given in three ways. From here on `certain_months` holds it, helped by `CERTAIN_DAYS`."""
    records, no_life = batch.records, is_word(batch.records, "form", "certain")
    endless = no_life & records["end_date"].isna().to_numpy() & (records["frequency"].to_numpy() != ONCE)
    others = [
        name for name in ("certain_end_date", "certain_months_remaining") if records[name].notna().any()
    ]
    if others:
        frequency = payments_a_year(records[["frequency"]].fillna(12.0))
        elapsed = close_of(batch.layout.as_of) - day_number(records["start_date"])
        paid, is_weekly = np.maximum(payments_within(elapsed, frequency), 0), frequency > 12
        remaining = records["certain_months_remaining"].to_numpy()
        ways = {
            "certain_end_date": np.maximum(
                days_through(records["start_date"], records["certain_end_date"]), 0
            ),
            # An annuity certain with nothing remaining has ended with its last payment.
            "certain_months_remaining": np.where(
                (remaining > 0) | endless, days_to_payment(paid, frequency) + 30 * remaining, 0
            ),
        }
        days, settled = 30 * records["certain_months"].to_numpy(), _is_stated(batch, "certain_months")
        for name in others:
            stated = _is_stated(batch, name)
            if len(twice := np.flatnonzero(settled & stated)):
                differs = np.zeros(len(records), bool)
                differs[twice] = _differ(records.take(twice), days[twice], ways[name][twice], paid[twice])
                batch.reject(
                    differs,
                    name,
                    "guarantees other payments than the record's other guarantee does; correct one, or give only one",
                )
            taken = ~settled & records[name].notna().to_numpy()
            batch.reject(
                taken & (ways[name] > 30 * _LONGEST_GUARANTEE), name, "guarantees over 100 years; correct it"
            )
            days, settled = np.where(taken, ways[name], days), settled | stated
        records["certain_months"] = np.ceil(days / 30)
        if (ends_in_a_month := is_weekly & (days % 30 > 0)).any():
            records[CERTAIN_DAYS] = np.where(ends_in_a_month, days, np.nan)
    batch.reject(
        endless & ~(records["certain_months"].to_numpy() > 0),
        "certain_months",
        "or end_date must say when an annuity certain ends; give one",
    )


def _differ(records: pd.DataFrame, days: np.ndarray, other_days: np.ndarray, paid: np.ndarray) -> np.ndarray:
    """Whether two guarantees, in days from the start, cover different payments after those `paid`.

    Whole months cannot mark one weekly payment, so there the two may be a month's payments apart.
    """
    usable = records.fillna({"frequency": 12.0})
    one, other = (
        np.maximum(payment_counts(usable.assign(**{CERTAIN_DAYS: each}))[1], paid)
        for each in (days, other_days)
    )
    frequency = payments_a_year(usable)
    return np.abs(one - other) > np.where(frequency > 12, payments_within(30, frequency), 0)


def _check_refund(batch: InforceBatch) -> None:
    records = batch.records
    has_end, months = records["end_date"].notna().to_numpy(), records["certain_months"].to_numpy()
    balance, refund = records["refund_balance"].to_numpy(), records["refund"].notna().to_numpy()
    cash, installment = (is_word(records, "refund", kind) for kind in ("cash", "installment"))
    is_once = records["frequency"].to_numpy() == ONCE
    reduces = is_word(records, "form", "joint") & (
        (records["survivor_fraction"] != 1) | (records["annuitant_fraction"] != 1)
    )
    may_outlast = (balance > records["payment"]) | records["earliest_start_date"].notna()
    for rows, column, reason in (
        (
            refund & np.isnan(balance),
            "refund_balance",
            "is empty, and there is a refund; give the balance, or 0",
        ),
        (
            ~refund & (balance > 0) & _is_stated(batch, "refund_balance"),
            "refund",
            "is empty, and there is a refund_balance; say which kind it is",
        ),
        (
            is_word(records, "form", "certain") & refund & ~installment,
            "refund",
            "is paid on a death, and form is certain; correct one",
        ),
        (
            cash & ((months > 0) | has_end),
            "refund",
            "cannot be cash where there are certain_months or an end_date; correct one",
        ),
        (cash & is_once & may_outlast, "refund", "cannot be cash beyond a single payment; use before_start"),
        (
            (cash | installment) & reduces,
            "refund",
            "needs both fractions of a joint record to be 1; correct one",
        ),
        (
            installment & (balance > 150 * yearly_amounts(records)) & ~has_end & ~is_once,
            "refund_balance",
            "is over 150 years of payments; check it and the payment",
        ),
        (
            (cash | installment) & is_word(records, "cola_indexed", "true"),
            "refund",
            "cannot be cash or installment where cola_indexed is true; correct one",
        ),
    ):
        batch.reject(rows, column, reason)


def _check_rises(batch: InforceBatch) -> None:
    records, indexed = batch.records, is_word(batch.records, "cola_indexed", "true")
    floor, cap = np.nan_to_num(records["cola_floor"].to_numpy()), records["cola_cap"].to_numpy()
    limited = ((floor != 0) & _is_stated(batch, "cola_floor")) | ((cap != 0) & _is_stated(batch, "cola_cap"))
    is_unsaid = records["cola_indexed"].isna().to_numpy()
    batch.flag(
        Code.TERM_IN_DOUBT,
        limited & is_unsaid,
        "had a cola_floor or a cola_cap, and no cola_indexed to say whether the rises follow prices",
        "[inforce.defaults]\ncola_indexed = false   # or true",
    )
    what = "had a cola_floor or a cola_cap, and cola_indexed is false"
    batch.flag(Code.TERM_NOT_USED, limited & ~indexed & ~is_unsaid, what)
    if indexed.any():
        fixed = (records["cola_rate"].to_numpy() != 0) & _is_stated(batch, "cola_rate")
        batch.reject(indexed & fixed, "cola_rate", "is given, and cola_indexed is true; keep one")
        batch.reject(indexed & (floor > cap), "cola_cap", "is below cola_floor; correct one")
        records["cola_rate"] = np.where(indexed, 0.0, records["cola_rate"])


def has_status(records: pd.DataFrame, *statuses: str) -> np.ndarray:
    """The column stays free text, since users may have one of that name with other values, and group by it."""
    words = records["payment_status"].array.categories
    return is_word(records, "payment_status", *(word for word in words if key_for(word) in statuses))


def _check_status(batch: InforceBatch) -> None:
    if not (given := batch.records["payment_status"].notna().to_numpy()).any():
        return
    batch.reject(
        has_status(batch.records, "deceased") & batch.records["death_date"].isna(),
        "death_date",
        "is empty, and payment_status is deceased; give the date, here or in the file of deaths",
    )
    what = (
        "had a payment_status other than active, suspended or deceased; say which of those it means, "
        "and leave out of the extract any record on which nothing more is owed"
    )
    is_unknown = given & ~has_status(batch.records, *_STATUSES)
    batch.flag(Code.UNKNOWN_STATUS, is_unknown, what, "...", "payment_status")


def _check_deferral(batch: InforceBatch) -> None:
    records, deferred, as_of = batch.records, batch.layout.request.settings.deferred, batch.layout.as_of
    start, no_life = as_dates(records["start_date"]), is_word(records, "form", "certain")
    waits, fraction = start > as_dates(as_of), records["preretirement_fraction"].to_numpy()
    early = waits & ~no_life & (as_dates(records["earliest_start_date"]) < start)
    batch.reject(
        early & records["early_reduction"].isna(),
        "early_reduction",
        "is empty, and there is an earliest_start_date; give the yearly reduction, or 0",
    )
    if "retirement" not in deferred.model_fields_set:
        batch.flag(
            Code.TERM_IN_DOUBT,
            early,
            "had an earliest_start_date, and the config does not say how many retire early",
            "[inforce.deferred]\nretirement = {}   # nobody; or the chance at each age, as { 60 = 0.1, 62 = 0.3 }",
        )
    if (fraction > 0).any():
        assumed = has_spouses_benefit(records, as_of)[1] & ~batch.rejected
        if assumed.any() and None in (deferred.married, deferred.husband_older_by):
            batch.refuse(
                assumed,
                "has a preretirement_fraction and no joint annuitant, so its spouse must be assumed. "
                "Set married and husband_older_by in [inforce.deferred].",
            )
        what = "had a preretirement_fraction, and form is certain, so there is no spouse to pay"
        batch.flag(
            Code.TERM_NOT_USED, no_life & (fraction > 0) & _is_stated(batch, "preretirement_fraction"), what
        )
        batch.flag(
            Code.SPOUSE_NEEDS_RECORD,
            is_word(records, "form", "life") & (fraction > 0) & (as_dates(records["death_date"]) < start),
            "had a single life with a spouse's benefit who died before the start; "
            "from the start, any spouse is reserved only by a record of their own",
        )
    undecided = waits & is_word(records, "form", "joint") & is_word(records, "product", "individual")
    undecided &= records["guaranteed_from"].isna().to_numpy() & ~is_word(
        records, "refund", "cash", "installment"
    )
    if undecided.any():
        batch.flag(
            Code.SURVIVOR_BY_DEFAULT,
            undecided & ~is_immediate(records),
            "had a deferred individual joint annuity and no guaranteed_from, so the survivor gets nothing after "
            "a death before the start; if the contract does pay then, set it to issue",
        )
