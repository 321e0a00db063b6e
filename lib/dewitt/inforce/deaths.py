"""What administration systems do at a death: keep it in a file of its own, and show the reduced check."""

import numpy as np
import pandas as pd

from dewitt.annuity.calendar import as_dates
from dewitt.annuity.contracts import contracts_at, is_word, standing
from dewitt.errors import ConfigError, DataError, listed
from dewitt.inforce.batch import Batch
from dewitt.inforce.columns import STANDARD
from dewitt.inforce.conform import conform
from dewitt.inforce.layout import Layout, Request
from dewitt.inforce.settings import InforceSettings
from dewitt.inforce.small_files import read_small
from dewitt.inforce.survey import settle_here
from dewitt.reading.dates import LATEST
from dewitt.storage.files import MEGABYTE

DEATHS_LIMIT = 200 * MEGABYTE
DEATH_DATES = ["death_date", "joint_death_date"]


def read_deaths(data: bytes, file: str, settings: InforceSettings) -> pd.DataFrame:
    """The two death dates, by contract. A fault is an error, since a death left out would overstate a reserve."""
    own = settings.model_copy(update={"defaults": {}, "sheet": None, "separator": None})
    request = Request(own, {name: STANDARD[name] for name in ("contract_id", *DEATH_DATES)})
    raw, source = read_small(data, file, request)
    if not source.has("contract_id") or not any(map(source.has, DEATH_DATES)):
        raise DataError(
            f"{file} has the columns {listed(source.headers)}. "
            "A file of deaths needs contract_id, and death_date or joint_death_date."
        )
    batch = Batch(raw, Layout(request, settle_here(raw, source, request), LATEST))
    conform(batch)
    records = batch.records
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
    places = deaths.index.get_indexer(records["contract_id"])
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
    changed = (fraction > 0) & (fraction != 1) & ~guaranteed & standing(contracts)[0]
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
