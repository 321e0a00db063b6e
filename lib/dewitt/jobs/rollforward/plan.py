"""Plan a roll-forward, and say what it reads."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date
from functools import partial

from dewitt.annuity.projection_sums import project_group
from dewitt.bases.choice import prepare_bases
from dewitt.config.loading import Config
from dewitt.files.locations import join
from dewitt.jobs.common.grouping import groups_of, owners_in, valuation_request
from dewitt.jobs.common.plan import NoDates, Plan, Reads, Run
from dewitt.jobs.common.published_amounts import open_amounts
from dewitt.jobs.common.rejects import RejectLimit, reject_limit
from dewitt.jobs.rollforward import KIND
from dewitt.jobs.rollforward.job import RollforwardJob
from dewitt.jobs.rollforward.movements import Period
from dewitt.jobs.rollforward.rebasing import rebasing_from
from dewitt.jobs.rollforward.ties import End
from dewitt.results.result import Result, has_entities, published, stored_inputs
from dewitt.sources.source import Source


def dates(config: Config, only: date | None) -> list[date]:
    first = config.settings.valuation_dates[0]
    if closings := [day for day in config.dates(only) if day != first]:
        return closings
    raise NoDates(
        f"A roll-forward to {first} needs an earlier date to open from. Add it to valuation_dates in {config.name}."
    )


def _opening(config: Config, closing: date) -> date:
    return max((day for day in config.settings.valuation_dates if day < closing), default=date.min)


def plans(run: Run, targets: Mapping[date, str]) -> list[Plan]:
    config, bases = run.config, list(run.config.bases.values())

    def plan(closing: date, target: str) -> Plan:
        opening = _opening(config, closing)
        ends = [
            End(config.extract(on), prepare_bases(bases, on, closing.year, config.treaties))
            for on in (opening, closing)
        ]
        start = partial(_start, config, ends, reject_limit(config, target))
        activity = f"Rolling {opening} forward to {closing}"
        return Plan(KIND.name, closing, target, activity, start, config.inputs, project_group)

    return [plan(closing, target) for closing, target in targets.items()]


def reads(config: Config, result: Result) -> Reads:
    others = {"the bases of [gaap]": config.gaap_bases, "the opening date": _opening(config, result.date)}
    return Reads(config.bases, result.about.dates, result.about.dates, others=others)


def _start(config: Config, ends: list[End], limit: RejectLimit) -> tuple[RollforwardJob, list[Source]]:
    valuations = published(join(config.output, "valuation"))
    opening, closing = (replace(end, valuation=valuations.get(end.bases.on)) for end in ends)
    booked, groups = opening.valuation, groups_of(config)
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
    period = Period(opening.bases, closing.bases, booked.about.bases if booked else [], rebasing, groups)
    return RollforwardJob(opening, closing, period, limit, config.gaap_bases), sources
