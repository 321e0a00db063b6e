"""Plan the movement of the VM-22 reserve, and say what it reads."""

from collections.abc import Mapping
from contextlib import suppress
from datetime import date
from functools import partial

from dewitt.config.dated import Config, DatedConfig
from dewitt.core.errors import ConfigError, listed
from dewitt.files.locations import join
from dewitt.jobs.common.plan import NoDates, Plan, Reads, Run, still_to_do
from dewitt.jobs.vm22.movement import KIND
from dewitt.jobs.vm22.movement.job import draft_movement, made_from
from dewitt.jobs.vm22.plan import dates as dates_of_reserves
from dewitt.results.integrity import differences
from dewitt.results.result import Result, published


def _openings(config: Config) -> dict[date, date]:
    """For each date whose VM-22 reserve is due or published, the last such date before it."""
    if not config.settings.vm22:
        raise NoDates(f"{config.name} has no [vm22], so there is no VM-22 reserve to move. Add that section.")
    reserved = set(published(join(config.output, "vm22")))
    with suppress(NoDates):
        reserved.update(dates_of_reserves(config, None))
    days = sorted(reserved.intersection(config.settings.valuation_dates))
    return dict(zip(days[1:], days, strict=False))


def dates(config: Config, only: date | None) -> list[date]:
    openings = _openings(config)
    if found := [day for day in config.dates(only) if day in openings]:
        return found
    raise NoDates(
        f"The movement to {config.dates(only)[-1]} needs a VM-22 reserve at that date and at an earlier one of the "
        f"valuation_dates in {config.name}. Give each its holdings and scenarios."
    )


def plans(run: Run, targets: Mapping[date, str]) -> list[Plan]:
    """A movement takes several runs of the scenarios, so one that is whole and still holds is kept."""
    config, openings = run.config, _openings(run.config)
    reserves, kept = (published(join(config.output, job)) for job in ("vm22", KIND.name))
    if targets and not targets.keys() & reserves.keys():
        raise ConfigError(f"No VM-22 reserve of {listed(targets)} is published. Run dewitt vm22 first.")
    due = {
        day: target
        for day, target in targets.items()
        if day in reserves
        and (run.overwrite or not _holds(kept.get(day), made_from(reserves, openings[day], day)))
    }
    if targets and not due:
        still_to_do({day: target for day, target in targets.items() if day in reserves}, overwrite=False)
    return [
        Plan(
            KIND.name,
            day,
            target,
            f"Splitting the change in the VM-22 reserve to {day}",
            partial(draft_movement, config, reserves, openings[day], day, partial(run.at_work, run.engine)),
            config.inputs,
        )
        for day, target in due.items()
    ]


def _holds(kept: Result | None, results: Mapping[str, str]) -> bool:
    return bool(kept and kept.about.results == results and not kept.findings and differences(kept) == [])


def reads(config: DatedConfig, result: Result) -> Reads:
    """All else that it rests on is in the two reserves, which it names."""
    first, last = result.about.dates
    days = [day for day in config.settings.valuation_dates if first < day < last]
    return Reads(others={"the list of valuation dates": days})
