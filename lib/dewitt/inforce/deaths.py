"""What administration systems do at a death: keep it in a file of its own, and show the reduced check."""

import numpy as np
import pandas as pd

from dewitt.annuity.calendar import as_dates
from dewitt.annuity.contracts import contracts_at, in_force_and_income, is_word
from dewitt.errors import ConfigError
from dewitt.inforce.batch import Batch

DEATH_DATES = ["death_date", "joint_death_date"]


def deaths_by_contract(batch: Batch) -> pd.DataFrame:
    """The two dates, from a conformed file of deaths. Any fault is an error: a lost death overstates a reserve."""
    records = batch.records.astype({"contract_id": object})
    batch.reject(records["contract_id"].isna(), "contract_id", "is empty; fill it in, or delete the row")
    batch.reject(
        records[DEATH_DATES].isna().all(axis=1),
        "death_date",
        "is empty, as is joint_death_date; fill one in, or delete the row",
    )
    for name in DEATH_DATES:
        first = records.groupby("contract_id")[name].transform("first")
        batch.reject(
            records[name].notna() & (records[name] != first),
            name,
            "differs from an earlier row for the contract; keep one",
        )
    batch.stop_at_first_reject()
    return records.groupby("contract_id")[DEATH_DATES].first()


def deaths_on_file(records: pd.DataFrame, deaths: pd.DataFrame) -> dict[str, np.ndarray]:
    """Each record's dates in the file of deaths."""
    places = deaths.index.get_indexer(records["contract_id"].to_numpy(object, na_value=None))
    return {name: np.append(as_dates(deaths[name]), as_dates("NaT"))[places] for name in DEATH_DATES}


def apply_deaths(batch: Batch) -> None:
    if batch.layout.deaths is None:
        return
    for name, filed in deaths_on_file(batch.records, batch.layout.deaths).items():
        own = as_dates(batch.records[name])
        batch.reject(
            (own < filed) | (own > filed), name, "differs from the date in the file of deaths; correct one"
        )
        batch.death_from_file |= np.isnat(own) & (filed <= as_dates(batch.layout.as_of))
        batch.records[name] = np.where(np.isnat(own), filed, own)


def restore_full_amounts(batch: Batch) -> None:
    """Where the file shows the check now being paid, divide it by the fraction in effect."""
    records, layout = batch.records, batch.layout
    shows = layout.request.settings.payment_after_death
    if shows == "full":
        return
    dead, joint_dead = (as_dates(records[name]) <= as_dates(layout.as_of) for name in DEATH_DATES)
    foreign = np.array([not file.loaded for file in batch.files], bool)[batch.file_of]
    widowed = records[is_word(records, "form", "joint") & (dead != joint_dead) & foreign & ~batch.rejected]
    contracts = contracts_at(widowed, layout.as_of, layout.as_of)
    fraction = np.where(contracts["alive"], contracts["annuitant_fraction"], contracts["survivor_fraction"])
    guaranteed = np.maximum(contracts["due"] - 1, 0) < contracts["certain"]
    changed = (fraction > 0) & (fraction != 1) & ~guaranteed & in_force_and_income(contracts)[0]
    if changed.any() and shows is None:
        raise ConfigError(
            f"Contract {widowed['contract_id'][changed].iloc[0]} has a death that changes its amount. "
            "Say what the extract "
            'shows: set inforce.payment_after_death to "full" for the amount before the death, or '
            '"reduced" for the check now being paid.'
        )
    divisors = np.ones(len(records))
    divisors[widowed.index[changed]] = fraction[changed]
    records["payment"] = records["payment"] / divisors
    batch.restored = divisors != 1
