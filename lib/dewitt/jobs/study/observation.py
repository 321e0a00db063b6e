"""The study of a batch: who was observed and for how long, summed by age and year."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd
import pyarrow as pa

from dewitt.annuity.contracts import is_word, payment_counts, yearly_amounts
from dewitt.annuity.exposure import OBSERVED, exposures_of
from dewitt.annuity.life_rates import ANNUITANT, JOINT_ANNUITANT
from dewitt.annuity.terms import ONCE
from dewitt.bases.choice import Bases, assumptions_of, choose
from dewitt.core.calendar import NEVER, as_dates, close_of, day_number
from dewitt.core.findings import Code
from dewitt.core.money import to_cents
from dewitt.jobs.common.classify import count_rows
from dewitt.jobs.common.totals import Count, Sums, Totals
from dewitt.jobs.study.gaps import Dropped, count_before_first_extract, count_deaths_in_extracts
from dewitt.jobs.study.reporting_lag import count_reporting
from dewitt.records.inforce.batch import InforceBatch, labels
from dewitt.records.inforce.checks import checked
from dewitt.records.inforce.columns import RAW_IDS
from dewitt.records.inforce.deaths import DEATH_DATES
from dewitt.records.inforce.ids import id_numbers, in_id_order
from dewitt.records.layout import Layout

BY_TIME = ("duration",)
EXPECTED_UNIT, INCOME_UNIT = 2.0**-34, 2.0**-10
"""Expected deaths, and those by income in cents, are summed as whole numbers of these, so that sums are exact."""
_SUMMED = ("days", "deaths", "expected", "income_days", "income_deaths", "income_expected", "income_squared")
SUMS = [f"sum {name}" for name in _SUMMED]  # no in-force column has a space in its name


class Superseded(Count):
    """Rows of records that a later extract also holds."""


class Vanished(Count):
    """Records with a living life that are gone from the next extract."""


@dataclass(frozen=True)
class DaysLeftOut(Count):
    basis: str


@dataclass(frozen=True)
class DeathsLeftOut(Count):
    basis: str


@dataclass(frozen=True)
class ExperienceSums(Sums):
    basis: str


@dataclass(frozen=True)
class Study:
    """What is studied: on which bases, from when, and by which further columns. It ends at the bases' date."""

    bases: Bases
    opens: date
    groups: list[str]
    entity: str | None = None
    filed: frozenset[str] = frozenset()
    """The contracts that a file of deaths has in the period."""
    extracts_by_end: int = 0
    """How many of the extracts are of its last day or before."""

    @property
    def keys(self) -> list[str]:
        return [*(["entity"] if self.entity else []), "block", "sex", "age", "year", *self.groups]

    def sums(self, basis: str) -> ExperienceSums:
        return ExperienceSums(tuple(self.keys), basis)


def observe_batch(raw: pa.Table, layouts: Sequence[Layout], study: Study, totals: Totals) -> None:
    """Each record is taken from the latest extract that holds it."""
    raw = in_id_order(raw)
    keys = id_numbers(raw)
    contracts = id_numbers(raw, RAW_IDS[:1])
    sides = raw["_side"].to_numpy()
    newest = np.zeros(keys[-1] + 1, sides.dtype)
    np.maximum.at(newest, keys, sides)
    latest = sides == newest[keys]
    totals.add(Superseded(), int((~latest).sum()))
    count_deaths_in_extracts(raw, study.filed, totals)
    count_reporting(raw, layouts[: study.extracts_by_end], study.opens, study.filed, totals)
    parts: list[pd.DataFrame] = []
    for side in np.unique(sides[latest]):
        rows, layout = latest & (sides == side), layouts[side]
        following = layouts[side + 1].as_of if side + 1 < len(layouts) else None
        batch = checked(raw.filter(rows), layout, layout.as_of)
        if layout.request.works_out_buckets and following:
            # A row that later extracts lack has the bucket that it shared with the rest of its contract.
            whole = (sides == side) & np.isin(contracts, contracts[rows])
            buckets = checked(raw.filter(whole), layout, layout.as_of).records["rate_bucket"]
            batch.records["rate_bucket"] = buckets.array[rows[whole]]
        parts += _lives(batch, contracts[rows], following, study, totals)
    if lives := [part for part in parts if len(part)]:
        observed = pd.concat(lives, ignore_index=True)
        count_before_first_extract(observed, layouts[0].as_of, totals)
        _add_lives(_once_a_contract(observed), study, totals)


def _lives(
    batch: InforceBatch, contracts: np.ndarray, following: date | None, study: Study, totals: Totals
) -> Iterator[pd.DataFrame]:
    """The annuitants, then the joint annuitants. `following` is the date of the next extract, which lacks them."""
    records, to = batch.sound(), as_dates(study.bases.on)
    issue, is_once = as_dates(records["issue_date"]), records["frequency"].to_numpy() == ONCE
    end = np.where(is_once, as_dates(records["start_date"]), as_dates(records["end_date"]))
    present = [~is_word(records, "form", "certain"), is_word(records, "form", "joint")]
    deaths = [
        np.where(there, as_dates(records[name]), as_dates("NaT"))
        for there, name in zip(present, DEATH_DATES, strict=True)
    ]
    last = np.fmin(end, to)
    if following:
        # A death that is known from elsewhere shows that the record was still there on that day.
        last_seen = np.fmax(as_dates(batch.layout.as_of), np.fmax(*deaths))
        living = (present[0] & np.isnat(deaths[0])) | (present[1] & np.isnat(deaths[1]))
        unexplained = living & (last_seen == as_dates(batch.layout.as_of)) & ~(end <= as_dates(following))
        totals.add(Vanished(), int((unexplained & (last_seen < to)).sum()))
        totals.add(Dropped(), int((~(end <= as_dates(following)) & (present[0] | present[1])).sum()))
        last = np.fmin(last, last_seen)
    opens = np.maximum(close_of(issue), day_number(study.opens))
    watched = [
        there & (close_of(np.fmin(death, last)) > opens) & ~(death < as_dates(study.opens))
        for there, death in zip(present, deaths, strict=True)
    ]

    for seen, death in zip(watched, deaths, strict=True):
        unseen = np.zeros(len(batch.raw), bool)
        unseen[records.index] = ~seen & (death >= as_dates(study.opens)) & (death <= last)
        what = "had a death in the study's period on or before the day of issue, so with no exposure; it is not counted"
        batch.flag(Code.DEATH_WITHOUT_EXPOSURE, unseen, what)

    observed = watched[0] | watched[1]
    choices, complete = choose(batch, records, study.bases, needed=observed)
    kept = np.flatnonzero(observed & complete)
    valued, ended = records.index[kept].to_numpy(), ~observed & (issue <= to)
    count_rows(batch, totals, study.bases.on, valued, ended, not_yet_issued=issue > to)
    records = records.take(kept)
    bases = assumptions_of(records, study.bases, [choice.take(kept) for choice in choices])
    income = yearly_amounts(records) * (payment_counts(records)[0] > 1)
    shared = {
        "contract": contracts[records.index],
        "opens": opens[kept],
        "issue": day_number(records["issue_date"]),
        "income": to_cents(income, records["contract_id"]),
        "start": day_number(records["start_date"]),
    }
    columns = {name: name for name in ("block", *study.groups) if name not in BY_TIME}
    columns |= {"entity": study.entity} if study.entity else {}
    shared |= {f"key {name}": labels(records[column]).to_numpy(object) for name, column in columns.items()}
    twins = (records["sex"] == records["joint_sex"]) & (records["birth_date"] == records["joint_birth_date"])
    for prefix, seen, death in zip(("", "joint_"), watched, deaths, strict=True):
        female = is_word(records, f"{prefix}sex", "F")
        born = day_number(records[f"{prefix}birth_date"])
        life = {
            "person": 4 * born + 2 * female + (twins.to_numpy() & bool(prefix)),
            "role": JOINT_ANNUITANT if prefix else ANNUITANT,
            "sex": female.astype(np.int64),
            "closes": close_of(np.fmin(death, last))[kept],
            "death": np.where(death <= last, day_number(death), NEVER)[kept],
        }
        for place, rows in enumerate(bases):
            life |= {
                f"birth {place}": rows[f"{prefix}birth"],
                f"table {place}": rows["table"],
                f"extra_deaths {place}": rows["extra_deaths"] * (not prefix),
            }
        yield pd.DataFrame(shared | life)[seen[kept]]


def _once_a_contract(lives: pd.DataFrame) -> pd.DataFrame:
    """Where a contract's rows share a life, each of its days and its death are counted once, and all the income.

    Each such row is cut in two. The days that an earlier row has covered get `counts` 0, and the rest get 1.
    """
    same = ["contract", "person"]
    shares = lives.duplicated(same, keep=False)
    if not shares.any():
        return lives.assign(counts=1)
    rows = lives[shares].sort_values([*same, "opens", "closes", *lives.filter(like="key ")])
    person = rows.groupby(same, sort=False).ngroup()
    death_closes = rows["closes"].where(rows["death"] < NEVER, NEVER).groupby(person).transform("min")
    rows = rows.assign(
        death=rows["death"].groupby(person).transform("min"), closes=np.minimum(rows["closes"], death_closes)
    )
    covered = rows["closes"].groupby(person).cummax().groupby(person).shift(fill_value=0)
    split = np.minimum(np.maximum(rows["opens"], covered), rows["closes"])
    before, after = rows.assign(closes=split), rows.assign(opens=np.maximum(split, rows["opens"]))
    pieces = [lives[~shares].assign(counts=1), before.assign(counts=0), after.assign(counts=1)]
    return pd.concat(pieces, ignore_index=True)


def _add_lives(lives: pd.DataFrame, study: Study, totals: Totals) -> None:
    groups = {
        name.removeprefix("key "): pa.array(cells, pa.string()).dictionary_encode()
        for name, cells in lives.filter(like="key ").items()
    }
    for place, name in enumerate(study.bases.names):
        spans = np.zeros(len(lives), OBSERVED)
        for field in OBSERVED.names or ():
            spans[field] = lives[field if field in lives else f"{field} {place}"]
        cells, figures = exposures_of(spans, study.bases.grid, "duration" in study.groups)
        counts, finite = lives["counts"].to_numpy()[cells[0]], ~np.isnan(figures[2])
        if not finite.all():
            days, deaths = figures[:2, ~finite] @ counts[~finite]
            totals.add(DaysLeftOut(name), int(days))
            totals.add(DeathsLeftOut(name), int(deaths))
            cells, figures, counts = cells[:, finite], figures[:, finite], counts[finite]
        (life, age, year, duration), (days, deaths, expected) = cells, figures
        income = lives["income"].to_numpy()[life]
        whole = [days * counts, deaths * counts, expected * counts / EXPECTED_UNIT]
        whole += [days * income, deaths * income, expected * income / INCOME_UNIT]
        sums = [*(np.rint(each).astype(np.int64) for each in whole), np.rint(expected * (income / 100) ** 2)]
        keys = {"sex": spans["sex"][life], "age": age, "year": year, "duration": duration}
        keys |= {key: group.take(life) for key, group in groups.items()}
        columns = {key: keys[key] for key in study.keys} | dict(zip(SUMS, sums, strict=True))
        study.sums(name).add(totals, columns)
