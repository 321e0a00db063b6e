"""The sums behind the annual statement's exhibits: by table, rate, year of issue and kind of annuity."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from dewitt.annuity.calendar import year_of
from dewitt.annuity.contracts import is_immediate, is_word
from dewitt.bases.choice import Bases
from dewitt.bases.rules import Rules
from dewitt.jobs.classify import Valued
from dewitt.jobs.job import in_money
from dewitt.jobs.totals import Sums, Totals
from dewitt.tables.rates import Ints

_KINDS = ("immediate", "deferred", "certain")
_CLASSES = ("", "non-jumbo", "jumbo")
_RATE_OFFSET, _CURVE = 10_000, 0
_SHAPE = (len(_KINDS), 2400, 4096, len(_CLASSES), 2 * _RATE_OFFSET)
"""A group is one number, made of its kind, year of issue, table, VM-22 class, and rate in basis points."""


@dataclass(frozen=True)
class ExhibitSums(Sums):
    basis: int


def add_to_exhibits(
    totals: Totals, valued: Valued, bases: Bases, income: Ints, reserves: Sequence[Ints]
) -> None:
    records = valued.records
    deferred = (valued.parts.records["due"] <= 0) & ~is_immediate(records)
    kind = np.where(is_word(records, "form", "certain"), _KINDS.index("certain"), deferred)
    year, size = year_of(records["issue_date"]), 1 + is_word(records, "jumbo", "true")
    for place, (basis, choice) in enumerate(zip(bases.each, valued.choices, strict=True)):
        by_bucket = (
            isinstance(basis.interest, Rules) and basis.interest.asks_for("rate_bucket")[choice.interest_rule]
        )
        points = np.where(np.isnan(choice.rate), _CURVE, np.rint(choice.rate * 10_000) + _RATE_OFFSET).astype(
            np.int64
        )
        group = np.ravel_multi_index((kind, year, choice.table, size * by_bucket, points), _SHAPE)
        figures = {
            "records": np.ones(len(group), np.int64),
            "annual_income": income,
            "reserve": reserves[place],
        }
        ExhibitSums(("group",), place).add(totals, {"group": group} | figures)


def exhibit_table(totals: Totals, bases: Bases) -> pd.DataFrame:
    parts = []
    for place, name in enumerate(bases.names):
        sums = ExhibitSums(("group",), place).table(totals, ["records", "annual_income", "reserve"])
        kind, year, table, size, points = np.unravel_index(sums.pop("group").to_numpy(np.int64), _SHAPE)
        keys = {
            "basis": name,
            "kind": np.array(_KINDS, object)[kind],
            "mortality": np.array([mortality.name for mortality in bases.mortalities], object)[table],
            "interest_rate": np.where(points == _CURVE, np.nan, (points - _RATE_OFFSET) / 10_000),
            "vm22": np.array(_CLASSES, object)[size],
            "issue_year": year,
        }
        parts.append(pd.DataFrame(keys).join(sums))
    return in_money(pd.concat(parts, ignore_index=True), "annual_income", "reserve")
