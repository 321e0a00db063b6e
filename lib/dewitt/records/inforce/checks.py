"""What makes an in-force record sound: the fields that it needs, and no two that contradict each other."""

from datetime import date

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from dewitt.annuity.contracts import is_word
from dewitt.annuity.terms import ONCE
from dewitt.core.calendar import as_dates, close_of, day_number
from dewitt.core.findings import Code
from dewitt.records.checks import is_empty, run_checks
from dewitt.records.inforce.batch import InforceBatch
from dewitt.records.inforce.benefit_checks import check_benefit, take_certain_years
from dewitt.records.inforce.columns import RAW_IDS
from dewitt.records.inforce.deaths import DEATH_DATES, apply_deaths, restore_full_amounts
from dewitt.records.inforce.derived import add_derived
from dewitt.records.inforce.ids import record_ids, repeated_ids
from dewitt.records.inforce.people import deaths_of_people, flag_dead_and_alive, flag_unknown_benefits
from dewitt.records.layout import Layout, absent
from dewitt.records.raw import ids_in

OLDEST_LIVING = 125
_DAY_ZERO = as_dates(["1858-11-17", "1899-12-30", "1899-12-31", "1959-12-31", "1969-12-31"])
"""The days from which systems count, and which they export for an empty date. Any 1 January is suspect too."""


def checked(raw: pa.Table, layout: Layout, on: date) -> InforceBatch:
    """Raw rows as records, each one sound or rejected."""
    run_checks(batch := InforceBatch(raw, layout, on))
    return batch


def _check_source(batch: InforceBatch) -> None:
    ids, overlaps, request = ids_in(batch.raw, RAW_IDS[0]), batch.layout.overlaps, batch.layout.request
    if overlaps:
        rows = pc.is_in(ids, pa.array(list(overlaps), pa.string())).to_numpy()
        remedy = "keep it in one, or give one an id_prefix if they are different contracts"
        reasons = [f"is in the sources {overlaps[each]}; {remedy}" for each in ids.filter(rows).to_pylist()]
        batch.reject(rows, "contract_id", reasons)
    if (prefix := request.settings.id_prefix) and (loaded := batch.are_loaded()).any():
        twice = loaded & pc.starts_with(ids, 2 * prefix).fill_null(False).to_numpy()
        if twice.any():
            batch.refuse(
                twice, f"had its prefix when it was loaded. Remove {request.kind.section}.id_prefix."
            )


def _check_repeats_and_deaths(batch: InforceBatch) -> None:
    if batch.layout.duplicates is None:
        check_contracts(batch)
    else:
        _reject_repeated(batch, batch.layout.duplicates)
        apply_deaths(batch, batch.layout.request.deaths)


def check_contracts(batch: InforceBatch) -> tuple[pa.Array, pd.DataFrame]:
    """The checks that need every row of a contract, for a conformed batch that has them. It applies the deaths.

    Gives what batches of only some rows must be told: the ids that repeat, and `deaths_of_people`.
    """
    repeated, near = repeated_ids(batch.raw)
    _reject_repeated(batch, repeated)
    batch.flag(Code.NEAR_IDS, near, "had an id that differs from another only by leading zeros or by case")
    deaths, people = batch.layout.request.deaths, pd.DataFrame()
    has_benefits = batch.records["benefit_id"].notna().any()
    if deaths is not None and has_benefits:
        if deaths.names_benefits:
            flag_unknown_benefits(batch, deaths)
        deaths = deaths.with_people(people := deaths_of_people(batch, deaths))
    apply_deaths(batch, deaths)
    if has_benefits:
        flag_dead_and_alive(batch)
    return repeated, people


def _reject_repeated(batch: InforceBatch, repeated: pa.Array) -> None:
    if len(repeated):
        batch.reject(
            pc.is_in(record_ids(batch.raw), repeated).to_numpy(),
            "contract_id",
            "is there more than once; remove the copies, or tell the rows apart by benefit_id",
        )


def _complete(batch: InforceBatch) -> None:
    """Fill the fields that follow from others, and reject what is still missing."""
    records, request = batch.records, batch.layout.request
    form = records["form"].array
    assumed = np.where(records["joint_birth_date"].notna(), *map(form.categories.get_loc, ("joint", "life")))
    records["form"] = pd.Categorical.from_codes(
        np.where(form.codes < 0, assumed, form.codes), dtype=form.dtype
    )

    each = records["payment"].to_numpy()
    yearly = records["annual_payment"].to_numpy() / np.maximum(records["frequency"].to_numpy(), 1)
    each = np.where(batch.defaulted.get("payment", False) & ~np.isnan(yearly), np.nan, each)
    has_none = (records["frequency"].to_numpy() == ONCE) & (yearly == 0)
    differs = (np.abs(each - yearly) > 0.0101) & ~has_none & ~batch.defaulted.get("annual_payment", np.False_)
    batch.reject(differs, "annual_payment", "is not payment times frequency; correct one, or give only one")
    records["payment"] = np.where(np.isnan(each), yearly, each)
    batch.reject(records["payment"].isna(), "payment", is_empty(batch))

    issue, start = as_dates(records["issue_date"]), as_dates(records["start_date"])
    batch.issue_assumed = unknown = np.isnat(issue)
    if unknown.any():
        needed = request.needs_issue_date | (records["rated_age"].notna() & records["extra_deaths"].isna())
        batch.reject(
            unknown & needed,
            "issue_date",
            "is empty, and a rule, an age basis, a select table or a rated age needs it; fill it in",
        )
        batch.reject(
            unknown & (start > as_dates(batch.layout.as_of)),
            "issue_date",
            "is empty, and payments have not started; fill it in",
        )
        records["issue_date"] = np.where(unknown & ~batch.rejected, start, issue)


def _check_lives(batch: InforceBatch) -> None:
    records, joint = batch.records, is_word(batch.records, "form", "joint")
    issue = as_dates(records["issue_date"])
    for prefix, counts in (("", ~is_word(records, "form", "certain")), ("joint_", joint)):
        for name in (f"{prefix}sex", f"{prefix}birth_date"):
            missing = counts & records[name].isna().to_numpy()
            if not prefix and name not in batch.layout.request.settings.defaults:
                for number in np.unique(batch.file_of[missing & ~batch.rejected]):
                    if not batch.files[number].has(name):
                        raise absent(batch.files[number], [name], batch.kind)
            batch.reject(missing, name, is_empty(batch))
        birth = as_dates(records[f"{prefix}birth_date"])
        death = as_dates(records[f"{prefix}death_date"])
        batch.reject(counts & (birth > issue), f"{prefix}birth_date", "is after issue_date; correct one")
        batch.reject(
            counts & (death < birth), f"{prefix}death_date", f"is before {prefix}birth_date; correct one"
        )
        too_old = counts & np.isnat(death) & (close_of(batch.on) - day_number(birth) > 360 * OLDEST_LIVING)
        batch.reject(
            too_old,
            f"{prefix}birth_date",
            f"makes a living person over {OLDEST_LIVING}; correct it, or record the death",
        )
    _check_dates_of_lives(batch, joint)
    rated = records["rated_age"].to_numpy()
    if not np.isnan(rated).all():
        younger = rated + 1 < (day_number(issue) - day_number(records["birth_date"])) / 360
        batch.reject(
            younger & records["extra_deaths"].isna(),
            "rated_age",
            "is below the age at issue; give the rated age itself, and not the years added",
        )

    survivor = records["survivor_fraction"].to_numpy()
    annuitant = records["annuitant_fraction"].to_numpy()
    batch.reject(joint & np.isnan(survivor), "survivor_fraction", is_empty(batch))
    for name, says_joint in (
        ("survivor_fraction", survivor > 0),
        ("annuitant_fraction", (annuitant > 0) & (annuitant != 1)),
    ):
        given = ~batch.defaulted.get(name, np.False_)
        batch.reject(~joint & says_joint & given, name, "is given, and form is not joint; correct one")


def _check_dates_of_lives(batch: InforceBatch, joint: np.ndarray) -> None:
    records = batch.records
    has_life, issue = ~is_word(records, "form", "certain"), as_dates(records["issue_date"])
    before_birth = has_life & (as_dates(records["start_date"]) < as_dates(records["birth_date"]))
    batch.reject(
        before_birth, "start_date", "is before birth_date; correct one, and check any two-digit year"
    )
    died, joint_died = (as_dates(records[name]) < issue for name in DEATH_DATES)
    if not (died.any() or joint_died.any()):
        return
    guaranteed = (records["certain_months"] > 0) | (records["certain_months_remaining"] > 0)
    guaranteed |= records["certain_end_date"].notna()
    guaranteed |= is_word(records, "refund", "installment") & (records["refund_balance"] > 0)
    # With no issue date, a death before the start may be that of a deferred annuitant.
    batch.reject(
        has_life & died & (joint_died | ~joint) & ~guaranteed & ~batch.issue_assumed,
        "death_date",
        "is before issue_date, and nothing is guaranteed, so nobody was ever paid; if it stands for no death, empty it",
    )
    for name, before_issue in zip(DEATH_DATES, (has_life & died, joint & joint_died), strict=True):
        death, birth = (as_dates(records[each]) for each in (name, name.replace("death", "birth")))
        is_round = np.isin(death, _DAY_ZERO) | (death == death.astype("datetime64[Y]")) | (death == birth)
        what = f"had a {name} before issue, on a day that systems put for no death; empty it, or say what it means"
        batch.flag(Code.PLACEHOLDER_DEATH, before_issue & is_round & ~batch.rejected, what, "", name)
        batch.flag(
            Code.DIED_BEFORE_ISSUE,
            before_issue & ~is_round & ~batch.issue_assumed & ~batch.rejected,
            f"had a {name} before issue_date, and was valued for what is paid after that death",
        )


CHECKS = (
    _check_source,
    _check_repeats_and_deaths,
    _complete,
    take_certain_years,
    _check_lives,
    check_benefit,
    restore_full_amounts,
    add_derived,
)
