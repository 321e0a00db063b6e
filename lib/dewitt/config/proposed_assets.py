"""The `[assets]` of a first config, for a user's own holdings. Each guess is marked."""

import posixpath
from collections.abc import Iterator, Mapping
from datetime import date

from dewitt.config.guesses import guess, remark
from dewitt.core.errors import listed
from dewitt.files.dates import date_evidence
from dewitt.files.fields import HIGHEST_RATE
from dewitt.files.numbers import parse_number
from dewitt.files.text import key_for, says_percent
from dewitt.files.toml import spelt
from dewitt.records.holdings.columns import COLUMNS
from dewitt.records.holdings.likely import likely_meanings, says_with_accrued
from dewitt.sources.holdings_look import HoldingsLook
from dewitt.sources.survey import Survey, System

_MOST_UNKNOWN_CODES = 30
_TABLES = {
    "treasury": "Treasury par yields",
    "spreads": "spreads by rating and term",
    "default_costs": "default costs by rating and term",
}
_IF_ABSENT = {
    "asset_id": "",
    "par": "",
    "book_value": " With no book values, name the market value's header here too.",
    "market_value": "",
    "coupon": "",
    "maturity_date": "",
    "rating": " To give them all one rating, put it in assets.defaults.",
}


def proposed_assets(
    survey: Survey, path: str, on: date | None, owners: Mapping[str, str | None]
) -> list[str]:
    """`on` is the last valuation date, if it is known. `owners` has the config's `entity` and `segment`."""
    holdings, schedules = survey.assets["holdings"], survey.assets.get("schedules")
    look = holdings.look
    day = max(look.dates, default=look.stated_date or on or date.today())
    lines = [
        "\n[assets]",
        *_place(holdings.place, path),
        *_date(look, on),
        *_tables(survey, path),
        *_reading(look),
        *_century(look, day),
        "\n[assets.columns]",
        *_columns(look, owners),
        "\n[assets.codes]",
        *_codes(look),
    ]
    if schedules:
        lines += ["\n[assets.schedules]", *_place(schedules.place, path), *_century(schedules.look, day)]
        lines += ["\n[assets.schedules.columns]", *_renamed(schedules.look.columns)]
    return [*lines, "\n# To test these assets against the reserves, add a [strategy.NAME] and [adequacy]."]


def _place(place: System, path: str) -> Iterator[str]:
    yield f"path = {spelt(_from_config(path, place.path))}"
    if place.ignore_files:
        yield guess(f"ignore_files = {spelt(place.ignore_files)}", "these are no part of it")
    if place.sheets:
        yield guess(f"sheet = {spelt(place.sheets)}", "the others are not read")


def _from_config(path: str, below: str) -> str:
    return posixpath.join(path, below) if below else path


def _date(look: HoldingsLook, on: date | None) -> Iterator[str]:
    if look.dates or "as_of" in look.columns:
        return
    if look.stated_date:
        yield guess(f"as_of = {look.stated_date}", "from its title or name. It must be a valuation date")
    elif on:
        yield guess(f"as_of = {on}", "the date of the holdings, which the file does not give")


def _tables(survey: Survey, path: str) -> Iterator[str]:
    for key, what in _TABLES.items():
        found = [_from_config(path, each) for each in survey.tables[key]]
        if len(found) == 1 or (found and key != "treasury"):
            yield guess(f"{key} = {spelt(found if found[1:] else found[0])}", "from the file's name")
        else:
            yield f'# {key} = ""   # NEEDED: a file of {what}' + (
                f", such as {remark(listed(found))}" if found else ""
            )


def _reading(look: HoldingsLook) -> Iterator[str]:
    if look.has_trailer:
        yield guess('control_totals = "trailer"', "the row of totals is then checked, and not rejected")
    if says_with_accrued(look.columns.get("market_value", [""])[0]):
        yield guess("market_value_includes_accrued = true", "its header suggests so")
    if percents := {name: True for name in ("coupon", "margin") if _is_in_percent(look, name)}:
        yield guess(f"percent = {spelt(percents)}", "4.5 means 4.5%")


def _is_in_percent(look: HoldingsLook, name: str) -> bool:
    """A spreadsheet's cell that shows 4.5% holds 0.045, so a header alone is not enough."""
    rates = [parse_number(cell.replace(",", ".")) or 0 for cell in look.cells.get(name, ())]
    least = 0.1 if rates and says_percent(look.columns[name][0]) else HIGHEST_RATE
    return 2 * sum(rate > least for rate in rates) > sum(map(bool, rates))


def _century(look: HoldingsLook, on: date) -> Iterator[str]:
    cells = (cell for name in look.cells if name.endswith("date") for cell in look.cells[name])
    if "short_year" in date_evidence(cells):
        yield guess(f"two_digit_years_from = {on.year - 20}", "the earliest year that two digits can mean")


def _renamed(columns: Mapping[str, list[str]]) -> Iterator[str]:
    for name, (header, *others) in columns.items():
        if key_for(header) != key_for(name):
            yield guess(f"{name} = {spelt(header)}", f"or is it {listed(others)}?" if others else "")


def _columns(look: HoldingsLook, owners: Mapping[str, str | None]) -> Iterator[str]:
    columns = {name: each for name, each in look.columns.items() if name in ("as_of", *COLUMNS)}
    needed = dict(_IF_ABSENT)
    for key, name in owners.items():
        if name:
            same = [header for header in look.headers if key_for(header) == key_for(name)]
            columns |= {name: found} if (found := same or look.columns.get(key)) else {}
            needed[name] = f" If all are of one {key}, put it in assets.defaults."
    yield from _renamed(columns)
    for name in (name for name in needed if name not in columns):
        yield f'# {name} = ""   # NEEDED, and no header looks like it.{needed[name]}'
    used = {headers[0] for headers in columns.values()}
    if unused := [header for header in look.headers if header not in used]:
        yield f"# Not used: {remark(listed(unused, 200))}"


def _codes(look: HoldingsLook) -> Iterator[str]:
    for name in (name for name in ("kind", "frequency", "rating") if name in look.columns):
        codes = likely_meanings(name, look.cells[name])
        if codes.meanings:
            yield guess(f"{name} = {spelt(codes.meanings)}", codes.why)
        if codes.unknown:
            choices = "rating" if name == "rating" else f"of {listed(COLUMNS[name].vocabulary)}"
            unknown = remark(listed(codes.unknown, _MOST_UNKNOWN_CODES))
            yield f"# {name} also has {unknown}. NEEDED: which {choices} each means."
