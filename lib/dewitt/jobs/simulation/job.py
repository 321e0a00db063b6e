"""The simulation: the book's value on each path, summed by block as the batches pass."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pandas as pd
import pyarrow as pa

from dewitt.annuity.assumptions import with_inflation
from dewitt.annuity.contracts import is_word
from dewitt.annuity.draws import Keys, keys_of, path_keys
from dewitt.annuity.parts import with_assumed_spouses
from dewitt.annuity.reserves import reserves_of
from dewitt.annuity.simulation import EXPECTED, PAID, Book, Paths, add_paths
from dewitt.bases.choice import Bases, audits_of
from dewitt.bases.trend import TrendModel
from dewitt.config.office_settings import SimulationSettings
from dewitt.core.arrays import Floats, Ints
from dewitt.core.calendar import day_number
from dewitt.core.errors import ConfigError, DataError
from dewitt.core.findings import Code, Finding, finding
from dewitt.core.money import to_cents
from dewitt.jobs.common.classify import State, classify, counts_at, findings_at
from dewitt.jobs.common.job import bases_described
from dewitt.jobs.common.rejects import RejectLimit, allowed_rejects
from dewitt.jobs.common.totals import Totals
from dewitt.jobs.simulation.distribution import TOTAL, Values, ValuesOf, distribution_tables, trends_table
from dewitt.records.inforce.batch import labels
from dewitt.records.inforce.checks import checked
from dewitt.records.layout import Layout
from dewitt.results.writing import Draft
from dewitt.sources.source import Source

MOST_VALUES = 20_000_000
"""Blocks times paths."""
_PATHS_AT_ONCE = 335
"""Enough to make light of a contract's annuitant set-up, and few enough for its survivors to stay in the cache."""


@dataclass(frozen=True)
class SimulationJob:
    by_contract: ClassVar[bool] = True
    """Dealing the contracts out is what spreads a book of one small file over every core."""
    settings: SimulationSettings
    model: TrendModel
    bases: Bases
    owners: dict[str, str]
    """The in-force column behind the entity, if there is one, and the block."""
    reject_limit: RejectLimit
    output: None = None

    def process(self, raw: pa.Table, layouts: Sequence[Layout], totals: Totals) -> None:
        layout, grid = layouts[0], self.bases.grid
        valued = classify(checked(raw, layout, self.bases.on), self.bases, totals)
        records, parts, [bases] = valued.records, valued.parts, valued.assumptions
        if not len(records):
            return
        owners = pd.MultiIndex.from_arrays([labels(records[column]) for column in self.owners.values()])
        groups, names = owners.factorize()
        self._check_blocks({*names, *(key.owner for key in totals.keys(ValuesOf))})
        reserves = reserves_of(parts, bases, grid)
        best_estimates = np.zeros(len(names), np.int64)
        np.add.at(best_estimates, groups, to_cents(reserves, records["contract_id"]))
        people = _people(with_assumed_spouses(records, layout.as_of, layout.request.settings.deferred))
        contracts = with_inflation(parts.contracts, parts.spread(bases))
        book = Book(contracts, parts.weight, parts.bounds(), bases, reserves, people, groups.astype(np.int64))
        for owner, best_estimate, cents in zip(names, best_estimates, self._on_every_path(book), strict=True):
            paid = cents[PAID if self.settings.random_deaths else EXPECTED]
            totals.add(ValuesOf(owner), Values(int(best_estimate), cents[EXPECTED], paid))

    def _check_blocks(self, owners: set[tuple[str, ...]]) -> None:
        if any(owner[-1] == TOTAL for owner in owners):
            raise DataError(
                f"A block is named {TOTAL}, which is what a simulation calls the whole book. "
                "Give it another name, with inforce.codes if need be."
            )
        if len(owners) * self.settings.paths > MOST_VALUES:
            raise ConfigError(
                f"{len(owners):,} blocks on {self.settings.paths:,} paths is over {MOST_VALUES:,} values. "
                "Choose fewer paths."
            )

    def _on_every_path(self, book: Book) -> Ints:
        """Lives of one year of birth read the same multipliers, so they are taken together."""
        order, pieces = np.argsort(book.bases["birth"]), []
        for numbers, walks in self._walks():
            keys = path_keys(self.settings.seed, np.append(0, numbers))
            multipliers, year = self.model.multipliers(walks), self.bases.on.year
            paths = Paths(multipliers, self.model.row_of_age, year, keys, self.settings.random_deaths)
            pieces.append(np.zeros((book.groups.max() + 1, 2, len(numbers)), np.int64))
            add_paths(book, order, self.bases.grid, paths, pieces[-1])
        return np.concatenate(pieces, axis=2)

    def _walks(self) -> Iterator[tuple[Ints, Floats]]:
        """The numbers of a few paths, and their trends for as long as a newborn could live."""
        years = int(self.bases.rates_of_death.last_age.max()) + 1
        for first in range(1, self.settings.paths + 1, _PATHS_AT_ONCE):
            numbers = np.arange(first, min(first + _PATHS_AT_ONCE, self.settings.paths + 1))
            yield numbers, self.model.walks(path_keys(self.settings.seed, numbers), years)

    def finish(self, totals: Totals, sources: Sequence[Source]) -> Draft:
        [source], on, model = sources, self.bases.on, self.model
        counts = counts_at(totals, on, source.name, source.rows)
        rejects, rejected = allowed_rejects(totals, on, counts[State.REJECTED], self.reject_limit)
        self._check_blocks({key.owner for key in totals.keys(ValuesOf)})
        tables = distribution_tables(totals, self.settings.paths, by_entity="entity" in self.owners)
        trends = trends_table(self._walks if self.settings.model else tuple, len(model.covariance), on.year)
        details = self.settings.model_dump(exclude={"basis"}) | {"model_note": model.note}
        return Draft(
            tables | {"trends": trends, "rejects": rejects},
            counts,
            [*rejected, *findings_at(totals, source.layouts, self.bases), *self._findings()],
            bases_described(self.bases) | details,
            audits=audits_of(self.bases),
        )

    def _findings(self) -> Iterator[Finding]:
        yield from self.model.findings()
        if not (self.settings.model or self.settings.random_deaths):
            message = "The simulation has no model and no random_deaths, so every path is the best estimate."
            yield finding(Code.NOTHING_VARIES, message)


def _people(records: pd.DataFrame) -> Keys:
    """A key for each record's annuitant and joint annuitant, which a person has on every row of the contract."""
    contracts = pd.util.hash_array(records["contract_id"].to_numpy(object), categorize=False)
    annuitant, joint = (
        keys_of(contracts, is_word(records, f"{role}sex", "F"), day_number(records[f"{role}birth_date"]))
        for role in ("", "joint_")
    )
    # Twins on one record are two people.
    return np.stack([annuitant, np.where(annuitant == joint, ~joint, joint)], axis=1)
