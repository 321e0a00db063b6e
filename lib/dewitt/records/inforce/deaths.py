"""What administration systems do at a death: keep it in a file of its own, and show the reduced check."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from dewitt.annuity.contracts import contracts_at, in_force_and_income, is_word
from dewitt.annuity.parts import has_spouses_benefit
from dewitt.core.calendar import as_dates
from dewitt.files.cells import code_key
from dewitt.records.batch import Batch
from dewitt.records.inforce.batch import InforceBatch
from dewitt.records.inforce.ids import loose_ids

DEATH_DATES = ["death_date", "joint_death_date"]


@dataclass(frozen=True, eq=False)
class FiledDeaths:
    dates: pd.DataFrame
    """The two death dates, by contract, or by `benefit_keys` where the file names a benefit."""
    near: Mapping[str, str]
    """Each contract id by its `loose_ids`."""
    file: str = ""

    @property
    def names_benefits(self) -> bool:
        return "benefit" in self.dates

    def with_people(self, people: pd.DataFrame) -> "FiledDeaths":
        """These deaths, and those of other benefits that `deaths_of_people` gives."""
        return replace(self, dates=people.combine_first(self.dates)) if len(people) else self

    def under(self, later: "FiledDeaths") -> "FiledDeaths":
        """These deaths, with those of a later file, which prevail."""
        if later is self:
            return self
        return FiledDeaths(later.dates.combine_first(self.dates), {**self.near, **later.near}, later.file)

    def with_prefix(self, prefix: str) -> "FiledDeaths":
        """An id that the file gives with its prefix already would match no record, so it counts as a near miss."""
        ids = [prefix + each for each in self.near.values()]
        loose = as_typed_loosely(pa.chunked_array([pa.array(ids, pa.string())]))
        near = {key: each for key, each in self.near.items() if each.startswith(prefix)}
        return FiledDeaths(
            self.dates.rename(index=prefix.__add__), near | dict(zip(loose, ids, strict=True)), self.file
        )


def contract_ids(records: pd.DataFrame) -> np.ndarray:
    return records["contract_id"].to_numpy(object, na_value="")


def benefit_keys(records: pd.DataFrame) -> np.ndarray:
    benefits = records["benefit_id"].to_numpy(object, na_value="")
    pairs = zip(contract_ids(records), benefits, strict=True)
    return np.array([f"{contract}\x1f{code_key(benefit)}" for contract, benefit in pairs], object)


def as_typed_loosely(ids: pa.ChunkedArray) -> list[str]:
    """The `loose_ids`, less what another system may add: a float's ".0", grouping marks, spaces and hyphens."""
    if not pc.all(pc.ascii_is_alnum(ids)).as_py():
        ids = pc.replace_substring_regex(ids, r"\.0+$|[ ,'_/-]", "")
    return loose_ids(ids).to_pylist()


def _keys_in_file(records: pd.DataFrame) -> np.ndarray:
    contracts, by_benefit = contract_ids(records), records["benefit_id"].notna().to_numpy()
    return np.where(by_benefit, benefit_keys(records), contracts) if by_benefit.any() else contracts


def check_file_of_deaths(batch: Batch) -> None:
    records, keys = batch.records, _keys_in_file(batch.records)
    batch.reject(
        records[DEATH_DATES].isna().all(axis=1),
        "death_date",
        "is empty, as is joint_death_date; fill one in, or delete the row",
    )
    for name in DEATH_DATES:
        first = records[name].groupby(keys).transform("first")
        differs = records[name].notna() & (records[name] != first)
        batch.reject(differs, name, "differs from an earlier row for the contract; keep one")


def filed_deaths(records: pd.DataFrame, file: str) -> FiledDeaths:
    """The dates in the checked records of a file of deaths."""
    contracts, by_benefit = contract_ids(records), records["benefit_id"].notna().to_numpy()
    dates = records[DEATH_DATES].groupby(_keys_in_file(records)).first()
    if by_benefit.any():
        # A record with no benefit_id of its own is its contract's only row, and takes the death of any benefit.
        any_benefit = records.loc[by_benefit, DEATH_DATES].groupby(contracts[by_benefit] + "\x1f").first()
        dates = pd.concat([dates, any_benefit]).assign(benefit=lambda rows: rows.index.str.contains("\x1f"))
    loose = as_typed_loosely(pa.chunked_array([pa.array(contracts, pa.string())]))
    return FiledDeaths(dates, dict(zip(loose, contracts, strict=True)), file)


def dates_under(keys: np.ndarray, deaths: FiledDeaths) -> dict[str, np.ndarray]:
    places = deaths.dates.index.get_indexer(keys)
    return {name: np.append(as_dates(deaths.dates[name]), as_dates("NaT"))[places] for name in DEATH_DATES}


def deaths_on_file(records: pd.DataFrame, deaths: FiledDeaths) -> dict[str, np.ndarray]:
    """Each record's dates in the file of deaths: those of its benefit, or else those of its contract."""
    whole = dates_under(contract_ids(records), deaths)
    if not deaths.names_benefits:
        return whole
    of_benefit = dates_under(benefit_keys(records), deaths)
    return {name: np.where(np.isnat(of_benefit[name]), whole[name], of_benefit[name]) for name in DEATH_DATES}


def apply_deaths(batch: InforceBatch, deaths: FiledDeaths | None) -> None:
    if deaths is None:
        return
    for name, filed in deaths_on_file(batch.records, deaths).items():
        stated = as_dates(batch.records[name])
        batch.reject(
            (stated < filed) | (stated > filed),
            name,
            "differs from the date in the file of deaths; correct one",
        )
        batch.death_from_file |= np.isnat(stated) & (filed <= as_dates(batch.layout.as_of))
        batch.records[name] = np.where(np.isnat(stated), filed, stated)


def restore_full_amounts(batch: InforceBatch) -> None:
    """Where the file shows the check now being paid, divide it by the fraction in effect."""
    records, layout = batch.records, batch.layout
    shows = layout.request.settings.payment_after_death
    if shows == "full":
        return
    dead, joint_dead = (as_dates(records[name]) <= as_dates(layout.as_of) for name in DEATH_DATES)
    foreign = ~batch.are_loaded()
    widowed = records[is_word(records, "form", "joint") & (dead != joint_dead) & foreign & ~batch.rejected]
    contracts = contracts_at(widowed, layout.as_of, layout.as_of)
    fraction = np.where(contracts["alive"], contracts["annuitant_fraction"], contracts["survivor_fraction"])
    guaranteed = np.maximum(contracts["due"] - 1, 0) < contracts["certain"]
    changed = (fraction > 0) & (fraction != 1) & ~guaranteed & in_force_and_income(contracts)[0]
    # After a death before the start, the check that is then paid is the spouse's benefit.
    for_spouse = has_spouses_benefit(widowed, layout.as_of)[0] & ~contracts["alive"] & ~contracts["vested"]
    fraction = np.where(for_spouse, widowed["preretirement_fraction"], fraction)
    changed |= for_spouse & (fraction != 1) & (contracts["due"] > 0) & (contracts["due"] < contracts["count"])
    if changed.any() and shows is None:
        batch.refuse(
            widowed.index[changed],
            "has a death that changes its amount. Say what the extract shows: "
            f"set {batch.kind.section}.payment_after_death to "
            '"full" for the amount before the death, or "reduced" for the check now being paid.',
        )
    divisors = np.ones(len(records))
    divisors[widowed.index[changed]] = fraction[changed]
    records["payment"] = records["payment"] / divisors
    batch.restored = divisors != 1
