"""Checks across the rows of a contract, which know a person by sex and date of birth.

The batch must be conformed, and must hold every row of its contracts.
"""

import numpy as np
import pandas as pd

from dewitt.annuity.contracts import is_word
from dewitt.core.calendar import as_dates
from dewitt.core.errors import DataError
from dewitt.core.findings import Code
from dewitt.records.inforce.batch import InforceBatch
from dewitt.records.inforce.deaths import DEATH_DATES, FiledDeaths, benefit_keys, contract_ids, dates_under
from dewitt.records.inforce.ids import greatest_of, may_share_a_contract

COLUMNS = ["form", "payment", "annual_payment", "frequency", "end_date", *DEATH_DATES]
COLUMNS += [prefix + name for prefix in ("", "joint_") for name in ("sex", "birth_date")]
"""What these checks read, beside the ids."""
_PERSON = ["contract", "sex", "born"]


def _lives(batch: InforceBatch, rows: np.ndarray) -> pd.DataFrame:
    """A row for each life on each of these records, which are given as a mask."""
    rows = rows & ~batch.rejected & ~is_word(batch.records, "form", "certain")
    records, parts = batch.records.loc[rows, ["contract_id", *COLUMNS]], []
    for prefix, role in zip(("", "joint_"), DEATH_DATES, strict=True):
        lives = records[records[f"{prefix}birth_date"].notna()]
        lives = lives[~is_word(lives, "form", "life")] if prefix else lives
        person = (contract_ids(lives), is_word(lives, f"{prefix}sex", "F"), lives[f"{prefix}birth_date"])
        life = {"row": lives.index, "role": role, "death": lives[role]}
        parts.append(pd.DataFrame(dict(zip(_PERSON, person, strict=True)) | life))
    return pd.concat(parts, ignore_index=True)


def deaths_of_people(batch: InforceBatch, deaths: FiledDeaths) -> pd.DataFrame:
    """A death that is filed under one benefit is that person's on every row. Gives the dates by `benefit_keys`.

    One that is filed under a whole contract must not end several people.
    """
    lives = _lives(batch, may_share_a_contract(batch.raw))
    records = batch.records.loc[lives["row"]]
    is_first = (lives["role"] == DEATH_DATES[0]).to_numpy()

    def filed(keys: np.ndarray) -> np.ndarray:
        return np.where(is_first, *dates_under(keys, deaths).values())

    ended = lives[~np.isnat(filed(contract_ids(records)))]
    people = ended.drop_duplicates([*_PERSON, "role"]).groupby(["contract", "role"]).size()
    unrecorded = ended[ended["death"].isna()].groupby(["contract", "role"]).size()
    for contract, role in people[people > 1].index.intersection(unrecorded.index)[:1]:
        raise DataError(
            f"The file of deaths has a {role} for contract {contract}, whose rows are of {people[contract, role]} "
            "different people. Add a benefit_id column to it, to say who died."
        )
    if not deaths.names_benefits:
        return pd.DataFrame()
    lives = lives.assign(key=benefit_keys(records))
    lives["filed"] = filed(lives["key"].to_numpy())
    lives["filed"] = lives.groupby(_PERSON)["filed"].transform("first")
    dates = lives.dropna(subset="filed").groupby(["key", "role"])["filed"].first().unstack()
    return dates.reindex(columns=DEATH_DATES).astype("datetime64[s]")


def flag_dead_and_alive(batch: InforceBatch) -> None:
    """Flag a person who is dead on one row and alive on another. The file of deaths must have been applied."""
    if (contracts := batch.contracts) is None:
        return
    has_a_death = ~np.isnat(np.fmin(*(as_dates(batch.records[name]) for name in DEATH_DATES)))
    lives = _lives(batch, greatest_of(has_a_death, contracts) & (np.bincount(contracts)[contracts] > 1))
    # Twins on one record are two people, and cannot be told apart.
    lives = lives.drop_duplicates([*_PERSON, "row"], keep=False)
    died = as_dates(lives.groupby(_PERSON)["death"].transform("min"))
    # Nobody records a death on a benefit that had already run out.
    ends = as_dates(batch.records["end_date"])[lives["row"]]
    alive = lives["death"].isna().to_numpy() & ~np.isnat(died) & ~(ends <= died)
    batch.flag(
        Code.DEAD_AND_ALIVE,
        np.isin(np.arange(len(batch.raw)), lives["row"][alive]),
        "had a life alive that is dead on another row of the contract, and it was valued as alive",
    )


def flag_unknown_benefits(batch: InforceBatch, deaths: FiledDeaths) -> None:
    """Contracts that the file of deaths names by a benefit which the extract lacks."""
    contracts, index = contract_ids(batch.records), deaths.dates.index
    named = index.get_indexer(contracts + "\x1f") >= 0
    matched = contracts[named][index.get_indexer(benefit_keys(batch.records[named])) >= 0]
    batch.flag(
        Code.DEATH_NOT_APPLIED,
        named & ~pd.Series(contracts).isin(matched).to_numpy(),
        "had a death in the file of deaths under a benefit_id that the contract lacks, and it was not applied",
    )
