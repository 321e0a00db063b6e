"""The projection: expected benefits and future reserves, summed inside the UDF."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd
from pyspark.sql import SparkSession

from dewitt.annuity.assumptions import Assumptions
from dewitt.annuity.calendar import NEVER, close_of
from dewitt.annuity.contracts import Contracts
from dewitt.annuity.projection import RESERVES, furthest_day, project_groups
from dewitt.config.assignment import Bases, prepare_bases
from dewitt.config.loading import Config
from dewitt.config.settings import BASE_SCENARIO, ProjectionSettings
from dewitt.errors import ConfigError
from dewitt.inforce.batch import labels
from dewitt.inforce.checks import checked
from dewitt.inforce.extracts import Extract
from dewitt.inforce.layout import Layout, Request
from dewitt.inforce.reader import open_extract
from dewitt.results.result import Result
from dewitt.results.writing import Draft
from dewitt.runs.job import allowed_rejects, bases_described, log, publish_dates
from dewitt.runs.new_business import Sales, yearly_sales
from dewitt.runs.run_off import MONTHS, Shape, run_off_tables
from dewitt.runs.screening import counts_at, screen, screening_warnings
from dewitt.runs.sweep import sweep
from dewitt.runs.tally import MOST_FIGURES, Tally, too_many_groups
from dewitt.runs.value import groups_of
from dewitt.storage.locations import join

JOB = "projection"


@dataclass(frozen=True)
class Plan:
    bases: Bases
    """The experience under each scenario, and then the reserve bases."""
    shape: Shape
    days: np.ndarray
    lapse: float
    layout: Layout | None = None


def run_projection(config: Config, only: date | None, overwrite: bool) -> Iterator[Result]:
    settings = config.settings.projection
    if settings is None:
        raise ConfigError(
            f"{config.name} has no [projection]. Add one, with at least experience = "
            f'"{next(iter(config.bases))}".'
        )

    def prepare(on: date) -> tuple[Extract, Plan, Request, list[Sales]]:
        plan = _plan(config, settings, on)
        request = config.request(plan.bases.each, plan.shape.groups.values())
        return config.extract(on), plan, request, list(yearly_sales(config, settings, request, plan.bases))

    def work(spark: SparkSession, prepared: tuple[Extract, Plan, Request, list[Sales]], _: str) -> Draft:
        extract, plan, request, sales = prepared
        on = plan.bases.on
        log.info(f"Reading {extract.name}")
        source = open_extract(spark, extract, request, config.deaths).with_duplicates()
        log.info(f"Projecting from {on}")
        tally = sweep(source.frame, project_batch, replace(plan, layout=source.layout))
        counts = counts_at(tally, on, source, source.rows)
        rejects, rejected = allowed_rejects(
            tally, on, config.settings.max_rejects, join(config.output, JOB, on)
        )
        for year in sales:
            _add(tally, plan, year.records, year.contracts, year.assumptions, year.weights)
        tables = run_off_tables(tally.arrays(), plan.shape, len(plan.days) if settings.years else None) | {
            "rejects": rejects
        }
        details = {
            "experience": settings.experience,
            "step": settings.step,
            "scenarios": plan.shape.scenarios,
            "bases": plan.shape.reserves,
        }
        return Draft(
            tables,
            counts,
            rejected + screening_warnings(tally, source, plan.bases),
            [extract],
            bases_described(plan.bases) | details,
        )

    return publish_dates(config, JOB, config.dates(only)[-1:], overwrite, prepare, work)


def _plan(config: Config, settings: ProjectionSettings, on: date) -> Plan:
    experience, scenarios = config.bases[settings.experience], config.settings.scenario
    reserves = settings.reserves or [settings.experience]
    shocked = [
        experience.shocked(f"{experience.name} under {name}", shocks) for name, shocks in scenarios.items()
    ]
    bases = prepare_bases([experience, *shocked, *(config.bases[name] for name in reserves)], on)
    start = int(close_of(on))
    days = np.arange(
        start, min(start + 360 * (settings.years or 600) + 1, NEVER + 360), 30 * MONTHS[settings.step]
    )
    shape = Shape(on, MONTHS[settings.step], [BASE_SCENARIO, *scenarios], reserves, groups_of(config))
    return Plan(bases, shape, days, settings.lapse_before_start)


def project_batch(raw: pd.DataFrame, plan: Plan, tally: Tally) -> None:
    assert plan.layout
    live = screen(checked(raw, plan.layout, plan.bases.on), plan.bases, tally)
    _add(tally, plan, live.records, live.contracts, live.assumptions)


def _add(
    tally: Tally,
    plan: Plan,
    records: pd.DataFrame,
    contracts: Contracts,
    assumptions: list[Assumptions],
    sold: np.ndarray | None = None,
) -> None:
    """`sold` weights the model points of new business, and is None for contracts in force."""
    if not len(records):
        return
    grid, scenarios = plan.bases.grid, len(plan.shape.scenarios)
    keys = pd.DataFrame({name: labels(records[column]) for name, column in plan.shape.groups.items()})
    numbers = keys.groupby(list(keys), observed=True, sort=False).ngroup().to_numpy()
    groups = keys.iloc[np.unique(numbers, return_index=True)[1]]
    days = plan.days[: np.searchsorted(plan.days, furthest_day(contracts, assumptions[0], grid)) + 1]
    if 2 * len(groups) * scenarios * len(days) * (RESERVES + len(plan.shape.reserves)) > MOST_FIGURES:
        raise too_many_groups()
    rows = np.stack(assumptions, dtype=assumptions[0].dtype)
    weights = np.ones(len(records)) if sold is None else sold
    totals = project_groups(
        contracts,
        rows[:scenarios],
        rows[scenarios:],
        grid,
        days,
        12 // plan.shape.months,
        plan.lapse,
        numbers,
        sold is not None,
        weights,
    )
    for group, by_scenario in zip(groups.itertuples(index=False, name=None), totals, strict=True):
        by_date = by_scenario.swapaxes(0, 1)
        tally.add_array(group, by_date[: np.flatnonzero(by_date.any(axis=(1, 2, 3))).max(initial=0) + 1])
