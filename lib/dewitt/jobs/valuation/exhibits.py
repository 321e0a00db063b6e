"""The sums behind the annual statement's exhibits: by table, rate, year of issue and kind of annuity."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa

from dewitt.annuity.contracts import is_immediate, is_word
from dewitt.bases.basis import Basis
from dewitt.bases.choice import Bases, Choice
from dewitt.bases.rules import Rules
from dewitt.config.settings import ALL
from dewitt.core.arrays import Ints
from dewitt.core.calendar import year_of
from dewitt.files.columns import Column
from dewitt.jobs.common.classify import Valued
from dewitt.jobs.common.job import in_money
from dewitt.jobs.common.totals import Sums, Totals
from dewitt.jobs.valuation.vm22 import EARNED
from dewitt.records.inforce.columns import COLUMNS

_KINDS = ("immediate", "deferred", "certain")
_CLASSES = ("", "non-jumbo", "jumbo", "principle-based")
_PRODUCTS = ("unknown", *COLUMNS["product"].vocabulary)
_UNITS, _CURVE = 1_000_000, 0
_SHAPE = (len(_KINDS), 2400, 4096, len(_CLASSES), 2 * _UNITS, len(_PRODUCTS))
"""A group is one number, made of its kind, year of issue, table, VM-22 class, rate in millionths, and product."""
_KEYS = ["basis", "kind", "mortality", "interest_rate", "vm22", "issue_year"]
_FIGURES = ["records", "annual_income", "reserve"]


@dataclass(frozen=True)
class ExhibitSums(Sums):
    basis: str


def add_to_exhibits(
    totals: Totals,
    valued: Valued,
    entities: pa.Array | None,
    chosen: Mapping[str, tuple[Basis, Choice]],
    figures: Mapping[str, Mapping[str, Ints]],
) -> None:
    """Each mapping is by basis. A tax basis has the choices of the basis that it is the tax of."""
    records = valued.records
    deferred = (valued.parts.records["due"] <= 0) & ~is_immediate(records)
    kind = np.where(is_word(records, "form", "certain"), _KINDS.index("certain"), deferred)
    year, size = year_of(records["issue_date"]), 1 + is_word(records, "jumbo", "true")
    product = records["product"].array.codes + 1
    # The bases share these three parts of the number.
    shared = np.ravel_multi_index((kind, year, 0, 0, 0, product), _SHAPE)
    for name, (basis, choice) in chosen.items():
        interest = basis.interest
        by_bucket = isinstance(interest, Rules) and interest.asks_for("rate_bucket")[choice.interest_rule]
        # Rates that each record brings are kept to three places of a percent, or there could be millions.
        rate = np.round(choice.rate, 5) if isinstance(interest, Column) else choice.rate
        units = np.where(np.isnan(rate), _CURVE, np.rint(rate * _UNITS) + _UNITS).astype(np.int64)
        classes = np.where(choice.curve == EARNED, _CLASSES.index("principle-based"), size * by_bucket)
        rest = np.ravel_multi_index((choice.table, classes, units), _SHAPE[2:-1])
        keys = {"group": shared + rest * len(_PRODUCTS)}
        keys |= {} if entities is None else {"entity": entities}
        ExhibitSums(tuple(keys), name).add(totals, {**keys, **figures[name]})


def exhibit_tables(
    totals: Totals, bases: Bases, names: list[str], by_entity: bool
) -> dict[str, pd.DataFrame]:
    """The exhibit of the whole book, and the same by entity and product with the credit for reinsurance."""
    parts, by = [], ("group", "entity") if by_entity else ("group",)
    for name in names:
        sums = ExhibitSums(by, name).table(totals, [*_FIGURES, "ceded"])
        groups = sums.pop("group").to_numpy(np.int64)
        kind, year, table, size, units, product = np.unravel_index(groups, _SHAPE)
        keys = {
            "basis": name,
            "entity": sums.pop("entity") if by_entity else ALL,
            "product": np.array(_PRODUCTS, object)[product],
            "kind": np.array(_KINDS, object)[kind],
            "mortality": np.array([mortality.name for mortality in bases.mortalities], object)[table],
            "interest_rate": np.where(units == _CURVE, np.nan, (units - _UNITS) / _UNITS),
            "vm22": np.array(_CLASSES, object)[size],
            "issue_year": year,
        }
        parts.append(pd.DataFrame(keys).join(sums))
    detail = pd.concat(parts, ignore_index=True)
    whole = detail.groupby(_KEYS, sort=False, dropna=False, as_index=False)[_FIGURES].sum()
    return {
        "exhibit": in_money(whole, "annual_income", "reserve"),
        "exhibit_detail": in_money(detail, "annual_income", "reserve", "ceded"),
    }
