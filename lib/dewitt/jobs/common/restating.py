"""Restating a date must not move into it a change of assumptions that a later date has booked."""

from collections.abc import Collection
from datetime import date

from dewitt.config.dated import Config
from dewitt.core.errors import DataError, listed
from dewitt.files.locations import join
from dewitt.jobs.common.input_changes import as_published, assumptions_at
from dewitt.jobs.common.undated_edits import how_to_date
from dewitt.results.result import published
from dewitt.results.signatures import signatures_of


def later_changes(config: Config, on: date) -> dict[date, list[str]]:
    """For a date that has ever been signed: by later valuation, what that booked and a restatement would take in."""
    valuations = published(join(config.output, "valuation")) if signatures_of(config.output, on) else {}
    if on not in valuations or on == max(valuations):
        return {}
    then, today = (assumptions_at(each.at(on), on) for each in (as_published(config, valuations[on]), config))
    # A new basis takes nothing from another date. A new treaty does.
    then = {name: False for name in today if name.startswith("the treaty")} | then
    changed = [name for name, value in then.items() if today.get(name, value) != value]
    found = {}
    for day in (day for day in valuations if day > on and changed):
        later = as_published(config, valuations[day])
        booked, looking_back = assumptions_at(later.at(day), on, day), assumptions_at(later.at(on), on)
        # Where the later config gave its change no date, any new value may hold a part of that change.
        if moved := [
            name
            for name in changed
            if booked.get(name, then[name]) != then[name]
            and (booked[name] == today[name] or looking_back.get(name, then[name]) != then[name])
        ]:
            found[day] = moved
    return found


def refuse_later_changes(config: Config, on: date, together: Collection[date]) -> None:
    """`together` are the dates that the same command values again."""
    found = later_changes(config, on)
    for day in (day for day in found if day not in together):
        dated = (
            how_to_date(config)
            or "To keep it at the later date, put back the inputs that the earlier one had."
        )
        raise DataError(
            f"The valuation of {day} booked a change in {listed(found[day])}, and restating {on} would move it into "
            f"that date, so nothing was published. If it does belong there, restate them together: "
            f'dewitt run with --date {on} --through {max(found)} --restate "REASON".\n{dated}'
        )
