"""Plan a projection, and say what it reads."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date

import numpy as np

from dewitt.annuity.projection_sums import project_group
from dewitt.bases.choice import prepare_bases
from dewitt.config.dated import Config, DatedConfig
from dewitt.config.office_settings import ProjectionSettings
from dewitt.config.requests import model_points, request_for
from dewitt.config.settings import BASE_SCENARIO
from dewitt.core.calendar import NEVER, close_of
from dewitt.jobs.common.grouping import groups_of
from dewitt.jobs.common.input_changes import parts_of_basis
from dewitt.jobs.common.plan import NoDates, Plan, Reads, Run
from dewitt.jobs.common.rejects import reject_limit
from dewitt.jobs.projection import KIND
from dewitt.jobs.projection.capital import shocked_by_scenario
from dewitt.jobs.projection.job import ProjectionJob
from dewitt.jobs.projection.new_business import bases_of_sales, read_model_points
from dewitt.jobs.projection.profit import unearned_interest
from dewitt.jobs.projection.sums import MONTHS, Shape
from dewitt.records.inforce.settings import DeferredSettings
from dewitt.results.result import Result
from dewitt.sources.source import Source


def _settings(config: Config) -> ProjectionSettings:
    if settings := config.settings.projection:
        return settings
    raise NoDates(
        f'{config.name} has no [projection]. Add one, with at least experience = "{config.settings.statement_basis}".'
    )


def dates(config: Config, only: date | None) -> list[date]:
    _settings(config)
    return config.dates(only)[-1:]


def plans(run: Run, targets: Mapping[date, str]) -> list[Plan]:
    settings, [(on, target)] = _settings(run.config), targets.items()
    config = run.config.at(on)
    reserves, scenarios = settings.reserve_bases, config.settings.scenario
    shocked = shocked_by_scenario(config, settings)
    each = [
        config.bases[settings.experience],
        *config.scenarios.values(),
        *map(config.bases.__getitem__, reserves),
        *shocked,
    ]
    bases = prepare_bases(each, on, treaties=config.treaties)
    first, months = int(close_of(on)), MONTHS[settings.step]
    days = np.arange(first, min(first + 360 * (settings.years or 600) + 1, NEVER + 360), 30 * months)
    shifts = [0.0, *(scenario.interest_shift for scenario in scenarios.values())]
    shape = Shape(on, months, [BASE_SCENARIO, *scenarios], shifts, reserves, groups_of(config))
    extract, request = config.extract(on), request_for(config, bases.each, shape.groups.values(), on)
    sold = replace(
        request, settings=request.settings.model_copy(update={"deferred": deferred_for_sales(config, on)})
    )
    points = read_model_points(config, settings, sold, bases_of_sales(bases, settings))
    job = ProjectionJob(settings, bases, shape, days, points, reject_limit(config, target), bool(shocked))

    def start() -> tuple[ProjectionJob, list[Source]]:
        return job, [config.open(extract, request)]

    activity, findings = (
        f"Projecting from {on}",
        list(unearned_interest(scenarios)) if settings.profit else [],
    )
    return [Plan(KIND.name, on, target, activity, start, config.inputs, project_group, findings=findings)]


def deferred_for_sales(config: DatedConfig, on: date) -> DeferredSettings:
    """For model points: that of the sources where they all agree, and otherwise that of `[inforce]`."""
    first, *others = (each.deferred for each in config.inforce.sources_at(on).values())
    return first if all(each == first for each in others) else config.settings.inforce.deferred


def reads(config: DatedConfig, result: Result) -> Reads:
    if (settings := config.settings.projection) is None:
        return Reads()
    business, on = settings.new_business, [result.date]
    issued_by = date.max if business else result.date
    others: dict[str, object] = {business.path: model_points(config, business).kept} if business else {}
    if business:
        others["the new business's deferred pensions"] = deferred_for_sales(config, result.date)
    for scenario in config.scenarios.values():
        others |= parts_of_basis(scenario, on, issued_by)
    return Reads([settings.experience, *settings.reserves], on, on, issued_by, others)
