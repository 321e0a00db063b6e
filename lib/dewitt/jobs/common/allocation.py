"""Share each segment's VM-22 reserve among its covered records. The job's own passes and the valuation both use it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd

from dewitt.annuity.assumptions import with_curves
from dewitt.annuity.reserves import reserves_of
from dewitt.bases.choice import Bases
from dewitt.bases.measures import Treaty, depends_on_a_life, shared_among_rows, shares_at
from dewitt.config.dated import DatedConfig
from dewitt.core.arrays import Floats, Ints, Mask
from dewitt.core.errors import DataError
from dewitt.core.money import to_cents
from dewitt.finance.curve import Curve
from dewitt.finance.months import curve_from_rates
from dewitt.jobs.common.classify import Valued
from dewitt.jobs.common.outgo import Owner, name_of, rows_by_owner
from dewitt.jobs.common.surrender import floors_of
from dewitt.records.inforce.batch import InforceBatch
from dewitt.results.result import Result


class Sharing(NamedTuple):
    """How one segment's reserve is shared. A record's share is its minimum times one of the factors."""

    curve: Curve
    """Of its earned rates."""
    life_factor: float = 1.0
    """For a record that depends on a living person."""
    certain_factor: float = 1.0


@dataclass(frozen=True)
class Allocation:
    """It travels to every task. Its columns are those of `request_for(..., covered=True)`."""

    cover: Treaty
    owners: tuple[str | None, str | None]
    """The in-force columns of the entity and the segment."""
    formulaic: str
    experience: str
    is_excluded: bool
    """If so, each record keeps its formulaic reserve."""
    segments: Mapping[Owner, Sharing] = field(default_factory=dict)

    def covers(self, records: pd.DataFrame, on: date) -> Mask:
        return np.asarray(shares_at([self.cover], records, on)[0] > 0)


def allocation_of(config: DatedConfig, result: Result | None = None) -> Allocation:
    """With no published result it has no segments, and so can give no covered record its share."""
    settings, segments = config.settings, {}
    assert settings.vm22 and config.cover
    if result:
        rates = result.table("earned_rates").groupby(["entity", "segment"])["rate"]
        for row in result.table("allocation").to_dict("records"):
            curve = curve_from_rates(rates.get_group(owner := (row["entity"], row["segment"])).to_numpy())
            segments[owner] = Sharing(curve, row["life_factor"], row["certain_factor"])
    vm22, owners = settings.vm22, (settings.entity, settings.segment)
    return Allocation(
        config.cover, owners, vm22.formulaic, vm22.experience, vm22.method == "excluded", segments
    )


class Shares(NamedTuple):
    """Of one segment's covered records in a batch."""

    rows: Ints
    """Their places among the valued records."""
    present_value: Floats
    surrender_value: Floats
    on_a_life: Mask
    sharing: Sharing

    @property
    def minimum(self) -> Floats:
        return np.maximum(self.present_value, self.surrender_value)

    @property
    def factor(self) -> Floats:
        return np.where(self.on_a_life, self.sharing.life_factor, self.sharing.certain_factor)

    @property
    def cents(self) -> Ints:
        return to_cents(np.maximum(self.factor * self.minimum, self.surrender_value))


def shares_of(
    allocation: Allocation, batch: InforceBatch, valued: Valued, bases: Bases, formulaic: Ints
) -> dict[Owner, Shares]:
    """`bases` include the experience, and `formulaic` has each valued record's cents on that basis.

    It is empty under `excluded`. It flags the surrender values that are in doubt.
    """
    covered = allocation.covers(valued.records, bases.on)
    if allocation.is_excluded or not covered.any():
        return {}
    floors, found = surrender_values(batch, valued, formulaic) / 100, {}
    experience = valued.assumptions[bases.names.index(allocation.experience)]
    for owner, rows in rows_by_owner(valued.records, allocation.owners, covered).items():
        if (sharing := allocation.segments.get(owner)) is None:
            raise DataError(
                f"{name_of(owner)} has contract {valued.records['contract_id'].iloc[rows[0]]}, which VM-22 covers, "
                f"and no VM-22 reserve at {bases.on}. Give that date's holdings and scenarios, and run dewitt vm22."
            )
        parts, on_its_curve = valued.parts.take(rows), experience.take(rows)
        on_its_curve["rate"], on_its_curve["curve"] = np.nan, 0
        values = reserves_of(parts, on_its_curve, with_curves(bases.rates_of_death, [sharing.curve]))
        found[owner] = Shares(rows, values, floors[rows], depends_on_a_life(parts), sharing)
    return found


def surrender_values(batch: InforceBatch, valued: Valued, formulaic: Ints) -> Ints:
    """Each valued record's cents. One that is stated for a whole contract is shared by its rows' `formulaic` cents."""
    order, cents, firsts = floors_of(batch, valued.records.index.to_numpy())
    if firsts is not None and batch.layout.request.settings.surrender_value_per == "contract":
        cents = shared_among_rows(cents[firsts], np.zeros_like(cents), formulaic[order], firsts)
    return cents[np.argsort(order)]
