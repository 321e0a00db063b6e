"""From the opening as it was published to today's basis: first the corrected extract, and then each assumption."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd

from dewitt.annuity.parts import parts_at, with_assumed_spouses
from dewitt.annuity.reserves import reserves_of
from dewitt.bases.basis import Basis
from dewitt.bases.choice import Bases, assumptions_of, choose, prepare_bases
from dewitt.bases.curves import Curves
from dewitt.bases.rating import Rating, rating_for
from dewitt.bases.rules import Rules
from dewitt.config.loading import Config
from dewitt.core.arrays import Ints
from dewitt.core.money import to_cents
from dewitt.jobs.common.classify import Valued
from dewitt.jobs.common.input_changes import is_same_basis
from dewitt.records.batch import Batch
from dewitt.records.checks import checked
from dewitt.records.columns import Column
from dewitt.records.settings import DeferredSettings


@dataclass(frozen=True)
class Rebasing:
    """For the bases that have changed since the opening was published."""

    published: Bases
    with_mortality: Bases
    """The published bases with today's mortality, and then with today's interest as well."""
    with_interest: Bases
    deferred: DeferredSettings
    """As it was published, as is the next."""
    rating: Rating | None
    changes: dict[str, dict[str, tuple[str, str]]]
    """For the manifest: by basis and step, what it was and what it is."""


def rebasing_from(then: Config, today: Config, opening: date, closing: date) -> Rebasing | None:
    """An improvement shift starts again in each new year, which is a change of mortality."""
    deferred = then.settings.inforce.deferred
    pairs = [
        (old, new)
        for name, new in today.bases.items()
        if (old := then.bases.get(name))
        and (
            not is_same_basis(old, new, opening)
            or deferred != today.settings.inforce.deferred
            or (new.shocks.improvement_shift and opening.year != closing.year)
        )
    ]
    if not pairs:
        return None
    first = [
        _taking(old, new, "mortality", "mortality_multiplier", "improvement_shift") for old, new in pairs
    ]
    first = [replace(each, tables=new.tables) for each, (_, new) in zip(first, pairs, strict=True)]
    second = [
        _taking(each, new, "interest", "interest_shift") for each, (_, new) in zip(first, pairs, strict=True)
    ]
    return Rebasing(
        prepare_bases([old for old, _ in pairs], opening),
        prepare_bases(first, opening, closing.year),
        prepare_bases(second, opening, closing.year),
        deferred,
        rating_for(list(then.bases.values()), [old for old, _ in pairs], ()),
        {
            old.name: dict(
                zip(
                    ("mortality", "interest", "other"),
                    zip(_steps(old), _steps(new), strict=True),
                    strict=True,
                )
            )
            for old, new in pairs
        },
    )


def _taking(old: Basis, new: Basis, source: str, *shocks: str) -> Basis:
    taken = old.shocks.model_copy(update={name: getattr(new.shocks, name) for name in shocks})
    return replace(old, shocks=taken, **{source: getattr(new, source)})


def _steps(basis: Basis) -> Iterator[str]:
    """In a few words, for Exhibit 5A."""
    for source, shift in (
        (basis.mortality, basis.shocks.improvement_shift),
        (basis.interest, basis.shocks.interest_shift),
    ):
        if isinstance(source, Rules | Curves):
            words = source.file
        else:
            words = (
                f"the column {source.name}"
                if isinstance(source, Column)
                else source
                if isinstance(source, str)
                else f"{100 * source:g}%"
            )
        if source is basis.mortality and basis.shocks.mortality_multiplier != 1:
            words += f" times {basis.shocks.mortality_multiplier:g}"
        yield words + (f", shifted by {100 * shift:g}%" if shift else "")
    inflation = (
        ""
        if basis.inflation is None
        else f", inflation {100 * (basis.inflation + basis.shocks.inflation_shift):g}%"
    )
    yield f"age {basis.age_basis}, {basis.fractional}{inflation}"


def reserves_by_step(rebasing: Rebasing, batch: Batch, opened: Valued) -> dict[str, list[np.ma.MaskedArray]]:
    """By basis, the opening records' cents on each of the three. They are masked where no published rule matches."""
    records, as_of = opened.records, batch.layout.as_of
    parts = parts_at(records, rebasing.published.on, as_of, rebasing.deferred)
    lives = with_assumed_spouses(records, as_of, rebasing.deferred)
    found: dict[str, list[np.ma.MaskedArray]] = {name: [] for name in rebasing.published.names}
    for bases in (rebasing.published, rebasing.with_mortality, rebasing.with_interest):
        own = _as_rated_then(rebasing, batch, records) if bases is rebasing.published else records
        choices, complete = choose(batch, own, bases, needed=np.zeros(len(records), bool))
        kept = np.flatnonzero(complete)
        assumptions = assumptions_of(lives.take(kept), bases, [choice.take(kept) for choice in choices])
        for name, rows in zip(bases.names, assumptions, strict=True):
            cents: Ints = np.zeros(len(records), np.int64)
            cents[kept] = to_cents(
                reserves_of(parts.take(kept), rows, bases.grid), records["contract_id"].take(kept)
            )
            found[name].append(np.ma.masked_array(cents, ~complete))
    return found


def _as_rated_then(rebasing: Rebasing, batch: Batch, records: pd.DataFrame) -> pd.DataFrame:
    """A new table may give a life another rated age, and so another bucket. That is part of the change of mortality."""
    if rebasing.rating is None or not (records["extra_deaths"] > 0).any():
        return records
    layout = replace(batch.layout, request=replace(batch.layout.request, rating=rebasing.rating))
    return records.assign(
        rate_bucket=checked(batch.raw, layout, rebasing.published.on).records["rate_bucket"]
    )
