"""A projection's run-off as its tables: cash flows, reserves, and the comparison of bases.

The first two have a row for each scenario, date and group, and may run to many millions. They are written a
few dates at a time, and never held whole.
"""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
import pandas as pd
import pyarrow as pa

from dewitt.annuity import projection as measure
from dewitt.annuity.projection_sums import as_numbers
from dewitt.core.arrays import Floats
from dewitt.jobs.common.job import in_money
from dewitt.jobs.common.totals import Totals
from dewitt.jobs.projection.sums import CededRunOff, Sums, Tables, as_cents, every_row, ratio
from dewitt.results.csv_files import LongTable
from dewitt.results.schemas import as_money, as_words


def run_off_tables(totals: Totals, sums: Sums, treaties: Sequence[str]) -> Tables:
    ceded = {"ceded": _ceded(totals, sums, treaties)} if treaties else {}
    return {**_long_tables(sums), **_comparison(sums), **ceded}


def by_business_tables(sums: Sums) -> Tables:
    return {f"{name}_by_business": table for name, table in _long_tables(sums).items()}


def _long_tables(sums: Sums) -> Tables:
    shape = sums.shape
    texts = [*shape.scenarios, *sums.groups.to_numpy().ravel()]
    flows = ["scenario", "period_end", *sums.groups, "benefits", "present_value"]
    reserves = ["scenario", "valuation_date", "basis", *sums.groups, "records", "annual_income", "reserve"]
    return {
        "cash_flows": LongTable(flows, texts, partial(_cash_flows, sums)),
        "reserves": LongTable(reserves, [*texts, *shape.reserves], partial(_reserves, sums)),
    }


def _ceded(totals: Totals, sums: Sums, treaties: Sequence[str]) -> pd.DataFrame:
    figures = np.zeros((len(sums.shape.scenarios), len(sums.ends), len(treaties), measure.RESERVES))
    for place, name in enumerate(treaties):
        if len(by_date := totals[CededRunOff((name,))].by_date[: len(sums.ends)]):
            figures[:, : len(by_date), place] = as_numbers(by_date).swapaxes(0, 1)
    rows = every_row({"scenario": sums.shape.scenarios, "period_end": sums.ends[1:], "treaty": treaties})
    columns = {"benefits": measure.BENEFITS, "present_value": measure.PRESENT_VALUE}
    cents = {name: as_cents(figures[:, 1:, :, at]).ravel() for name, at in columns.items()}
    return in_money(rows.assign(**cents), *cents)


def _cash_flows(sums: Sums) -> Iterator[list[pa.Array]]:
    for scenario, ends, figures in sums.pieces(first=1):
        at, group = np.indices(figures.shape[:2]).reshape(2, -1)
        yield [
            as_words(np.full(len(at), scenario), sums.shape.scenarios),
            pa.array(ends).take(at),
            *(cells.take(group) for cells in sums.labels),
            *(_money(figures[..., place]) for place in (measure.BENEFITS, measure.PRESENT_VALUE)),
        ]


def _reserves(sums: Sums) -> Iterator[list[pa.Array]]:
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


def _money(amounts: Floats) -> pa.Array:
    return as_money(as_cents(amounts).ravel())


def _comparison(sums: Sums) -> dict[str, pd.DataFrame]:
    from scipy.integrate import simpson  # slow to load, and no task needs it

    shape, ends = sums.shape, sums.ends
    pieces = [
        as_cents(figures[..., measure.EXPERIENCE_RESERVE :]).sum(axis=1) for _, _, figures in sums.pieces()
    ]
    cents = np.concatenate(pieces).reshape(len(shape.scenarios), len(ends), -1).swapaxes(1, 2)
    held = cents[:, 1:]
    needed = np.broadcast_to(cents[:, :1], held.shape)
    levels, ratios = {"scenario": shape.scenarios, "basis": shape.reserves}, ratio(held, needed)
    comparison = every_row(levels | {"valuation_date": ends}).assign(
        reserve=held.ravel(), experience_reserve=needed.ravel(), ratio=ratios.ravel()
    )
    shortfalls = [ends[row.argmax()] if row.any() else None for row in (held < needed).reshape(-1, len(ends))]
    adequacy = every_row(levels).assign(
        opening_ratio=ratios[..., 0].ravel(),
        first_shortfall=pd.Series(shortfalls, dtype=object),
        summed_ratio=ratio(simpson(held.astype(float)), simpson(needed.astype(float))).ravel(),
    )
    return {"comparison": in_money(comparison, "reserve", "experience_reserve"), "adequacy": adequacy}
