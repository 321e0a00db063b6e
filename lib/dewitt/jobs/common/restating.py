"""Restating a date must not move into it a change of assumptions that a later date has booked."""

from collections.abc import Callable, Collection, Iterator, Mapping
from datetime import date

from dewitt.config.dated import Config, DatedConfig
from dewitt.core.errors import DataError, listed
from dewitt.files.locations import join
from dewitt.jobs.common.input_changes import as_published, assumptions_at
from dewitt.jobs.common.undated_edits import how_to_date
from dewitt.results.result import Result, published
from dewitt.results.signatures import signatures_of
from dewitt.sources.book import SOURCES

_BOOKING = ("valuation", "close")
Terms = dict[str, object]
"""By what a message calls each."""


def later_changes(config: Config, on: date, jobs: Collection[str] = _BOOKING) -> dict[date, list[str]]:
    """For a date that has ever been signed: by later date, what that booked and a restatement would take in."""
    found: dict[date, list[str]] = {}
    for job in jobs if signatures_of(config.output, on) else ():
        for day, moved in _moved(config, on, published(join(config.output, job)), _TERMS[job]):
            found[day] = found.get(day, []) + moved
    return found


def _of_valuation(config: DatedConfig, on: date, day: date) -> Terms:
    sources = sorted(config.settings.inforce.sources_at(day))
    taxes = {f"the tax basis {name}": each for name, each in config.taxes.items()}
    vm22 = config.settings.vm22 if config.vm22_bases else None
    # Each date has scenarios of its own, so other ones are no change of assumptions.
    terms = {"[vm22]": vm22.model_dump(exclude={"scenarios", "exclusion_scenarios"})} if vm22 else {}
    return assumptions_at(config, on, day) | taxes | terms | {SOURCES: len(sources) > 1 and sources}


def _of_close(config: DatedConfig, on: date, day: date) -> Terms:
    unreported = config.settings.close and config.settings.close.unreported
    if not unreported or (unreported.first or day) > day:
        return {"close.unreported": False}
    return {"close.unreported": unreported.model_dump(exclude={"first"})}


_TERMS = {"valuation": _of_valuation, "close": _of_close}
"""Each gives the terms that are in force on `day`, as they would apply to the date `on`."""


def _moved(
    config: Config,
    on: date,
    results: Mapping[date, Result],
    terms: Callable[[DatedConfig, date, date], Terms],
) -> Iterator[tuple[date, list[str]]]:
    if on not in results or on == max(results):
        return
    then, today = (terms(each.at(on), on, on) for each in (as_published(config, results[on]), config))
    # A basis that comes or goes takes nothing from another date. A treaty does.
    no_treaties: Terms = {name: False for name in then | today if name.startswith("the treaty")}
    then, today = no_treaties | then, no_treaties | today
    changed = [name for name, value in then.items() if today.get(name, value) != value]
    for day in (day for day in results if day > on and changed):
        later = as_published(config, results[day])
        booked, looking_back = (no_treaties | terms(later.at(each), on, each) for each in (day, on))
        # Where the later config gave its change no date, any new value may hold a part of that change.
        if moved := [
            name
            for name in changed
            if booked.get(name, then[name]) != then[name]
            and (booked[name] == today[name] or looking_back.get(name, then[name]) != then[name])
        ]:
            yield day, moved


def refuse_later_changes(
    config: Config, on: date, together: Collection[date], jobs: Collection[str] = _BOOKING
) -> None:
    """`together` are the dates that the same command values again."""
    found = later_changes(config, on, jobs)
    for day in (day for day in found if day not in together):
        dated = (
            how_to_date(config)
            or "To keep it at the later date, put back the inputs that the earlier one had."
        )
        job = "close" if found[day] == ["close.unreported"] else "valuation"
        raise DataError(
            f"The {job} of {day} booked a change in {listed(found[day])}, and restating {on} would move it into "
            f"that date, so nothing was published. If it does belong there, restate them together: "
            f'dewitt run with --date {on} --through {max(found)} --restate "REASON".\n{dated}'
        )
