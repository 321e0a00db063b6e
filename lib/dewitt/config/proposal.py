"""A first config for a user's own extract. Each guess is marked."""

import posixpath
import re
from collections.abc import Iterable, Iterator, Sequence
from datetime import date, timedelta

from dewitt.config.guesses import guess, remark, to_confirm
from dewitt.config.proposed_assets import proposed_assets
from dewitt.config.proposed_joins import joins_of
from dewitt.core.errors import listed
from dewitt.files.dates import date_evidence, dates_it_may_be, parse_date
from dewitt.files.text import key_for, name_for
from dewitt.files.toml import spelt
from dewitt.records.inforce.columns import OPTIONAL, STANDARD
from dewitt.records.inforce.likely import doubt_about, likely_codes
from dewitt.records.inforce.settings import section_of
from dewitt.sources.first_look import FirstLook
from dewitt.sources.holdings_look import HoldingsLook
from dewitt.sources.survey import Survey, System

_WHOLE = re.compile(r"0|[1-9][0-9]*")
_MOST_UNKNOWN_CODES = 30
_SET_ASIDE = re.compile(
    r"(^|_)(old|backup|bak|archive|copy|prev|previous|prior|te?mp|draft|test|dead|deaths?|deceased|exits?"
    r"|terminat\w+|lapse[ds]?)(_|\d|$)"
)


def _inline(pairs: Iterable[tuple[str, object]]) -> str:
    """Whole numbers go without quotes."""
    return spelt({key: int(str(each)) if _WHOLE.fullmatch(str(each)) else each for key, each in pairs})


def proposed_config(survey: Survey, path: str) -> str:
    """`path` leads from the config to what was surveyed."""
    looks = [each.look for each in survey.systems if each.look]
    holdings = survey.assets["holdings"].look if "holdings" in survey.assets else None
    dates, why = _date_of_holdings(holdings) if holdings and not looks else _valuation_dates(survey.systems)
    entity, segment = _entity_column(survey.systems), _segment_column(looks, holdings)
    listing = f"valuation_dates = [{', '.join(map(str, dates))}]"
    joins = joins_of(survey, dates, path)
    is_one = len(survey.systems) == 1
    lines = [
        f"# Proposed for {remark(survey.name)}. A line that is marked is a guess: correct it if need be,",
        "# and delete the mark. Then run dewitt check on this file. The manual lists every other key.",
        guess(listing, why) if why else listing,
        *_entity(survey.systems),
        *([guess(f"segment = {spelt(segment)}", "each has assets of its own")] if segment else []),
        '\n[report]\n# company = "Our Life"\n# currency = "USD"',
        "\n[inforce]",
        *([] if survey.systems else ['# path = ""   # NEEDED: the extract of the contracts']),
        *([] if is_one else joins[""]),
    ]
    for system in survey.systems:
        section = section_of("" if is_one else system.name)
        lines += [] if is_one else [f"\n[{section}]"]
        lines += [*_place(system, path, is_one), *joins[system.name], *(joins[""] if is_one else [])]
        if look := system.look:
            lines += [*_own_date(system, dates[-1]), *_reading(look, dates[-1])]
            lines += [
                f"\n[{section}.columns]",
                *_columns(look, is_one),
                f"\n[{section}.codes]",
                *_codes(look),
            ]
            lines += _deferred(look, section)
    lines += [
        "\n[basis.statutory]",
        guess('mortality = "iar-2012"', "dewitt tables list shows the others"),
        guess("interest = 0.05", "this rate is made up, and dewitt rates writes the statutory ones"),
    ]
    if any("cola_indexed" in look.columns for look in looks):
        lines.append(guess("inflation = 0.025", "for indexed benefits"))
    if holdings:
        lines += proposed_assets(survey, path, dates[-1], {"entity": entity, "segment": segment})
    return "\n".join(lines) + "\n"


def _date_of_holdings(look: HoldingsLook) -> tuple[list[date], str]:
    if look.dates:
        return look.dates, ""
    day = look.stated_date or date(date.today().year - 1, 12, 31)
    return [day], "the date of the holdings" + ("" if look.stated_date else ", which the file does not give")


def _segment_column(looks: Sequence[FirstLook], holdings: HoldingsLook | None) -> str | None:
    """One that the holdings share with every system."""
    for header in holdings.columns.get("segment", ()) if holdings and looks else ():
        if all(key_for(header) in map(key_for, look.headers) for look in looks):
            return name_for(header)
    return None


def _entity_column(systems: Sequence[System]) -> str | None:
    headers = [each.look.columns.get("entity") if each.look else None for each in systems]
    if not (headers and headers[0] and all(headers)):
        return None
    return "entity" if headers[1:] else name_for(headers[0][0])


def _entity(systems: Sequence[System]) -> Iterator[str]:
    headers = {each.name: each.look.columns.get("entity") if each.look else None for each in systems}
    if column := _entity_column(systems):
        yield guess(f"entity = {spelt(column)}", "the legal entity")
    elif any(headers.values()):
        lacking = listed(name for name in headers if not headers[name])
        yield f'# entity = "entity"   # to report by legal entity, once it is in the defaults of {lacking}'


def _place(system: System, path: str, is_one: bool) -> Iterator[str]:
    yield f"path = {spelt(posixpath.join(path, system.path) if system.path else path)}"
    if system.ignore_files:
        whose = "hold no records" if is_one else "are not this system's"
        yield guess(f"ignore_files = {spelt(system.ignore_files)}", f"these {whose}")
    if system.sheets:
        left = f", and these must hold none: {listed(system.sheets_left, 200)}" if system.sheets_left else ""
        yield guess(f"sheet = {spelt(system.sheets)}", f"each must hold records in force{left}")
    if odd := [each for each in system.files if _SET_ASIDE.search(name_for(each))]:
        yield to_confirm(f"these are part of the book, or else add them to ignore_files: {listed(odd, 200)}")
    if system.look is None:
        yield (
            "# NEEDED: its columns. It may hold records, and too few of its headers are known. "
            "If it holds none, delete this source."
        )
        yield from [f"# {remark(system.fault)}"] if system.fault else ()


def _valuation_dates(systems: Sequence[System]) -> tuple[list[date], str]:
    """The dates, and why they are in doubt. An extract that has no date of its own can serve only one."""
    known = [each for each in systems if each.look]
    dated = sorted({day for each in known for day in each.dates})
    undated = {each.name: each.look for each in known if each.look and not each.dates}
    if not undated:
        return dated, ""
    if dated:
        return dated[-1:], f"the last alone, since there are no as_of= folders for {listed(undated)}"
    stated = [found for look in undated.values() if (found := _stated_date(look))]
    day, why = max(stated or map(_likely_date, undated.values()))
    return [day], why if len({each[0] for each in stated}) < 2 else "the sources have different dates"


def _own_date(system: System, on: date) -> Iterator[str]:
    stated = _stated_date(system.look) if system.look and not system.dates else None
    if stated and stated[0] != on:
        yield guess(f"as_of = {stated[0]}", f"it is not of {on}, so its records are moved to that date")


def _stated_date(look: FirstLook) -> tuple[date, str] | None:
    """The date that an extract's rows or its name give, and why it is in doubt."""
    if stated := sorted({day for cell in look.cells.get("as_of", ()) for day in dates_it_may_be(cell)}):
        return stated[-1], "" if len(stated) == 1 else f"the extract has {listed(stated, 4)}"
    return (look.named_date, "from the file's name") if look.named_date else None


def _likely_date(look: FirstLook) -> tuple[date, str]:
    cells = {cell for name in ("issue_date", "death_date") for cell in look.cells.get(name, ())}
    days = (parse_date(cell, False, 1950) or parse_date(cell, True, 1950) for cell in cells)
    today = date.today()
    latest = max(
        (day for day in days if day and day <= today + timedelta(366)), default=today - timedelta(92)
    )
    quarter = latest.year * 4 + (latest.month + 2) // 3
    end = date(quarter // 4, quarter % 4 * 3 + 1, 1) - timedelta(1)
    return end, "the date of the extract, which it does not give"


def _reading(look: FirstLook, on: date) -> Iterator[str]:
    columns = look.columns
    if "joint_birth_date" in columns and {"death_date", "joint_death_date"} & columns.keys():
        yield guess(
            'payment_after_death = "full"', "or reduced, if the file shows the survivor's smaller check"
        )
    if look.has_trailer:
        yield guess('control_totals = "trailer"', "the row of totals is then checked, and not rejected")
    if "frequency" not in {*columns, *look.folders}:
        yield guess("defaults = { frequency = 12 }", "no column says how often it is paid")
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
        yield guess(f"two_digit_years_from = {_inline(years)}", "the earliest year that each can mean")


def _columns(look: FirstLook, is_one: bool) -> Iterator[str]:
    """Several systems' headers for the legal entity need one name."""
    for name in dict.fromkeys(("as_of", *STANDARD, *OPTIONAL, *(() if is_one else ["entity"]))):
        header, *others = look.columns.get(name, [name])
        if key_for(header) != key_for(name):
            doubts = [f"or is it {listed(others)}?"] if others else []
            doubts += filter(None, [doubt_about(name, header, look.columns)])
            yield guess(f"{name} = {spelt(header)}", " ".join(doubts))
    given = {*look.columns, *look.folders, *(["payment"] if "annual_payment" in look.columns else [])}
    for name in ("contract_id", "start_date", "payment", "sex", "birth_date"):
        if name not in given:
            yield f'# {name} = ""   # NEEDED, and no header looks like it'
    if look.repeated_id:
        yield (
            f"# NEEDED: the id {remark(look.repeated_id)} is on several rows. Name another contract_id, or a "
            "benefit_id. If the rows are of two systems, give each a source, and one an id_prefix."
        )
    used = {headers[0] for headers in look.columns.values()}
    if unused := [header for header in look.headers if header not in used]:
        yield f"# Not used: {remark(listed(unused, 200))}"


def _codes(look: FirstLook) -> Iterator[str]:
    for name in (name for name in STANDARD if name in look.columns):
        column, codes = STANDARD[name], likely_codes(name, look.columns[name][0], look.cells[name])
        if codes.meanings:
            yield guess(f"{name} = {_inline(codes.meanings.items())}", codes.why)
        if codes.unknown:
            choices = listed(column.choices or column.vocabulary or ["active", "suspended", "deceased"])
            meaning = f"which of {choices} each means" if not column.percent else "each with its percent sign"
            meaning = meaning if codes.meanings else codes.why or meaning
            yield f"# {name} also has {remark(listed(codes.unknown, _MOST_UNKNOWN_CODES))}. NEEDED: {meaning}."


def _deferred(look: FirstLook, section: str) -> Iterator[str]:
    if {"preretirement_fraction", "earliest_start_date"} & look.columns.keys():
        yield f"\n[{section}.deferred]"
    if "earliest_start_date" in look.columns:
        yield guess(
            "retirement = { 55 = 0.05, 60 = 0.1, 62 = 0.3 }",
            "the chance of starting early at each age, made up",
        )
    if "preretirement_fraction" in look.columns:
        yield guess("married = 0.8", "made up")
        yield guess("husband_older_by = 3", "made up")
