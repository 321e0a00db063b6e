"""A projection's sums as its tables: cash flows, reserves, the comparison of bases, and the risk figures.

The first two have a row for each scenario, date and group, and may run to many millions. They are written a
few dates at a time, and never held whole.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from dewitt.annuity import projection as measure
from dewitt.annuity.calendar import period_ends
from dewitt.annuity.money import rounded_cents
from dewitt.annuity.projection_sums import as_numbers
from dewitt.errors import DataError
from dewitt.jobs.job import in_money, owners_in
from dewitt.jobs.totals import Key, Totals
from dewitt.results.csv_files import LongTable
from dewitt.results.schemas import as_money, as_words
from dewitt.tables.rates import Floats, Ints

MONTHS = {"year": 12, "quarter": 3, "month": 1}
_PIECE_ROWS = 100_000


@dataclass(frozen=True)
class Shape:
    start: date
    months: int
    scenarios: list[str]
    reserves: list[str]
    groups: dict[str, str]


class RunOff(NamedTuple):
    """One group's sums, as `project_records` gives them. They stop at the last date that has anything."""

    by_date: Floats
    risk: Floats


@dataclass(frozen=True)
class _RunOffOf(Key[RunOff]):
    group: tuple[str, ...]

    def empty(self) -> RunOff:
        return RunOff(np.zeros(0), np.zeros(0))

    def merged(self, ours: RunOff, theirs: RunOff) -> RunOff:
        shorter, longer = sorted((ours.by_date, theirs.by_date), key=len)
        longer[: len(shorter)] += shorter
        return RunOff(longer, ours.risk + theirs.risk)


@dataclass(frozen=True)
class GroupSums(_RunOffOf):
    pass


@dataclass(frozen=True)
class CededRunOff(_RunOffOf):
    """Its group is one treaty."""


@dataclass(frozen=True)
class _Sums:
    shape: Shape
    groups: pd.DataFrame
    run_offs: Sequence[RunOff]
    ends: list[date]

    @cached_property
    def labels(self) -> list[pa.Array]:
        return [pa.array(cells, pa.string()).dictionary_encode() for _, cells in self.groups.items()]

    def pieces(self, first: int = 0) -> Iterator[tuple[int, list[date], Floats]]:
        """A scenario, some of its dates from the `first`, and their figures by date, group and measure."""
        size = max(_PIECE_ROWS // max(len(self.run_offs) * len(self.shape.reserves), 1), 1)
        for scenario in range(len(self.shape.scenarios)):
            for start in range(first, len(self.ends), size):
                ends = self.ends[start : start + size]
                figures = np.zeros(
                    (len(ends), len(self.run_offs), measure.RESERVES + len(self.shape.reserves))
                )
                for place, run_off in enumerate(self.run_offs):
                    own = run_off.by_date[start : start + len(ends), scenario]
                    figures[: len(own), place] = as_numbers(own)
                yield scenario, ends, figures


def run_off_tables(
    totals: Totals, shape: Shape, dates: int | None, treaties: Sequence[str]
) -> dict[str, pd.DataFrame | LongTable]:
    """`dates` counts the start. With none, the tables run until nothing is left."""
    keys = sorted(totals.keys(GroupSums), key=lambda key: key.group)
    run_offs = [totals[key] for key in keys]
    if not all((np.abs(sums) < 1e16).all() for run_off in run_offs for sums in run_off):
        raise DataError(
            "The projection comes to an amount beyond belief. Run dewitt value, which names the contract."
        )
    groups = pd.DataFrame([key.group for key in keys], columns=list(shape.groups), dtype=object)
    longest = max((len(run_off.by_date) for run_off in run_offs), default=1)
    sums = _Sums(shape, groups, run_offs, period_ends(shape.start, shape.months, (dates or longest) - 1))
    texts = [*shape.scenarios, *groups.to_numpy().ravel()]
    by_group = dict.fromkeys(shape.groups, "text")
    flows = {
        "scenario": "text",
        "period_end": "date",
        **by_group,
        "benefits": "money",
        "present_value": "money",
    }
    reserves = {"scenario": "text", "valuation_date": "date", "basis": "text", **by_group}
    reserves |= {"records": "number", "annual_income": "money", "reserve": "money"}
    return {
        "cash_flows": LongTable(flows, texts, partial(_cash_flows, sums)),
        "reserves": LongTable(reserves, [*texts, *shape.reserves], partial(_reserves, sums)),
        **_comparison(sums),
        "risk": _risk(sums),
        **({"ceded": _ceded(totals, sums, treaties)} if treaties else {}),
    }


def _ceded(totals: Totals, sums: _Sums, treaties: Sequence[str]) -> pd.DataFrame:
    figures = np.zeros((len(sums.shape.scenarios), len(sums.ends), len(treaties), measure.RESERVES))
    for place, name in enumerate(treaties):
        if len(own := totals[CededRunOff((name,))].by_date[: len(sums.ends)]):
            figures[:, : len(own), place] = as_numbers(own).swapaxes(0, 1)
    rows = _rows({"scenario": sums.shape.scenarios, "period_end": sums.ends[1:], "treaty": list(treaties)})
    benefits, value = (
        _cents(figures[:, 1:, :, at]).ravel() for at in (measure.BENEFITS, measure.PRESENT_VALUE)
    )
    return in_money(rows.assign(benefits=benefits, present_value=value), "benefits", "present_value")


def _cash_flows(sums: _Sums) -> Iterator[list[pa.Array]]:
    for scenario, ends, figures in sums.pieces(first=1):
        at, group = np.indices(figures.shape[:2]).reshape(2, -1)
        yield [
            as_words(np.full(len(at), scenario), sums.shape.scenarios),
            pa.array(ends).take(at),
            *(cells.take(group) for cells in sums.labels),
            *(_money(figures[..., place]) for place in (measure.BENEFITS, measure.PRESENT_VALUE)),
        ]


def _reserves(sums: _Sums) -> Iterator[list[pa.Array]]:
    for scenario, ends, figures in sums.pieces():
        at, basis, group = np.indices((len(ends), len(sums.shape.reserves), figures.shape[1])).reshape(3, -1)
        yield [
            as_words(np.full(len(at), scenario), sums.shape.scenarios),
            pa.array(ends).take(at),
            as_words(basis, sums.shape.reserves),
            *(cells.take(group) for cells in sums.labels),
            pa.array(figures[at, group, measure.RECORDS].round(6) + 0.0),
            _money(figures[at, group, measure.INCOME]),
            _money(figures[at, group, measure.RESERVES + basis]),
        ]


def _cents(amounts: Floats) -> Ints:
    return rounded_cents(np.array(amounts).ravel()).astype(np.int64).reshape(amounts.shape)


def _money(amounts: Floats) -> pa.Array:
    return as_money(_cents(amounts).ravel())


def _rows(levels: Mapping[str, list[Any]]) -> pd.DataFrame:
    """Every combination, in the order of the arrays."""
    indexes = [pd.Index(level, dtype=object) for level in levels.values()]
    return pd.MultiIndex.from_product(indexes, names=list(levels)).to_frame(index=False)


def _ratio(top: Any, bottom: Any) -> Floats:
    return np.round(np.divide(top, np.where(bottom == 0, np.nan, bottom)), 8)


def _comparison(sums: _Sums) -> dict[str, pd.DataFrame]:
    from scipy.integrate import simpson  # slow to load, and no task needs it

    shape, ends = sums.shape, sums.ends
    pieces = [_cents(figures[..., measure.OWN_RESERVE :]).sum(axis=1) for _, _, figures in sums.pieces()]
    cents = np.concatenate(pieces).reshape(len(shape.scenarios), len(ends), -1).swapaxes(1, 2)
    held = cents[:, 1:]
    needed = np.broadcast_to(cents[:, :1], held.shape)
    comparison = _rows({"scenario": shape.scenarios, "basis": shape.reserves, "valuation_date": ends}).assign(
        reserve=held.ravel(), experience_reserve=needed.ravel(), ratio=_ratio(held, needed).ravel()
    )
    short = held < needed
    adequacy = _rows({"scenario": shape.scenarios, "basis": shape.reserves}).assign(
        opening_ratio=_ratio(held, needed)[..., 0].ravel(),
        first_shortfall=pd.Series(
            [ends[row.argmax()] if row.any() else None for row in short.reshape(-1, len(ends))], dtype=object
        ),
        summed_ratio=_ratio(simpson(held.astype(float)), simpson(needed.astype(float))).ravel(),
    )
    return {"comparison": in_money(comparison, "reserve", "experience_reserve"), "adequacy": adequacy}


def _risk(sums: _Sums) -> pd.DataFrame:
    """From the sums over all time, whatever the length of the projection."""
    owners = sums.groups[owners_in(sums.shape.groups)]
    names, places = owners.drop_duplicates(), owners.groupby(list(owners), sort=False).ngroup()
    by_block = np.zeros((len(sums.shape.scenarios), len(names), measure.RISK_MEASURES))
    for place, run_off in zip(places, sums.run_offs, strict=True):
        by_block[:, place] += as_numbers(run_off.risk)
    value, macaulay, modified, convexity = np.moveaxis(by_block, 2, 0)
    cents = _cents(value)
    risk = (
        _rows({"scenario": sums.shape.scenarios})
        .merge(names, "cross")
        .assign(
            present_value=cents.ravel(),
            change=(cents - cents[0]).ravel(),
            macaulay_duration=_ratio(macaulay, value).ravel(),
            modified_duration=_ratio(modified, value).ravel(),
            convexity=_ratio(convexity, value).ravel(),
        )
    )
    return in_money(risk, "present_value", "change")
