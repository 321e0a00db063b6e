"""Which dates have holdings, and which are due a cash-flow test. The test, the close and the check all ask here."""

from collections.abc import Sequence
from datetime import date

from dewitt.config.dated import Config
from dewitt.config.holdings import dates_of_holdings
from dewitt.core.errors import listed
from dewitt.results.signatures import signatures_of


def dates_held(config: Config) -> list[date]:
    return dates_of_holdings(config.settings, config.inforce.folder, config.inforce.others)


def is_due(config: Config, held: Sequence[date], on: date) -> bool:
    """At each year's end, and at the last date that has holdings. If none has, that is the last of all."""
    is_year_end = bool(config.settings.adequacy) and (on.month, on.day) == (12, 31)
    return is_year_end or on == (held or config.settings.valuation_dates)[-1]


def excuse(config: Config, on: date) -> str:
    """Why a date that is due needs no test after all. It is empty if there is no such reason."""
    if (close := config.settings.close) and close.tested_from and on < close.tested_from:
        return f"none needed before {close.tested_from}"
    # To restate a year that was signed with no test must not call for holdings that were never kept.
    signatures = signatures_of(config.output, on)
    if signatures and not any("adequacy" in each.results for each in signatures):
        return "none needed, since the date was signed without one"
    return ""


def date_to_test(config: Config, held: Sequence[date], days: Sequence[date]) -> date | None:
    """The last of these days that has holdings, or that must have them."""
    wanted = (
        day
        for day in reversed(days)
        if day in held or (is_due(config, held, day) and not excuse(config, day))
    )
    return next(wanted, None)


def no_holdings(config: Config, held: Sequence[date], title: str, on: date) -> str:
    """The message for a job, by its title, that cannot run at a date."""
    has = f"It has those of {listed(held, 40)}" if held else "It has none of any valuation date"
    return (
        f"There is no {title} at {on}, since {config.name} has no holdings of that date. {has}. "
        "Put that date's in an as_of= folder, or give their path and as_of in an [[assets.change]]."
    )
