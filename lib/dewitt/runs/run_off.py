"""A projection's sums as its tables: cash flows, reserves, the comparison of bases, and the risk figures."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from dewitt.annuity import projection as measure
from dewitt.annuity.calendar import period_ends
from dewitt.annuity.money import rounded_cents
from dewitt.errors import DataError
from dewitt.runs.job import in_money
from dewitt.tables.rates import Floats

MONTHS = {"year": 12, "quarter": 3, "month": 1}


@dataclass(frozen=True)
class Shape:
    start: date
    months: int
    scenarios: list[str]
    reserves: list[str]
    groups: dict[str, str]


def run_off_tables(
    arrays: Mapping[tuple[str, ...], Floats], shape: Shape, dates: int | None
) -> dict[str, pd.DataFrame]:
    """`dates` counts the start. With none, the tables run until nothing is left."""
    longest = max([dates + 1 if dates else 1, *map(len, arrays.values())])
    figures = np.zeros((len(shape.scenarios), longest, len(arrays), measure.RESERVES + len(shape.reserves)))
    for place, array in enumerate(arrays.values()):
        figures[:, : len(array), place] = measure.settled(array).swapaxes(0, 1)
    if not (np.abs(figures) < 1e16).all():
        raise DataError(
            "The projection comes to an amount beyond belief. Run dewitt value, which names the contract."
        )
    groups = pd.DataFrame(list(arrays), columns=list(shape.groups), dtype=object)
    ends = period_ends(shape.start, shape.months, (dates or longest) - 1)
    shown = figures[:, : len(ends)]

    flows = _rows({"scenario": shape.scenarios, "period_end": ends[1:]}, groups).assign(
        benefits=_cents(shown[:, 1:, :, measure.BENEFITS]),
        present_value=_cents(shown[:, 1:, :, measure.PRESENT_VALUE]),
    )
    by_basis = np.moveaxis(shown[..., measure.RESERVES :], 3, 2)
    reserves = _rows(
        {"scenario": shape.scenarios, "valuation_date": ends, "basis": shape.reserves}, groups
    ).assign(
        records=np.broadcast_to(shown[:, :, None, :, measure.RECORDS], by_basis.shape).ravel().round(6) + 0.0,
        annual_income=_cents(np.broadcast_to(shown[:, :, None, :, measure.INCOME], by_basis.shape)),
        reserve=_cents(by_basis),
    )
    return {
        "cash_flows": in_money(flows, "benefits", "present_value"),
        "reserves": in_money(reserves, "annual_income", "reserve"),
        **_comparison(
            _cents(by_basis).reshape(by_basis.shape).sum(axis=3), shown[..., measure.OWN_RESERVE], shape, ends
        ),
        "risk": _risk(figures.sum(axis=1), groups["block"].to_numpy(), shape),
    }


def _cents(amounts: Floats) -> np.ndarray:
    return rounded_cents(np.ascontiguousarray(amounts).ravel()).astype(np.int64)


def _rows(levels: Mapping[str, list[Any]], groups: pd.DataFrame | None = None) -> pd.DataFrame:
    """Every combination, in the order of the arrays."""
    rows = pd.MultiIndex.from_product(
        [pd.Index(level, dtype=object) for level in levels.values()], names=list(levels)
    ).to_frame(index=False)
    return rows if groups is None else rows.merge(groups, how="cross")


def _ratio(top: Any, bottom: Any) -> Floats:
    return np.round(np.divide(top, np.where(bottom == 0, np.nan, bottom)), 8)


def _comparison(reserves: np.ndarray, own: Floats, shape: Shape, ends: list[date]) -> dict[str, pd.DataFrame]:
    """`reserves` is in cents, by scenario, date and basis. `own` is the experience's, by scenario, date and group."""
    from scipy.integrate import simpson  # slow to load, and every job loads this module

    held = reserves.swapaxes(1, 2)
    needed = np.broadcast_to(_cents(own).reshape(own.shape).sum(axis=2)[:, None], held.shape)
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


def _risk(lifetime: Floats, blocks: np.ndarray, shape: Shape) -> pd.DataFrame:
    """From the sums over all time, by scenario and group, whatever the length of the projection."""
    names, places = np.unique(blocks, return_inverse=True)
    sums = np.zeros((len(lifetime), len(names), lifetime.shape[2]))
    np.add.at(sums.swapaxes(0, 1), places, lifetime.swapaxes(0, 1))
    value = sums[..., measure.PRESENT_VALUE]
    cents = _cents(value).reshape(value.shape)
    risk = _rows({"scenario": shape.scenarios, "block": list(names)}).assign(
        present_value=cents.ravel(),
        change=(cents - cents[0]).ravel(),
        macaulay_duration=_ratio(sums[..., measure.MACAULAY], value).ravel(),
        modified_duration=_ratio(sums[..., measure.MODIFIED], value).ravel(),
        convexity=_ratio(sums[..., measure.CONVEXITY], value).ravel(),
    )
    return in_money(risk, "present_value", "change")
