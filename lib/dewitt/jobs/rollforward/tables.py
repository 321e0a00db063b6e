"""A roll-forward's sums and lists, and the tables that they become."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd
import pyarrow as pa

from dewitt.jobs.job import in_money
from dewitt.jobs.rollforward.movements import LINE_PLACES
from dewitt.jobs.totals import Listing, Sums, Totals
from dewitt.results.lines import LINES

_LARGEST = 100
_ROUTINE = [
    LINE_PLACES[name]
    for name in ("opening", "interest", "benefits", "expected_release", "curve_change", "closing")
]
_LISTED = [LINE_PLACES[name] for name in ("exits", "entries", "rejects")]
_MOVEMENT = ["basis", "line", "contract_id", "benefit_id", "block", "records", "amount"]


@dataclass(frozen=True)
class LineSums(Sums):
    by: tuple[str, ...] = ("basis", "block", "line")


@dataclass(frozen=True)
class Largest(Listing):
    basis: int

    def order(self) -> tuple[str, ...]:
        return ("rank", "contract_id", "benefit_id", "line", "block")

    def most(self) -> int:
        return _LARGEST


@dataclass(frozen=True)
class ExitsAndEntries(Listing):
    def order(self) -> tuple[str, ...]:
        return ("basis", "line", "contract_id", "benefit_id", "block")


def add_movements(totals: Totals, basis: int, rows: pa.Table) -> None:
    rows = rows.append_column("basis", pa.repeat(basis, len(rows)))
    figures = {name: rows[name] for name in (*LineSums().by, "records", "amount")}
    LineSums().add(totals, figures | {"records_affected": pa.repeat(1, len(rows))})
    line, size = rows["line"].to_numpy(), np.abs(rows["amount"].to_numpy())
    notable = ~np.isin(line, _ROUTINE) & (size >= 100)
    Largest(basis).add(totals, rows.append_column("rank", pa.array(-size)).filter(notable))
    ExitsAndEntries().add(totals, rows.filter(np.isin(line, _LISTED)))


def movement_tables(
    totals: Totals, bases: list[str], opening: date, closing: date
) -> dict[str, pd.DataFrame]:
    """The summary has every line for every basis and block, even where it is zero."""
    keys = list(LineSums().by)
    sums = LineSums().table(totals, ["records", "amount", "records_affected"])
    every = pd.MultiIndex.from_product(
        [range(len(bases)), sorted(set(sums["block"])), range(len(LINES))], names=keys
    )
    summary = _with_names([sums.set_index(keys).reindex(every, fill_value=0).reset_index()], bases)
    summary.insert(0, "closing_date", closing)
    summary.insert(0, "opening_date", opening)
    return {
        "summary": summary,
        "largest": _with_names(
            [Largest(place).table(totals, _MOVEMENT) for place in range(len(bases))], bases
        ),
        "exits_and_entries": _with_names([ExitsAndEntries().table(totals, _MOVEMENT)], bases),
    }


def _with_names(parts: list[pd.DataFrame], bases: list[str]) -> pd.DataFrame:
    rows = pd.concat([part for part in parts if len(part)] or parts, ignore_index=True)
    names = {
        "basis": rows["basis"].map(dict(enumerate(bases))),
        "line": rows["line"].map(dict(enumerate(LINES))),
    }
    return in_money(rows.assign(**names), "amount")
