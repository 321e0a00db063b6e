"""What makes a record sound: the fields that it needs, and no two that contradict each other."""

from datetime import date

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from dewitt.annuity.contracts import is_word
from dewitt.annuity.terms import ONCE
from dewitt.core.calendar import as_dates, close_of, day_number
from dewitt.core.findings import Code
from dewitt.files.dates import dates_it_may_be
from dewitt.records.batch import Batch
from dewitt.records.benefit_checks import check_benefit
from dewitt.records.columns import AS_OF, LOADED_MARK
from dewitt.records.conform import conform
from dewitt.records.deaths import DEATH_DATES, apply_deaths, restore_full_amounts
from dewitt.records.derived import add_derived
from dewitt.records.ids import record_ids, repeated_ids
from dewitt.records.layout import Layout, absent
from dewitt.records.people import deaths_of_people, flag_dead_and_alive, flag_unknown_benefits
from dewitt.records.totals_rows import ANY_TOTAL, totals_rows

OLDEST_LIVING = 125
_DAY_ZERO = as_dates(["1858-11-17", "1899-12-30", "1899-12-31", "1959-12-31", "1969-12-31"])
"""The days from which systems count, and which they export for an empty date. Any 1 January is suspect too."""
_EMPTY = "is empty; fill it in, or give it a value in inforce.defaults"


def checked(raw: pa.Table, layout: Layout, on: date) -> Batch:
    """Raw rows as records, each one sound or rejected."""
    batch = Batch(raw, layout)
    batch.reject(totals_rows(raw, ANY_TOTAL), "", "is a totals row and not a record; delete it")
    conform(batch)
    _check_ids(batch)
    _check_mark(batch)
    if layout.duplicates is None:
        check_contracts(batch)
    else:
        _reject_repeated(batch, layout.duplicates)
        apply_deaths(batch, layout.deaths)
    _check_date(batch)
    _complete(batch)
    _check_lives(batch, on)
    check_benefit(batch)
    restore_full_amounts(batch)
    add_derived(batch)
    if entity := layout.request.entity:
        batch.flag(
            Code.NO_ENTITY, batch.records[entity].isna(), f"had no {entity}, and went to the entity unknown"
        )
    return batch


def check_contracts(batch: Batch) -> tuple[pa.Array, pd.DataFrame]:
    """The checks that need every row of a contract, for a conformed batch that has them. It applies the deaths.

    Gives what batches of only some rows must be told: the ids that repeat, and `deaths_of_people`.
    """
    repeated, near = repeated_ids(batch.raw)
    _reject_repeated(batch, repeated)
    batch.flag(Code.NEAR_IDS, near, "had an id that differs from another only by leading zeros or by case")
    deaths, people = batch.layout.deaths, pd.DataFrame()
    has_benefits = batch.records["benefit_id"].notna().any()
    if deaths is not None and has_benefits:
        if deaths.names_benefits:
            flag_unknown_benefits(batch, deaths)
        deaths = deaths.with_people(people := deaths_of_people(batch, deaths))
    apply_deaths(batch, deaths)
    if has_benefits:
        flag_dead_and_alive(batch)
    return repeated, people


def _check_date(batch: Batch) -> None:
    """Hold an `as_of` column against the extract's date."""
    if AS_OF.name not in batch.records or batch.layout.columns[AS_OF.name].kind != "text":
        return
    as_of, cells = batch.layout.as_of, batch.records[AS_OF.name].array
    for code, text in enumerate(cells.categories):
        days = dates_it_may_be(text, batch.layout.request.settings.time_zone)
        if as_of in days:
            continue
        if days and batch.layout.dated_by_rows:
            reason = f"differs from that of the first record, {as_of}; give each date an extract of its own"
            batch.reject(cells.codes == code, AS_OF.name, reason)
        else:
            what = (
                f"had another date in the column as_of than the extract's, {as_of}; "
                "export the right date's records, or ignore the column if it means something else"
            )
            batch.flag(Code.DATE_IN_DOUBT, cells.codes == code, what, '[inforce]\nignore_columns = ["as_of"]')


def _check_ids(batch: Batch) -> None:
    batch.reject(
        batch.records["contract_id"].isna(),
        "contract_id",
        "is empty; fill it in, or delete the row if it is a total or a note",
    )


def _reject_repeated(batch: Batch, repeated: pa.Array) -> None:
    if len(repeated):
        batch.reject(
            pc.is_in(record_ids(batch.raw), repeated).to_numpy(),
            "contract_id",
            "is there more than once; remove the copies, or tell the rows apart by benefit_id",
        )


def _check_mark(batch: Batch) -> None:
    if LOADED_MARK.name in batch.records:
        in_marked_file = np.array([file.has(LOADED_MARK.name) for file in batch.files], bool)[batch.file_of]
        batch.reject(
            in_marked_file & batch.records[LOADED_MARK.name].isna(),
            LOADED_MARK.name,
            "is empty, so this row was added to records that were already loaded; load it too",
        )


def _complete(batch: Batch) -> None:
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
    for name in ("start_date", "frequency", "payment"):
        batch.reject(records[name].isna(), name, _EMPTY)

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


def _check_lives(batch: Batch, on: date) -> None:
    records, joint = batch.records, is_word(batch.records, "form", "joint")
    issue = as_dates(records["issue_date"])
    for prefix, counts in (("", ~is_word(records, "form", "certain")), ("joint_", joint)):
        for name in (f"{prefix}sex", f"{prefix}birth_date"):
            missing = counts & records[name].isna().to_numpy()
            if not prefix and name not in batch.layout.request.settings.defaults:
                for number in np.unique(batch.file_of[missing & ~batch.rejected]):
                    if not batch.files[number].has(name):
                        raise absent(batch.files[number], [name])
            batch.reject(missing, name, _EMPTY)
        birth = as_dates(records[f"{prefix}birth_date"])
        death = as_dates(records[f"{prefix}death_date"])
        batch.reject(counts & (birth > issue), f"{prefix}birth_date", "is after issue_date; correct one")
        batch.reject(
            counts & (death < birth), f"{prefix}death_date", f"is before {prefix}birth_date; correct one"
        )
        too_old = counts & np.isnat(death) & (close_of(on) - day_number(birth) > 360 * OLDEST_LIVING)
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
    batch.reject(joint & np.isnan(survivor), "survivor_fraction", _EMPTY)
    for name, says_joint in (
        ("survivor_fraction", survivor > 0),
        ("annuitant_fraction", (annuitant > 0) & (annuitant != 1)),
    ):
        given = ~batch.defaulted.get(name, np.False_)
        batch.reject(~joint & says_joint & given, name, "is given, and form is not joint; correct one")


def _check_dates_of_lives(batch: Batch, joint: np.ndarray) -> None:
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
