"""The projection: expected benefits and future reserves, summed by group as the batches pass."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pandas as pd
import pyarrow as pa

from dewitt.annuity.assumptions import Assumptions
from dewitt.annuity.parts import Parts
from dewitt.annuity.projection import Timeline
from dewitt.annuity.projection_sums import project_records
from dewitt.bases.choice import Bases, audits_of
from dewitt.config.office_settings import ProjectionSettings
from dewitt.core.arrays import Floats, Ints
from dewitt.jobs.common.classify import State, classify, counts_at, findings_at
from dewitt.jobs.common.job import bases_described
from dewitt.jobs.common.rejects import RejectLimit, allowed_rejects
from dewitt.jobs.common.totals import Totals, too_many_groups
from dewitt.jobs.projection.capital import capital_tables
from dewitt.jobs.projection.new_business import (
    ModelPoints,
    Premium,
    bases_of_sales,
    premiums_of,
    yearly_sales,
)
from dewitt.jobs.projection.profit import profit_tables
from dewitt.jobs.projection.risk import cut_short, risk_tables
from dewitt.jobs.projection.run_off import by_business_tables, run_off_tables
from dewitt.jobs.projection.sums import (
    IN_FORCE,
    NEW,
    CededByOwner,
    CededRunOff,
    GroupSums,
    RunOff,
    Shape,
    ShockedRunOff,
    retained_of,
    sums_of,
)
from dewitt.records.inforce.batch import labels
from dewitt.records.inforce.checks import checked
from dewitt.records.layout import Layout
from dewitt.results.writing import Draft
from dewitt.sources.source import Source

MOST_FIGURES = 200_000_000


@dataclass(frozen=True)
class ProjectionJob:
    by_contract: ClassVar[bool] = False
    settings: ProjectionSettings
    bases: Bases
    """The experience under each scenario, then the reserve bases, and then any of `shocked_by_scenario`."""
    shape: Shape
    days: Ints
    model_points: ModelPoints | None
    reject_limit: RejectLimit
    capital_follows_scenarios: bool = False
    output: None = None

    def process(self, raw: pa.Table, layouts: Sequence[Layout], totals: Totals) -> None:
        valued = classify(checked(raw, layouts[0], self.bases.on), self.bases, totals)
        self._add(totals, valued.records, valued.parts, valued.assumptions, valued.shares)
        # The ceded records once more, at their shares of the starting date and with no reserve bases.
        for treaty, shares in zip(self.bases.treaties, valued.shares, strict=True):
            if len(rows := np.flatnonzero(shares)):
                experience = valued.assumptions[: len(self.shape.scenarios)]
                totals.add(CededRunOff((treaty.name,)), self._run_off(valued.parts, experience, rows, shares))

    def finish(self, totals: Totals, sources: Sequence[Source]) -> Draft:
        [source], on, points, settings = sources, self.bases.on, self.model_points, self.settings
        counts = counts_at(totals, on, source.name, source.rows)
        rejects, rejected = allowed_rejects(totals, on, counts[State.REJECTED], self.reject_limit)
        premiums: list[Premium] = []
        for year in yearly_sales(points, bases_of_sales(self.bases, settings)) if points else ():
            self._add(totals, year.records, year.parts, year.assumptions, year.shares, year.weights)
            premiums += premiums_of(year, self.shape.owners) if settings.profit else []
        last_sale = max((each.day for each in premiums), default=0)
        by_group, by_business = sums_of(
            totals, self.shape, len(self.days) if settings.years else None, last_sale
        )
        tables = run_off_tables(totals, by_group, [each.name for each in self.bases.treaties])
        tables |= risk_tables(by_business)
        if points:
            tables |= by_business_tables(by_business)
        if settings.profit:
            tables |= profit_tables(by_business, settings.profit, premiums)
            retained = retained_of(by_business, totals, settings.profit.reserve)
            kept = [each._replace(amount=each.retained) for each in premiums]
            tables |= profit_tables(retained, settings.profit, kept, "retained_profit")
        if settings.capital:
            businesses = [IN_FORCE, NEW] if points else [IN_FORCE]
            shocked = totals if self.capital_follows_scenarios else None
            tables |= capital_tables(by_business, settings.capital, businesses, shocked)
        details = settings.model_dump(include={"experience", "step", "profit", "capital"}, exclude_none=True)
        details |= {"scenarios": self.shape.scenarios, "bases": self.shape.reserves}
        if settings.capital:
            details["capital"]["follows_scenarios"] = self.capital_follows_scenarios
        return Draft(
            tables | {"rejects": rejects},
            counts,
            [*rejected, *findings_at(totals, source.layouts, self.bases), *cut_short(by_business, settings)],
            bases_described(self.bases) | details,
            audits=[*audits_of(self.bases), *(points.audits if points else ())],
        )

    def _add(
        self,
        totals: Totals,
        records: pd.DataFrame,
        parts: Parts,
        bases: list[Assumptions],
        shares: Floats,
        sold: Floats | None = None,
    ) -> None:
        """`sold` weights the model points of new business, and is None for contracts in force."""
        keys = pd.DataFrame({name: labels(records[column]) for name, column in self.shape.groups.items()})
        shape, is_new = self.shape, sold is not None
        business, scenarios = NEW if is_new else IN_FORCE, len(shape.scenarios)
        reported = bases[: scenarios + len(shape.reserves)]
        figures = sum(totals[key].by_date.size for key in totals.keys(GroupSums))
        for group, rows in keys.groupby(list(keys), observed=True, sort=False).indices.items():
            key = GroupSums(group, business)
            figures -= totals[key].by_date.size
            totals.add(key, self._run_off(parts, reported, rows, sold, is_new))
            figures += totals[key].by_date.size
            if figures > MOST_FIGURES:
                raise too_many_groups()

        ceded = shares.sum(axis=0) * (1.0 if sold is None else sold)
        if self.settings.profit and len(rows := np.flatnonzero(ceded)):
            held = [*bases[:scenarios], bases[scenarios + shape.reserves.index(self.settings.profit.reserve)]]
            owners = keys[list(shape.owners)].take(rows).assign(business=business)
            by_owner = owners.groupby(["business", *shape.owners], observed=True, sort=False)
            for label, own in by_owner.indices.items():
                totals.add(CededByOwner(label), self._run_off(parts, held, rows[own], ceded, is_new))

        for scenario, shocked in enumerate(bases[len(reported) :] if len(records) else (), 1):
            run_off = self._run_off(
                parts, [bases[scenario], shocked], np.arange(len(records)), sold, is_new, 1
            )
            totals.add(ShockedRunOff((shape.scenarios[scenario], business)), run_off)

    def _run_off(
        self,
        parts: Parts,
        bases: list[Assumptions],
        rows: Ints,
        weights: Floats | None,
        new_sales: bool = False,
        scenarios: int | None = None,
    ) -> RunOff:
        """Of some `rows` of the records. The first of the `bases` are so many `scenarios`, by default all."""
        lapse_force = -np.log1p(-self.settings.lapse_before_start) / 360
        timeline = Timeline(self.days, 12 // self.shape.months, lapse_force)
        scenarios = scenarios or len(self.shape.scenarios)
        stacked = np.stack([each.take(rows) for each in bases], axis=1, dtype=bases[0].dtype)
        weights = np.ones(len(rows)) if weights is None else weights[rows]
        sums = project_records(
            parts.take(rows), stacked, scenarios, self.bases.grid, timeline, weights, new_sales
        )
        dates = np.flatnonzero(sums.by_date.any(axis=(1, 2, 3))).max(initial=0) + 1
        return RunOff(sums.by_date[:dates].copy(), sums.risk)
