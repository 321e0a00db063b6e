"""The study as a kind of job."""

from dataclasses import replace
from datetime import date

from dewitt.annuity.exposure import split_exposure
from dewitt.bases.choice import prepare_bases
from dewitt.config.loading import Config
from dewitt.core.errors import ConfigError
from dewitt.jobs.common.job import Plan, targets_of
from dewitt.jobs.common.rejects import reject_limit
from dewitt.jobs.study.job import StudyJob
from dewitt.jobs.study.observation import (
    BY_TIME,
    Study,
)
from dewitt.sources.inforce import Extract
from dewitt.sources.source import Source

JOB = "study"


def plan_study(config: Config, only: date | None, overwrite: bool) -> list[Plan]:
    """A date before the study's own end cuts it short there."""
    settings = config.settings.study
    if settings is None:
        raise ConfigError(f"{config.name} has no [study]. Add one, with its from and to dates.")
    if only and only < settings.opens:
        raise ConfigError(f"{only} is before study.from, which is {settings.opens}. Give a later date.")
    [(to, target)] = targets_of(config, JOB, [min(settings.to, only or settings.to)], overwrite).items()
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

    return [Plan(JOB, to, target, f"Studying {settings.opens} to {to}", start, config.inputs, split_exposure)]


def _extracts(config: Config, opens: date, to: date) -> list[Extract]:
    """From the last one before the study opens. Those after its end count too: they have the late deaths."""
    dates = config.inforce.dates() or config.settings.valuation_dates[-1:]
    first = max((day for day in dates if day < opens), default=dates[0])
    extracts = [config.extract(day) for day in dates if day >= first]
    if extracts[-1].as_of < to:
        raise ConfigError(
            f"The study runs to {to}, and the last extract is of {extracts[-1].as_of}, so later deaths "
            "cannot be known. End study.to by then."
        )
    return extracts
