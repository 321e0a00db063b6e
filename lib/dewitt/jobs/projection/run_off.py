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
    return {
        **_long_tables(sums),
        **_comparison(sums),
        **({"ceded": _ceded(totals, sums, treaties)} if treaties else {}),
    }


def by_business_tables(apart: Sums) -> Tables:
    return {f"{name}_by_business": table for name, table in _long_tables(apart).items()}


def _long_tables(sums: Sums) -> Tables:
    shape = sums.shape
    texts = [*shape.scenarios, *sums.groups.to_numpy().ravel()]
    by_group = dict.fromkeys(sums.groups, "text")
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
    }


def _ceded(totals: Totals, sums: Sums, treaties: Sequence[str]) -> pd.DataFrame:
    figures = np.zeros((len(sums.shape.scenarios), len(sums.ends), len(treaties), measure.RESERVES))
    for place, name in enumerate(treaties):
        if len(own := totals[CededRunOff((name,))].by_date[: len(sums.ends)]):
            figures[:, : len(own), place] = as_numbers(own).swapaxes(0, 1)
    rows = every_row(
        {"scenario": sums.shape.scenarios, "period_end": sums.ends[1:], "treaty": list(treaties)}
    )
    benefits, value = (
        as_cents(figures[:, 1:, :, at]).ravel() for at in (measure.BENEFITS, measure.PRESENT_VALUE)
    )
    return in_money(rows.assign(benefits=benefits, present_value=value), "benefits", "present_value")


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
    pieces = [as_cents(figures[..., measure.OWN_RESERVE :]).sum(axis=1) for _, _, figures in sums.pieces()]
    cents = np.concatenate(pieces).reshape(len(shape.scenarios), len(ends), -1).swapaxes(1, 2)
    held = cents[:, 1:]
    needed = np.broadcast_to(cents[:, :1], held.shape)
    comparison = every_row(
        {"scenario": shape.scenarios, "basis": shape.reserves, "valuation_date": ends}
    ).assign(reserve=held.ravel(), experience_reserve=needed.ravel(), ratio=ratio(held, needed).ravel())
    short = held < needed
    adequacy = every_row({"scenario": shape.scenarios, "basis": shape.reserves}).assign(
        opening_ratio=ratio(held, needed)[..., 0].ravel(),
        first_shortfall=pd.Series(
            [ends[row.argmax()] if row.any() else None for row in short.reshape(-1, len(ends))], dtype=object
        ),
        summed_ratio=ratio(simpson(held.astype(float)), simpson(needed.astype(float))).ravel(),
    )
    return {"comparison": in_money(comparison, "reserve", "experience_reserve"), "adequacy": adequacy}
