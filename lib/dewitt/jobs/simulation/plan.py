"""The simulation as a kind of job."""

from datetime import date

from dewitt.annuity.simulation import simulate_book
from dewitt.bases.choice import prepare_bases
from dewitt.bases.trend import NO_TREND
from dewitt.config.loading import Config
from dewitt.core.errors import ConfigError
from dewitt.jobs.common.grouping import groups_of, owners_in
from dewitt.jobs.common.job import Plan, targets_of
from dewitt.jobs.common.rejects import reject_limit
from dewitt.jobs.simulation.job import SimulationJob
from dewitt.sources.source import Source

JOB = "simulation"


def plan_simulation(config: Config, only: date | None, overwrite: bool) -> list[Plan]:
    settings = config.settings.simulation
    if settings is None:
        raise ConfigError(
            f'{config.name} has no [simulation]. Add one, with basis = "{next(iter(config.bases))}", and a model '
            "or random_deaths = true."
        )
    [(on, target)] = targets_of(config, JOB, config.dates(only)[-1:], overwrite).items()
    bases, groups = prepare_bases([config.bases[settings.basis]], on), groups_of(config)
    owners = {name: groups[name] for name in owners_in(groups)}
    extract, request = config.extract(on), config.request(bases.each)
    job = SimulationJob(settings, config.trend or NO_TREND, bases, owners, reject_limit(config, target))

    def start() -> tuple[SimulationJob, list[Source]]:
        return job, [config.open(extract, request)]

    activity = f"Simulating {settings.paths:,} paths from {on}"
    return [Plan(JOB, on, target, activity, start, config.inputs, simulate_book, passes=settings.paths)]
