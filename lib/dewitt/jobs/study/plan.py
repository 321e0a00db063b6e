"""Plan a study, and say what it reads."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date

from dewitt.annuity.exposure import split_exposure
from dewitt.bases.choice import prepare_bases
from dewitt.config.loading import Config
from dewitt.config.office_settings import StudySettings
from dewitt.core.errors import ConfigError
from dewitt.jobs.common.plan import NoDates, Plan, Reads, Run
from dewitt.jobs.common.rejects import reject_limit
from dewitt.jobs.study import KIND
from dewitt.jobs.study.job import StudyJob
from dewitt.jobs.study.observation import BY_TIME, Study
from dewitt.results.result import Result
from dewitt.sources.inforce import Extract
from dewitt.sources.source import Source


def _settings(config: Config) -> StudySettings:
    if settings := config.settings.study:
        return settings
    raise NoDates(f"{config.name} has no [study]. Add one, with its from and to dates.")


def dates(config: Config, only: date | None) -> list[date]:
    """A date before the study's end cuts it short there."""
    settings = _settings(config)
    if only and only < settings.opens:
        raise NoDates(f"{only} is before study.from, which is {settings.opens}. Give a later date.")
    return [min(settings.to, only or settings.to)]


def plans(run: Run, targets: Mapping[date, str]) -> list[Plan]:
    config, settings, [(to, target)] = run.config, _settings(run.config), targets.items()
    extracts = _extracts(config, settings.opens, to)
    chosen = [
        replace(config.bases[name], interest=0.0, inflation=0.0) for name in settings.bases or config.bases
    ]
    always = Study(prepare_bases(chosen, to), settings.opens, [], config.settings.entity)
    study = replace(
        always, groups=(groups := [name for name in settings.group_by if name not in always.keys])
    )
    job = StudyJob(study, settings.confidence, reject_limit(config, target))
    request = config.request(chosen, [name for name in groups if name not in BY_TIME])

    def start() -> tuple[StudyJob, list[Source]]:
        return job, [config.open(extract, request) for extract in extracts]

    return [
        Plan(
            KIND.name, to, target, f"Studying {settings.opens} to {to}", start, config.inputs, split_exposure
        )
    ]


def reads(config: Config, result: Result) -> Reads:
    """A later `study.to` leaves alone a study that was cut short."""
    if (settings := config.settings.study) is None:
        return Reads()
    as_run = settings.model_dump() | {"to": min(settings.to, result.date)}
    return Reads(settings.bases or config.bases, others={"the setting study": as_run})


def _extracts(config: Config, opens: date, to: date) -> list[Extract]:
    """From the last one before the study opens. Those after its end count too: they have the late deaths."""
    days = config.inforce.dates() or config.settings.valuation_dates[-1:]
    first = max((day for day in days if day < opens), default=days[0])
    extracts = [config.extract(day) for day in days if day >= first]
    if extracts[-1].as_of < to:
        raise ConfigError(
            f"The study runs to {to}, and the last extract is of {extracts[-1].as_of}, so later deaths "
            "cannot be known. End study.to by then."
        )
    return extracts
