"""Plan a study, and say what it reads."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from datetime import date
from functools import reduce

from dewitt.annuity.exposure import split_exposure
from dewitt.bases.choice import prepare_bases
from dewitt.config.dated import Config, DatedConfig
from dewitt.config.office_settings import StudySettings
from dewitt.config.requests import request_for
from dewitt.core.errors import ConfigError
from dewitt.jobs.common.plan import NoDates, Plan, Reads, Run
from dewitt.jobs.common.rejects import reject_limit
from dewitt.jobs.study import KIND
from dewitt.jobs.study.gaps import filed_in_period
from dewitt.jobs.study.job import StudyJob
from dewitt.jobs.study.observation import BY_TIME, Study
from dewitt.records.inforce.deaths import FiledDeaths
from dewitt.results.result import Result
from dewitt.sources.book import Book
from dewitt.sources.deaths import Deaths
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


def _bases(config: DatedConfig) -> list[str]:
    """By default, all that have a mortality of their own."""
    return _settings(config).bases or [name for name in config.bases if name not in config.vm22_bases]


def plans(run: Run, targets: Mapping[date, str]) -> list[Plan]:
    settings, [(to, target)] = _settings(run.config), targets.items()
    config = run.config.at(to)
    extracts = _extracts(config, settings.opens, to)
    chosen = [replace(config.bases[name], interest=0.0, inflation=0.0) for name in _bases(config)]
    always = Study(prepare_bases(chosen, to), settings.opens, [], config.settings.entity)
    study = replace(
        always, groups=(groups := [name for name in settings.group_by if name not in always.keys])
    )
    labels, readers = [name for name in groups if name not in BY_TIME], _readers(config, list(extracts))
    filed = readers[0].files_of_deaths
    by_end = sum(day <= to for day in extracts)
    study = replace(study, filed=filed_in_period(filed, settings.opens, to), extracts_by_end=by_end)
    job = StudyJob(study, settings.confidence, reject_limit(config, target))

    def start() -> tuple[StudyJob, list[Source]]:
        request = request_for(config, chosen, labels)
        return job, [
            reader.open(extract, replace(request, settings=reader.settings.inforce))
            for reader, extract in zip(readers, extracts.values(), strict=True)
        ]

    return [
        Plan(
            KIND.name, to, target, f"Studying {settings.opens} to {to}", start, config.inputs, split_exposure
        )
    ]


def reads(config: DatedConfig, result: Result) -> Reads:
    """A later `study.to` leaves alone a study that was cut short."""
    if (settings := config.settings.study) is None:
        return Reads()
    as_run = settings.model_dump() | {"to": min(settings.to, result.date)}
    return Reads(_bases(config), others={"the setting study": as_run})


def _extracts(config: Config, opens: date, to: date) -> dict[date, Book]:
    """From the last one before the study opens. Those after its end count too: they have the late deaths."""
    days = config.inforce.dates()
    first = max((day for day in days if day < opens), default=days[0])
    extracts = {day: config.extract(day) for day in days if day >= first}
    if (last := min(extracts[days[-1]].dates.values())) < to:
        raise ConfigError(
            f"The study runs to {to}, and the last extract is of {last}, so later deaths "
            "cannot be known. End study.to by then."
        )
    return extracts


def _readers(config: Config, days: Sequence[date]) -> list[DatedConfig]:
    """Each extract is read as at its own date. It also takes the deaths in any later file of deaths.

    Only the records that later extracts lack are taken from it. They may have moved, so every source's file counts.
    """
    readers = [config.at(days[-1])]
    files = dict.fromkeys(readers[0].files_of_deaths)
    for own in map(config.at, reversed(days[:-1])):
        files |= dict.fromkeys(own.files_of_deaths)
        deaths = {name: _joined(each, readers[0].deaths_of(name), files) for name, each in own.deaths.items()}
        readers.insert(0, replace(own, deaths=deaths))
    return readers


def _joined(own: Deaths | None, later: Deaths | None, files: Collection[FiledDeaths]) -> Deaths | None:
    """The source's later file prevails over its earlier one, and both over those of other sources."""
    if not files:
        return None
    ours = [each.filed for each in (own, later) if each]
    filed = reduce(FiledDeaths.under, [*(each for each in reversed([*files]) if each not in ours), *ours])
    near = {key: name for each in ours for key, name in each.near.items()}
    if len(files) > 1 or not ours:  # another source's ids may well be nearly the same
        filed = replace(filed, near=near)
    return replace(own or later or Deaths(filed, [], b""), filed=filed)
