"""Plan a roll-forward, and say what it reads."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date
from functools import partial

from dewitt.annuity.projection_sums import project_group
from dewitt.bases.choice import prepare_bases
from dewitt.config.dated import Config, DatedConfig
from dewitt.config.gaap import cohort_columns
from dewitt.config.requests import request_for
from dewitt.files.locations import join
from dewitt.jobs.common.cohorts import gaap_terms
from dewitt.jobs.common.grouping import groups_of, owners_in, valuation_request
from dewitt.jobs.common.input_changes import as_published, assumptions_at
from dewitt.jobs.common.plan import NoDates, Plan, Reads, Run
from dewitt.jobs.common.published_amounts import open_amounts
from dewitt.jobs.common.rejects import RejectLimit, reject_limit
from dewitt.jobs.common.vm22_basis import Vm22Basis, current_vm22, vm22_basis
from dewitt.jobs.rollforward import KIND
from dewitt.jobs.rollforward.earlier_extracts import plan_year, reading_then, year_reads
from dewitt.jobs.rollforward.job import RollforwardJob
from dewitt.jobs.rollforward.movements import Period
from dewitt.jobs.rollforward.rebasing import rebasing_from
from dewitt.jobs.rollforward.ties import End
from dewitt.records.inforce.columns import PREMIUM
from dewitt.results.replacing import how_to_redo
from dewitt.results.result import Result, has_entities, published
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
    config = run.config

    def plan(closing: date, target: str) -> Plan:
        opening, bases = _opening(config, closing), list(config.at(closing).bases.values())
        ends = [
            End(config.extract(on), prepare_bases(bases, on, closing.year, config.treaties_at(on, closing)))
            for on in (opening, closing)
        ]
        start = partial(_start, config, ends, reject_limit(config, target))
        activity = f"Rolling {opening} forward to {closing}"
        return Plan(KIND.name, closing, target, activity, start, config.inputs, project_group)

    return [plan(closing, target) for closing, target in targets.items()]


def reads(config: DatedConfig, result: Result) -> Reads:
    others: dict[str, object] = {
        **gaap_terms(config),
        "the opening date": _opening(config, result.date),
    }
    if result.about.opening_date and not result.about.opened_from:
        others["the assumptions of the opening"] = assumptions_at(
            config.at(day := result.about.opening_date), day
        )
    others |= year_reads(config, result)
    return Reads(config.bases, result.about.dates, result.about.extract_dates, others=others)


def _unvalued(config: DatedConfig, opening: date, valued_on: list[str]) -> Vm22Basis | None:
    """A formulaic opening can be computed afresh, and a share of the VM-22 reserve cannot."""
    if config.vm22_bases.keys() <= set(valued_on):
        return None
    how = how_to_redo(config.output, opening) if valued_on else f"--date {opening}"
    advice = (
        f"The roll-forward opens from that date, and no valuation of it has the basis. Use dewitt run with {how}, "
        "or give the basis a later from."
    )
    return vm22_basis(config, None, advice)


def _start(config: Config, ends: list[End], limit: RejectLimit) -> tuple[RollforwardJob, list[Source]]:
    valuations = published(join(config.output, "valuation"))
    opening, closing = (replace(end, valuation=valuations.get(end.bases.on)) for end in ends)
    first, last = opening.bases.on, closing.bases.on
    booked, groups, today = opening.valuation, groups_of(config), config.at(last)
    then = (as_published(config, booked) if booked else config).at(first)
    rebasing = rebasing_from(then, today, first, last)
    bases = [*today.bases.values(), *(rebasing.published.each if rebasing else ())]
    bases += [rebasing.rating.basis] if rebasing and rebasing.rating else []
    at_opening = reading_then(config.at(first), then, today)
    labels = [*groups.values(), *cohort_columns(config.settings)]
    valued_on = booked.about.bases if booked else []
    unvalued = _unvalued(config.at(first), first, valued_on)
    at_opening = replace(at_opening, cover=config.at(first).cover)
    asked = request_for(at_opening, bases, labels, first, covered=bool(unvalued))
    # The overpayments need the premium of a refund that has run out. No fault in that column rejects a record.
    asked = replace(asked, columns={PREMIUM.name: PREMIUM, **asked.columns})
    sources = [
        at_opening.open(opening.extract, asked),
        today.open(closing.extract, valuation_request(today, last)),
    ]
    year, of_year = plan_year(config, valuations, rebasing, last) if rebasing else (None, [])
    sources += of_year
    if booked:
        owners = owners_in(groups) if has_entities(booked) else ["block"]
        sources.append(open_amounts(booked, "reserves", ["basis", *owners], "reserve"))
    opened_over, vm22 = then.vm22_bases if booked else {}, current_vm22(today, last)
    period = Period(opening.bases, closing.bases, valued_on, rebasing, groups, opened_over, unvalued, vm22)
    return RollforwardJob(opening, closing, period, limit, config.settings.gaap, year), sources
