"""From the opening as it was published to today's basis: first the corrected extract, and then each assumption."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd

from dewitt.annuity.parts import Deferred, parts_at, with_assumed_spouses
from dewitt.annuity.reserves import reserves_of
from dewitt.bases.basis import Basis
from dewitt.bases.choice import Bases, assumptions_of, choose, prepare_bases
from dewitt.bases.curves import Curves
from dewitt.bases.rating import Rating, rating_for
from dewitt.bases.rules import Rules
from dewitt.config.dated import DatedConfig
from dewitt.core.arrays import Ints
from dewitt.core.money import to_cents
from dewitt.files.changes import Keys, sections_of
from dewitt.files.columns import Column
from dewitt.files.toml import spelt
from dewitt.jobs.common.classify import Valued
from dewitt.jobs.common.input_changes import is_same_basis
from dewitt.jobs.rollforward.reasons import reasons_for
from dewitt.records.inforce.batch import InforceBatch
from dewitt.records.inforce.checks import checked
from dewitt.records.inforce.settings import InforceSettings


@dataclass(frozen=True)
class Rebasing:
    """For the bases that have changed since the opening was published."""

    published: Bases
    with_mortality: Bases
    """The published bases with today's mortality, and then with today's interest as well."""
    with_interest: Bases
    inforce: InforceSettings
    """As it was published, for each source's deferred pensions. So is the `rating`."""
    rating: Rating | None
    changes: dict[str, dict[str, tuple[str, str]]]
    """For the manifest: by basis and step, what it was and what it is."""
    reasons: dict[str, dict[str, str]]
    """By basis and step, those that the config's changes give."""


def rebasing_from(then: DatedConfig, today: DatedConfig, opening: date, closing: date) -> Rebasing | None:
    """An improvement shift starts again in each new year, which is a change of mortality."""
    inforce, sources = then.settings.inforce, today.settings.inforce.sources_at(opening)
    assumed = [(inforce.of(name).deferred, each.deferred) for name, each in sources.items()]
    deferrals = [
        (old.model_dump(mode="json"), new.model_dump(mode="json")) for old, new in assumed if old != new
    ]
    pairs = [
        (old, new)
        for name, new in today.bases.items()
        if (old := then.bases.get(name))
        and (
            not is_same_basis(old, new, opening)
            or deferrals
            or (new.shocks.improvement_shift and opening.year != closing.year)
        )
    ]
    if not pairs:
        return None
    published, with_mortality, with_interest, changes = [old for old, _ in pairs], [], [], {}
    for old, new in pairs:
        first = _taking(old, new, "mortality", "mortality_multiplier", "improvement_shift")
        with_mortality.append(replace(first, tables=new.tables))
        with_interest.append(_taking(with_mortality[-1], new, "interest", "interest_shift"))
        was, now = _described(old), _described(new)
        tables = _mortality_sections(then, today, old.tables.keys() & new.tables.keys())
        for step, sections in (("mortality", tables), ("other", deferrals)):
            was[step] += _keys_that_differ(sections)
            now[step] += _keys_that_differ([pair[::-1] for pair in sections])
        changes[old.name] = {step: (was[step], now[step]) for step in was}
    return Rebasing(
        prepare_bases(published, opening),
        prepare_bases(with_mortality, opening, closing.year),
        prepare_bases(with_interest, opening, closing.year),
        inforce,
        rating_for(list(then.bases.values()), published, ()),
        changes,
        {name: reasons_for(today, name, opening, closing) for name in changes},
    )


def _taking(old: Basis, new: Basis, source: str, *shocks: str) -> Basis:
    taken = old.shocks.model_copy(update={name: getattr(new.shocks, name) for name in shocks})
    return replace(old, shocks=taken, **{source: getattr(new, source)})


def _described(basis: Basis) -> dict[str, str]:
    """Each step of a change in a few words, for Exhibit 5A."""

    def source(chosen: str | float | Rules | Curves | Column) -> str:
        if isinstance(chosen, Rules | Curves):
            return chosen.file
        if isinstance(chosen, Column):
            return f"the column {chosen.name}"
        return chosen if isinstance(chosen, str) else f"{100 * chosen:g}%"

    def shifted(shift: float) -> str:
        return f", shifted by {100 * shift:g}%" if shift else ""

    shocks, other = basis.shocks, f"age {basis.age_basis}, {basis.fractional}"
    times = f" times {shocks.mortality_multiplier:g}" if shocks.mortality_multiplier != 1 else ""
    if basis.inflation is not None:
        other += f", inflation {100 * (basis.inflation + shocks.inflation_shift):g}%"
    return {
        "mortality": source(basis.mortality) + times + shifted(shocks.improvement_shift),
        "interest": source(basis.interest) + shifted(shocks.interest_shift),
        "other": other,
    }


def _mortality_sections(
    then: DatedConfig, today: DatedConfig, used: Collection[str]
) -> list[tuple[Keys, Keys]]:
    old, new = (sections_of(each.settings.given) for each in (then, today))
    return [
        (old[name], new[name])
        for name in old
        if name in new and name[0] == "mortality" and name[1].lower() in used
    ]


def _keys_that_differ(pairs: Sequence[tuple[Keys, Keys]]) -> str:
    """The keys of the first section of each pair, as far as the second has other values."""
    words = [
        f", no {key}" if ours.get(key) is None else f", {key} = {spelt(ours[key])}"
        for ours, theirs in pairs
        for key in sorted({*ours, *theirs})
        if ours.get(key) != theirs.get(key)
    ]
    return "".join(dict.fromkeys(words))


def reserves_by_step(
    rebasing: Rebasing, batch: InforceBatch, opened: Valued
) -> dict[str, list[np.ma.MaskedArray]]:
    """By basis, the opening records' cents on each of the three."""
    records, deferred = opened.records, rebasing.inforce.of(batch.layout.request.source).deferred
    steps = [
        reserves_on(rebasing.published, batch, _as_rated_then(rebasing, batch, records), deferred),
        *(
            reserves_on(each, batch, records, deferred)
            for each in (rebasing.with_mortality, rebasing.with_interest)
        ),
    ]
    return {name: [step[name] for step in steps] for name in rebasing.published.names}


def reserves_on(
    bases: Bases, batch: InforceBatch, records: pd.DataFrame, deferred: Deferred
) -> dict[str, np.ma.MaskedArray]:
    """By basis, the records' cents. They are masked where no rule matches."""
    choices, complete = choose(batch, records, bases, needed=np.zeros(len(records), bool))
    kept, as_of, found = np.flatnonzero(complete), batch.layout.as_of, {}
    valued = records.take(kept)
    parts, lives = parts_at(valued, bases.on, as_of, deferred), with_assumed_spouses(valued, as_of, deferred)
    assumptions = assumptions_of(lives, bases, [choice.take(kept) for choice in choices])
    for name, rows in zip(bases.names, assumptions, strict=True):
        cents = np.zeros(len(records), np.int64)
        cents[kept] = to_cents(reserves_of(parts, rows, bases.grid), valued["contract_id"])
        found[name] = np.ma.masked_array(cents, ~complete)
    return found


def steps_to(today: Ints, earlier: Sequence[np.ma.MaskedArray]) -> Ints:
    """A row of cents for each step, and today's last. A record with no rule at a step takes the next one's."""
    steps = [today]
    for cents in reversed(earlier):
        steps.insert(0, np.where(cents.mask, steps[0], cents.data))
    return np.array(steps)


def _as_rated_then(rebasing: Rebasing, batch: InforceBatch, records: pd.DataFrame) -> pd.DataFrame:
    """A new table may give a life another rated age, and so another bucket. That is part of the change of mortality."""
    if rebasing.rating is None or not (records["extra_deaths"] > 0).any():
        return records
    layout = replace(batch.layout, request=replace(batch.layout.request, rating=rebasing.rating))
    buckets = checked(batch.raw, layout, rebasing.published.on).records["rate_bucket"]
    return records.assign(rate_bucket=buckets)
