"""Plan a simulation, and say what it reads."""

from collections.abc import Mapping
from datetime import date

from dewitt.annuity.simulation import simulate_book
from dewitt.bases.choice import prepare_bases
from dewitt.bases.trend import NO_TREND
from dewitt.config.dated import Config, DatedConfig
from dewitt.config.office_settings import SimulationSettings
from dewitt.config.requests import request_for
from dewitt.core.errors import ConfigError
from dewitt.jobs.common.grouping import groups_of, owners_in
from dewitt.jobs.common.plan import NoDates, Plan, Reads, Run
from dewitt.jobs.common.rejects import reject_limit
from dewitt.jobs.simulation import KIND
from dewitt.jobs.simulation.job import SimulationJob
from dewitt.results.result import Result
from dewitt.sources.source import Source


def _settings(config: Config) -> SimulationSettings:
    if settings := config.settings.simulation:
        return settings
    raise NoDates(
        f'{config.name} has no [simulation]. Add one, with basis = "{config.settings.statement_basis}", and a model '
        "or random_deaths = true."
    )


def dates(config: Config, only: date | None) -> list[date]:
    _settings(config)
    return config.dates(only)[-1:]


def plans(run: Run, targets: Mapping[date, str]) -> list[Plan]:
    settings, [(on, target)] = _settings(run.config), targets.items()
    config = run.config.at(on)
    if settings.random_deaths and config.bases[settings.basis].fractional != "udd":
        raise ConfigError(
            f"{config.name}: simulation.random_deaths needs the chance of each payment, which Woolhouse's rule does "
            f'not give. In place of {settings.basis}, name a basis with fractional = "udd".'
        )
    bases, groups = prepare_bases([config.bases[settings.basis]], on), groups_of(config)
    owners = {name: groups[name] for name in owners_in(groups)}
    extract, request = config.extract(on), request_for(config, bases.each)
    job = SimulationJob(settings, config.trend or NO_TREND, bases, owners, reject_limit(config, target))

    def start() -> tuple[SimulationJob, list[Source]]:
        return job, [config.open(extract, request)]

    activity = f"Simulating {settings.paths:,} paths from {on}"
    return [Plan(KIND.name, on, target, activity, start, config.inputs, simulate_book, passes=settings.paths)]


def reads(config: DatedConfig, result: Result) -> Reads:
    if (settings := config.settings.simulation) is None:
        return Reads()
    model = config.trend or NO_TREND
    others = {
        "the setting simulation": settings.model_dump(exclude={"model"}),
        "the trend model": [each.tolist() for each in (model.ages, model.loadings, model.covariance)],
    }
    return Reads([settings.basis], [result.date], others=others)
