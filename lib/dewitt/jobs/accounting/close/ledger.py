"""What a ledger holds, if it posts one file at each signature: a date's journal, or later its correction.

A correction is the date's new journal less the one last signed. So all that is posted for a date adds up to its last
signed journal, and the ledger is right as long as each of those opens from the last signed balances before it.
"""

from collections.abc import Iterator
from datetime import date

import pandas as pd

from dewitt.config.ledgers import ITEMS
from dewitt.core.errors import DataError
from dewitt.files.locations import join, shown
from dewitt.jobs.accounting.close.books import Books, balances_in
from dewitt.jobs.accounting.close.journal import journal
from dewitt.results.balances import KEYS, in_journal, totals
from dewitt.results.result import Result, every_version
from dewitt.results.signatures import signature_in_force, signatures_of


def opening(books: Books, on: date) -> pd.DataFrame:
    """The balances that a date's journal starts from."""
    before = books.booked_before(on)
    booked = books.as_booked(before) if before else []
    table = totals(map(in_journal, booked), KEYS, ITEMS, basis=books.config.settings.basis)
    return table.assign(opening_date=before)[["opening_date", *table]]


def correction(books: Books, on: date, held: list[pd.DataFrame]) -> pd.DataFrame | None:
    """The change in the balances since the last signature, less that in their opening. None if never signed."""
    if (signed := last_signed(books, on)) is None:
        return None
    booked = [*balances_in(signed), opening(books, on)]
    return journal(books.config, on, booked, [*held, *_opened_from(books, signed)])


def last_signed(books: Books, on: date) -> Result | None:
    """The close that a date's latest signature covers, whether or not that still stands."""
    if not (signatures := signatures_of(books.config.output, on)):
        return None
    signature, folder = signatures[-1], join(books.config.output, "close", on)
    for close in every_version(folder):
        if signature.covers(close.manifest):
            return close
    raise DataError(
        f"{shown(folder)}, as {signature.by} signed it, is missing, so what the ledger holds cannot be known. "
        "Restore it from a copy."
    )


def _opened_from(books: Books, signed: Result) -> list[pd.DataFrame]:
    """A close that did not keep its opening had that of the close which stood before it when it was signed."""
    if "opening" in signed.tables:
        return [signed.table("opening")]
    before, at = books.booked_before(signed.date), signatures_of(books.config.output, signed.date)[-1].at
    versions = every_version(join(books.config.output, "close", before)) if before else []
    stood = [each for each in versions if each.about.created <= at]
    return balances_in(stood[-1]) if stood else [opening(books, signed.date)]


def out_of_step(books: Books, on: date) -> str | None:
    """What to do, if a signed date's journal did not open from the balances that are now signed before it."""
    before = books.booked_before(on)
    earlier, signed = before and last_signed(books, before), last_signed(books, on)
    # A close that did not keep its opening gave no correction, so it has put nothing out of step.
    if not (earlier and signed and "opening" in earlier.tables):
        return None
    if not (
        items := set(journal(books.config, on, _opened_from(books, signed), balances_in(earlier))["item"])
    ):
        return None
    command = "close" if items == {"adjustments"} else "run"
    how = f'Use dewitt {command} with --date {on} --restate "REASON", sign'
    return (
        f"The signed journal of {on} opened from other balances than are now signed for {before}, so the ledger "
        f"is out by the difference. {how if signature_in_force(books.config.output, on) else 'Sign'} that date "
        "again, and post its correction."
    )


def signed_too_soon(books: Books, on: date) -> Iterator[str]:
    """Why an earlier date must be signed again first. The date that the year opens from counts as one of the year."""
    output, in_the_year = books.config.output, {day for period in books.periods(on) for day in period}
    for day in (day for day in books.ever_signed if day < on):
        counts = day.year == on.year or day in in_the_year or day == books.booked_before(on)
        if counts and not signature_in_force(output, day):
            yield (
                f"{day} has been restated, and is not signed again. "
                f"Sign it first, with dewitt sign and --date {day}, and post its correction."
            )
        elif advice := out_of_step(books, day):
            yield advice
