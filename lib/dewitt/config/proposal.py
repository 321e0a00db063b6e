"""A first config for a user's own extract. Each guess is marked."""

import re
from collections.abc import Iterable, Iterator
from datetime import date, timedelta

from dewitt.config.guesses import MARK
from dewitt.core.errors import listed
from dewitt.files.dates import date_evidence, dates_it_may_be, parse_date
from dewitt.files.text import key_for, name_for
from dewitt.files.toml import spelt
from dewitt.records.inforce.columns import STANDARD
from dewitt.records.inforce.likely import likely_codes
from dewitt.sources.extracts import dates_in_name
from dewitt.sources.first_look import FirstLook

_WHOLE = re.compile(r"0|[1-9][0-9]*")
_MOST_UNKNOWN_CODES = 30


def _remark(text: str) -> str:
    return "".join(each if each.isprintable() and each != '"' else " " for each in text)


def _guess(setting: str, why: str = "") -> str:
    return f"{setting:<44} # {MARK}{f': {_remark(why)}' if why else ''}"


def _inline(pairs: Iterable[tuple[str, object]]) -> str:
    """Whole numbers go without quotes."""
    return spelt({key: int(str(each)) if _WHOLE.fullmatch(str(each)) else each for key, each in pairs})


def proposed_config(look: FirstLook, path: str) -> str:
    """`path` leads from the config to the extract."""
    dates, why = _dates(look)
    listing = f"valuation_dates = [{', '.join(map(str, dates))}]"
    lines = [
        f"# Proposed for {_remark(look.name)}. A line that is marked is a guess: correct it if need be,",
        "# and delete the mark. Then run dewitt check on this file. The manual lists every other key.",
        _guess(listing, why) if why else listing,
        *(
            _guess(f"entity = {spelt(name_for(each))}", "the legal entity")
            for each in look.columns.get("entity", [])[:1]
        ),
        '\n[report]\n# company = "Our Life"\n# currency = "USD"',
        f"\n[inforce]\npath = {spelt(path)}",
        *_reading(look, dates[-1]),
        "\n[inforce.columns]",
        *_columns(look),
        "\n[inforce.codes]",
        *_codes(look),
        *_deferred(look),
        "\n[basis.statutory]",
        _guess('mortality = "iar-2012"', "dewitt tables list shows the others"),
        _guess("interest = 0.05", "this rate is made up"),
        *([_guess("inflation = 0.025", "for indexed benefits")] if "cola_indexed" in look.columns else []),
    ]
    return "\n".join(lines) + "\n"


def _dates(look: FirstLook) -> tuple[list[date], str]:
    """The valuation dates, and why they are in doubt."""
    if look.dates:
        return look.dates, ""
    if stated := sorted({day for cell in look.cells.get("as_of", ()) for day in dates_it_may_be(cell)}):
        return stated[-1:], "" if len(stated) == 1 else f"the extract has {listed(stated, 4)}"
    if named := dates_in_name(look.name):
        return named[-1:], "from the file's name"
    cells = {cell for name in ("issue_date", "death_date") for cell in look.cells.get(name, ())}
    days = (parse_date(cell, False, 1950) or parse_date(cell, True, 1950) for cell in cells)
    today = date.today()
    latest = max(
        (day for day in days if day and day <= today + timedelta(366)), default=today - timedelta(92)
    )
    quarter = latest.year * 4 + (latest.month + 2) // 3
    return [
        date(quarter // 4, quarter % 4 * 3 + 1, 1) - timedelta(1)
    ], "the date of the extract, which it does not give"


def _reading(look: FirstLook, on: date) -> Iterator[str]:
    columns = look.columns
    if "joint_birth_date" in columns and {"death_date", "joint_death_date"} & columns.keys():
        yield _guess(
            'payment_after_death = "full"', "or reduced, if the file shows the survivor's smaller check"
        )
    if look.has_trailer:
        yield _guess('control_totals = "trailer"', "the row of totals is then checked, and not rejected")
    if "frequency" not in {*columns, *look.folders}:
        yield _guess("defaults = { frequency = 12 }", "no column says how often it is paid")
    short = [
        name
        for name in columns
        if name in STANDARD
        and STANDARD[name].kind == "date"
        and "short_year" in date_evidence(look.cells[name])
    ]
    if short:
        # Nobody is born, insured or dead after the extract's date, but payments start and end after it.
        years = ((name, on.year - (99 if re.search("birth|death|issue", name) else 50)) for name in short)
        yield _guess(f"two_digit_years_from = {_inline(years)}", "the earliest year that each can mean")


def _columns(look: FirstLook) -> Iterator[str]:
    for name in ("as_of", *STANDARD):
        header, *others = look.columns.get(name, [name])
        if key_for(header) != key_for(name):
            doubts = [f"or is it {listed(others)}?"] if others else []
            if name == "payment" and "frequency" in look.columns:
                doubts.append("it must be the amount of each payment")
            yield _guess(f"{name} = {spelt(header)}", " ".join(doubts))
    given = {*look.columns, *look.folders, *(["payment"] if "annual_payment" in look.columns else [])}
    for name in ("contract_id", "start_date", "payment", "sex", "birth_date"):
        if name not in given:
            yield f'# {name} = ""   # NEEDED, and no header looks like it'
    used = {headers[0] for headers in look.columns.values()}
    if unused := [header for header in look.headers if header not in used]:
        yield f"# Not used: {_remark(listed(unused, 200))}"


def _codes(look: FirstLook) -> Iterator[str]:
    for name in (name for name in STANDARD if name in look.columns):
        column, codes = STANDARD[name], likely_codes(name, look.columns[name][0], look.cells[name])
        if codes.meanings:
            yield _guess(f"{name} = {_inline(codes.meanings.items())}", codes.why)
        if codes.unknown:
            choices = listed(column.choices or column.vocabulary or ["active", "suspended", "deceased"])
            meaning = f"which of {choices} each means" if not column.percent else "each with its percent sign"
            yield f"# {name} also has {_remark(listed(codes.unknown, _MOST_UNKNOWN_CODES))}. NEEDED: {meaning}."


def _deferred(look: FirstLook) -> Iterator[str]:
    if {"preretirement_fraction", "earliest_start_date"} & look.columns.keys():
        yield "\n[inforce.deferred]"
    if "earliest_start_date" in look.columns:
        yield _guess(
            "retirement = { 55 = 0.05, 60 = 0.1, 62 = 0.3 }",
            "the chance of starting early at each age, made up",
        )
    if "preretirement_fraction" in look.columns:
        yield _guess("married = 0.8", "made up")
        yield _guess("husband_older_by = 3", "made up")
