"""The roll-forward as a kind of job."""

from dataclasses import replace
from datetime import date
from functools import partial

from dewitt.annuity.projection_sums import project_each
from dewitt.bases.choice import prepare_bases
from dewitt.config.loading import Config
from dewitt.core.errors import ConfigError
from dewitt.files.locations import join
from dewitt.jobs.common.grouping import group_column, groups_of, owners_in, valuation_request
from dewitt.jobs.common.job import Plan, open_amounts, targets_of
from dewitt.jobs.common.rejects import RejectLimit, reject_limit
from dewitt.jobs.rollforward.job import RollforwardJob
from dewitt.jobs.rollforward.movements import Period
from dewitt.jobs.rollforward.rebasing import rebasing_from
from dewitt.jobs.rollforward.ties import End
from dewitt.results.result import has_entities, published, stored_inputs
from dewitt.sources.source import Source

JOB = "rollforward"


def plan_rollforward(config: Config, only: date | None, overwrite: bool) -> list[Plan]:
    dates = config.settings.valuation_dates
    openings = dict(zip(dates[1:], dates, strict=False))
    closings = [day for day in config.dates(only) if day in openings]
    if not closings:
        raise ConfigError(
            f"A roll-forward to {dates[0]} needs an earlier date to open from. "
            f"Add it to valuation_dates in {config.name}."
        )
    plans, bases = [], list(config.bases.values())
    for last, target in targets_of(config, JOB, closings, overwrite).items():
        ends = [
            End(config.extract(on), prepare_bases(bases, on, last.year, config.treaties))
            for on in (openings[last], last)
        ]
        start = partial(_start, config, ends, reject_limit(config, target))
        activity = f"Rolling {openings[last]} forward to {last}"
        plans.append(Plan(JOB, last, target, activity, start, config.inputs, project_each))
    return plans


def _start(config: Config, ends: list[End], limit: RejectLimit) -> tuple[RollforwardJob, list[Source]]:
    valuations = published(join(config.output, "valuation"))
    opening, closing = (replace(end, valuation=valuations.get(end.bases.on)) for end in ends)
    booked, taken = opening.valuation, ("line", "amount", "ceded")
    groups = {group_column(taken, name): column for name, column in groups_of(config).items()}
    then = config.as_published(*stored_inputs(booked)) if booked else config
    rebasing = rebasing_from(then, config, opening.bases.on, closing.bases.on) if booked else None
    bases = [*config.bases.values(), *(rebasing.published.each if rebasing else ())]
    bases += [rebasing.rating.basis] if rebasing and rebasing.rating else []
    # A death that has reached the file since the opening was published is a late one.
    at_opening = replace(config, deaths=then.deaths if config.deaths else None)
    sources = [
        at_opening.open(opening.extract, config.request(bases, groups.values(), opening.bases.on)),
        config.open(closing.extract, valuation_request(config, closing.bases.on)),
    ]
    if booked:
        owners = owners_in(groups) if has_entities(booked) else ["block"]
        sources.append(open_amounts(booked, "reserves", ["basis", *owners], "reserve"))
    period = Period(
        opening.bases, closing.bases, booked.manifest["bases"] if booked else [], rebasing, groups
    )
    return RollforwardJob(opening, closing, period, limit, config.gaap_bases), sources
