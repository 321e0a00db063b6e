"""A basis has one value for all dates, so restating a date could move into it a change that came later."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import date

from dewitt.config.loading import Config
from dewitt.core.errors import ConfigError, listed
from dewitt.core.findings import Code, Finding, finding
from dewitt.files.locations import join
from dewitt.jobs.common.input_changes import assumptions_at
from dewitt.results.result import published, stored_inputs
from dewitt.results.signatures import signatures_of


def later_changes(config: Config, on: date) -> Iterator[Finding]:
    """For a date that has ever been signed: the assumptions that have changed since, in a later date's valuation."""
    if not signatures_of(config.output, on):
        return
    valuations = published(join(config.output, "valuation"))
    if on not in valuations or on == max(valuations):
        return
    then, today = (
        assumptions_at(config.as_published(*stored_inputs(valuations[on])), on),
        assumptions_at(config, on),
    )
    changed = [name for name, value in then.items() if today.get(name, value) != value]
    for day in (day for day in valuations if day > on and changed):
        # A later date's file of curves need not go back to this one.
        with suppress(ConfigError):
            later = assumptions_at(config.as_published(*stored_inputs(valuations[day])), on)
            if booked := [name for name in changed if later.get(name, then[name]) != then[name]]:
                yield finding(
                    Code.LATER_CHANGE,
                    f"The valuation of {day} booked a change in {listed(booked)}, and restating {on} would move it "
                    f"into that date. Restate it with a config that has the assumptions of {on}, as "
                    f"{join('valuation', on, 'inputs')} keeps them.",
                    len(booked),
                )
                return
