"""The projection as a kind of job."""

from dataclasses import replace
from datetime import date

import numpy as np

from dewitt.annuity.projection_sums import project_group
from dewitt.bases.choice import prepare_bases
from dewitt.config.loading import Config
from dewitt.config.settings import BASE_SCENARIO
from dewitt.core.calendar import NEVER, close_of
from dewitt.core.errors import ConfigError
from dewitt.jobs.common.grouping import groups_of
from dewitt.jobs.common.job import Plan, targets_of
from dewitt.jobs.common.rejects import reject_limit
from dewitt.jobs.projection.job import ProjectionJob
from dewitt.jobs.projection.new_business import (
    read_model_points,
)
from dewitt.jobs.projection.sums import MONTHS, Shape
from dewitt.sources.source import Source

JOB = "projection"


def plan_projection(config: Config, only: date | None, overwrite: bool) -> list[Plan]:
    settings = config.settings.projection
    if settings is None:
        raise ConfigError(
            f"{config.name} has no [projection]. Add one, with at least experience = "
            f'"{next(iter(config.bases))}".'
        )
    [(on, target)] = targets_of(config, JOB, config.dates(only)[-1:], overwrite).items()
    reserves, scenarios = settings.reserve_bases, config.settings.scenario
    each = [
        config.bases[settings.experience],
        *config.scenarios.values(),
        *map(config.bases.__getitem__, reserves),
    ]
    bases = prepare_bases(each, on, treaties=config.treaties)
    first, months = int(close_of(on)), MONTHS[settings.step]
    days = np.arange(first, min(first + 360 * (settings.years or 600) + 1, NEVER + 360), 30 * months)
    shifts = [0.0, *(scenario.interest_shift for scenario in scenarios.values())]
    shape = Shape(on, months, [BASE_SCENARIO, *scenarios], shifts, reserves, groups_of(config))
    extract, request = config.extract(on), config.request(bases.each, shape.groups.values(), on)
    points = read_model_points(config, settings, request, replace(bases, treaties=()))
    job = ProjectionJob(settings, bases, shape, days, points, reject_limit(config, target))

    def start() -> tuple[ProjectionJob, list[Source]]:
        return job, [config.open(extract, request)]

    return [Plan(JOB, on, target, f"Projecting from {on}", start, config.inputs, project_group)]
