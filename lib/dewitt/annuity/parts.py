"""A record as a weighted sum of ordinary contracts, its *parts*.

A deferred pension has a part for each age at which it may start, and beside each a part for the spouse's benefit
if the annuitant dies before that start. Any other record has one part, which is itself.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any, Protocol

import numpy as np
import pandas as pd

from dewitt.annuity.contracts import (
    CERTAIN_DAYS,
    Contracts,
    contracts_at,
    guaranteed_from_issue,
    in_force_and_income,
    is_word,
    spouses_benefits,
)
from dewitt.core.arrays import Floats, Ints, Mask
from dewitt.core.calendar import add_months, as_dates, day_number


class Deferred(Protocol):
    """What is assumed of pensions that have not started. It belongs to the in-force, so every basis shares it."""

    @property
    def retirement(self) -> Mapping[int, float]: ...

    @property
    def married(self) -> float | None: ...

    @property
    def husband_older_by(self) -> int | None: ...


@dataclass(frozen=True)
class Parts:
    records: Contracts
    """Each record itself, as counts and income see it."""
    contracts: Contracts
    """The parts, in the order of their records."""
    owner: Ints
    """The place of each part's record."""
    weight: Floats

    @property
    def is_plain(self) -> bool:
        """Whether every record has just itself as a part. Most batches are, and are spared the copying."""
        return self.contracts is self.records

    def spread(self, by_record: np.ndarray) -> np.ndarray:
        """Each record's row, once for each of its parts."""
        return by_record if self.is_plain else by_record.take(self.owner, axis=0)

    def summed(self, by_part: Floats) -> Floats:
        """Weighted, and by record."""
        if self.is_plain:
            return by_part
        return np.bincount(self.owner, self.weight * by_part, len(self.records)).astype(float, copy=False)

    def any(self, by_part: Mask) -> Mask:
        return by_part if self.is_plain else np.bincount(self.owner, by_part, len(self.records)) > 0

    def in_force(self) -> Mask:
        """A record has ended only when all its parts have."""
        return self.any(in_force_and_income(self.contracts)[0])

    def bounds(self) -> Ints:
        """Where each record's parts begin, and then where the last one's end."""
        return np.searchsorted(self.owner, np.arange(len(self.records) + 1))

    def take(self, rows: Ints) -> "Parts":
        """The parts of some records, whose places must be in rising order."""
        if self.is_plain:
            return whole(self.records.take(rows))
        firsts, ends = np.searchsorted(self.owner, rows), np.searchsorted(self.owner, rows, "right")
        owner = np.repeat(np.arange(len(rows)), ends - firsts)
        kept = np.arange(len(owner)) + (ends - np.cumsum(ends - firsts))[owner]
        return Parts(self.records.take(rows), self.contracts.take(kept), owner, self.weight[kept])


def whole(records: Contracts) -> Parts:
    return Parts(records, records, np.arange(len(records)), np.ones(len(records)))


def joined_rows(arrays: Sequence[np.ndarray]) -> np.ndarray:
    """NumPy would otherwise pack the rows, and the compiled code takes them aligned."""
    return np.concatenate(arrays, dtype=arrays[0].dtype)


def joined_parts(first: Parts, second: Parts) -> Parts:
    records = joined_rows([first.records, second.records])
    if first.is_plain and second.is_plain:
        return whole(records)
    owner = np.concatenate([first.owner, second.owner + len(first.records)])
    contracts = joined_rows([first.contracts, second.contracts])
    return Parts(records, contracts, owner, np.concatenate([first.weight, second.weight]))


def has_spouses_benefit(records: pd.DataFrame, extract_date: Any) -> tuple[Mask, Mask]:
    """Which records have it for their joint annuitant, and which for a spouse who is assumed."""
    given = records["preretirement_fraction"].to_numpy() > 0
    if not given.any():
        return given, given
    is_deferred = as_dates(records["start_date"]) > as_dates(extract_date)
    # Where the guarantee holds from issue, the survivor is paid already.
    named = given & is_word(records, "form", "joint") & ~guaranteed_from_issue(records)
    return named, given & is_word(records, "form", "life") & is_deferred


def with_assumed_spouses(records: pd.DataFrame, extract_date: Any, deferred: Deferred) -> pd.DataFrame:
    """The records with each assumed spouse in the joint annuitant's columns. Their form stays `life`."""
    assumed = has_spouses_benefit(records, extract_date)[1]
    if not assumed.any():
        return records
    is_wife, sexes = is_word(records, "sex", "M"), records["joint_sex"].array
    born = add_months(records["birth_date"], 12 * (deferred.husband_older_by or 0) * np.where(is_wife, 1, -1))
    codes = np.where(is_wife, *map(sexes.categories.get_loc, "FM"))
    return records.assign(
        joint_sex=pd.Categorical.from_codes(np.where(assumed, codes, sexes.codes), dtype=sexes.dtype),
        joint_birth_date=np.where(assumed, born, as_dates(records["joint_birth_date"])),
        joint_death_date=np.where(assumed, as_dates("NaT"), as_dates(records["joint_death_date"])),
    )


def parts_at(
    records: pd.DataFrame, on: date, extract_date: Any, deferred: Deferred, now: Ints | None = None
) -> Parts:
    """As `contracts_at`. Which parts there are depends on the extract's date, and not on any death."""
    itself = contracts_at(records, on, extract_date, now)
    named, assumed = has_spouses_benefit(records, extract_date)
    may_start_early = records["earliest_start_date"].notna().to_numpy() & ~is_word(records, "form", "certain")
    if not (named.any() or assumed.any() or (deferred.retirement and may_start_early.any())):
        return whole(itself)
    extract_dates = np.broadcast_to(as_dates(extract_date), len(records))
    owner, months, weight = _starts(records, may_start_early, extract_dates, deferred.retirement)
    starts = _starting_early(with_assumed_spouses(records, extract_date, deferred), owner, months)
    pensions = contracts_at(starts, on, extract_dates[owner], None if now is None else now[owner])
    share = records["preretirement_fraction"].to_numpy() * np.where(named, 1.0, deferred.married or 0.0)
    widowed = np.flatnonzero(((named | assumed) & (share > 0))[owner])
    spouses = spouses_benefits(pensions.take(widowed), 1.0)
    spouses["joint_alive"] |= assumed[owner[widowed]]
    spouses["refund"] = spouses["balance"] = 0
    contracts = joined_rows([pensions, spouses])
    weight = np.concatenate([weight, weight[widowed] * share[owner[widowed]]])
    owner = np.concatenate([owner, owner[widowed]])
    order = np.argsort(owner, kind="stable")
    return Parts(itself, contracts.take(order), owner[order], weight[order])


def _starts(
    records: pd.DataFrame, may_start_early: Mask, extract_dates: np.ndarray, retirement: Mapping[int, float]
) -> tuple[Ints, Ints, Floats]:
    """For each start that has a chance: its record, how many months early it is, and that chance."""
    rows = np.flatnonzero(may_start_early)
    start, birth, earliest = (
        as_dates(records[name])[rows] for name in ("start_date", "birth_date", "earliest_start_date")
    )
    left, found = np.ones(len(records)), []
    for age, chance in sorted(retirement.items()):
        birthday = add_months(birth, 12 * age)
        months = day_number(start) // 30 - day_number(birthday) // 30
        months -= add_months(start, -months) < birthday
        day = add_months(start, -months)
        counts = (months >= 1) & (day >= earliest) & (day > extract_dates[rows])
        found.append((rows[counts], months[counts], chance * left[rows[counts]]))
        left[rows[counts]] *= 1 - chance
    found.append((np.arange(len(records)), np.zeros(len(records), np.int64), left))
    owner, months, weight = map(np.concatenate, zip(*found, strict=True))
    return owner[weight > 0], months[weight > 0], weight[weight > 0]


_TERMS = [
    *("form", "product", "issue_date", "start_date", "end_date", "payment", "frequency", "certain_months"),
    *("sex", "death_date", "joint_sex", "joint_death_date", "survivor_fraction", "annuitant_fraction"),
    *("guaranteed_from", "cola_rate", "cola_month", "cola_indexed", "refund", "refund_balance"),
    CERTAIN_DAYS,
]
"""The columns that `contracts_at` reads."""


def _starting_early(records: pd.DataFrame, owner: Ints, months: Ints) -> pd.DataFrame:
    """An ordinary record for each start. Defaults that depend on the start follow the record's normal one."""
    start, rise_month = as_dates(records["start_date"]), records["cola_month"].to_numpy()
    settled = records.filter(_TERMS).assign(
        guaranteed_from=pd.Categorical.from_codes(1 - guaranteed_from_issue(records), ["issue", "start"]),
        cola_month=np.where(np.isnan(rise_month), day_number(start) // 30 % 12 + 1, rise_month),
    )
    starts = settled.take(owner)
    cut = np.nan_to_num(records["early_reduction"].to_numpy())[owner] * months / 12
    starts["start_date"] = add_months(start[owner], -months)
    starts["payment"] = starts["payment"].to_numpy() * np.maximum(1 - cut, 0)
    return starts
