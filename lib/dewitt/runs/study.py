"""The experience study: exposure, deaths and expected deaths, over every extract of the period."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date

from pyspark.sql import SparkSession

from dewitt.config.assignment import Bases, prepare_bases
from dewitt.config.loading import Config
from dewitt.config.settings import StudySettings
from dewitt.errors import ConfigError, counted
from dewitt.inforce.extracts import Extract, dated_folders
from dewitt.inforce.reader import open_extract, rows_in
from dewitt.results.result import Result
from dewitt.results.writing import Draft
from dewitt.runs.experience import experience_tables
from dewitt.runs.job import allowed_rejects, bases_described, log, publish_dates
from dewitt.runs.observation import BY_TIME, Plan, observe_batch
from dewitt.runs.screening import counts_at, screening_warnings
from dewitt.runs.sweep import side_by_side, sweep
from dewitt.runs.tally import Tally
from dewitt.storage.locations import join

JOB = "study"


def run_study(config: Config, only: date | None, overwrite: bool) -> Iterator[Result]:
    """A date before the study's own end cuts it short there."""
    settings = config.settings.study
    if settings is None:
        raise ConfigError(f"{config.name} has no [study]. Add one, with its from and to dates.")
    if only and only < settings.opens:
        raise ConfigError(f"{only} is before study.from, which is {settings.opens}. Give a later date.")

    def plan(to: date) -> tuple[list[Extract], Bases]:
        chosen = [replace(config.bases[name], interest=0.0) for name in settings.bases or config.bases]
        return _extracts(config, settings.opens, to), prepare_bases(chosen, to)

    def work(spark: SparkSession, planned: tuple[list[Extract], Bases], _: str) -> Draft:
        return _study(spark, config, settings, *planned)

    return publish_dates(config, JOB, [min(settings.to, only or settings.to)], overwrite, plan, work)


def _extracts(config: Config, opens: date, to: date) -> list[Extract]:
    """From the last one before the study opens. Those after its end count too: they have the late deaths."""
    dates = list(dated_folders(config.inforce)[0]) or config.settings.valuation_dates[-1:]
    first = max((day for day in dates if day < opens), default=dates[0])
    extracts = [config.extract(day) for day in dates if day >= first]
    if extracts[-1].as_of < to:
        raise ConfigError(
            f"The study runs to {to}, and the last extract is of {extracts[-1].as_of}, so later deaths "
            "cannot be known. End study.to by then."
        )
    return extracts


def _study(
    spark: SparkSession, config: Config, settings: StudySettings, extracts: list[Extract], bases: Bases
) -> Draft:
    to = bases.on
    groups = [name for name in settings.group_by if name not in ("block", "sex", "age", "year")]
    log.info(f"Studying {settings.opens} to {to}")
    request = config.request(bases.each, [name for name in groups if name not in BY_TIME])
    sources = [open_extract(spark, extract, request, config.deaths) for extract in extracts]
    plan = Plan([source.layout for source in sources], bases, settings.opens, groups)
    size = rows_in(sources)
    tally = sweep(side_by_side([source.frame for source in sources], size), observe_batch, plan)

    counts = counts_at(tally, to, sources[-1], None if size is None else size - tally.counts["superseded",])
    rejects, rejected = allowed_rejects(tally, to, config.settings.max_rejects, join(config.output, JOB, to))
    latest = replace(sources[-1], layout=replace(sources[-1].layout, as_of=to))
    warnings = [*rejected, *_warnings(tally, bases), *screening_warnings(tally, latest, bases)]
    details = {"from": settings.opens, "confidence": settings.confidence, "groups": groups}
    return Draft(
        experience_tables(tally, plan, settings.confidence) | {"rejects": rejects},
        counts,
        warnings,
        extracts,
        bases_described(bases) | details,
    )


def _warnings(tally: Tally, bases: Bases) -> Iterator[str]:
    if vanished := tally.counts["vanished",]:
        yield (
            f"{counted(vanished, 'record')} vanished from the extracts with no death. "
            "Each is observed to its last extract. They may be deaths: see inforce.deaths."
        )
    for name in bases.names:
        if days := tally.counts["days_left_out", name]:
            yield (
                f"On {name}, years of age whose rate is 1 are left out: {days / 360:,.2f} years of exposure "
                f"and {counted(tally.counts['deaths_left_out', name], 'death')}."
            )
