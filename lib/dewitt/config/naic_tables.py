"""The NAIC's Tables A and F to I of VM-20. Each one's title says what it holds, in what unit, and for what date."""

import re
from collections.abc import Iterator, Sequence
from datetime import date, timedelta

from dewitt.assets.credit import ByRating
from dewitt.config.credit_grids import Block, blocks_in
from dewitt.config.credit_tables import (
    WORDS,
    CreditTable,
    Measure,
    by_rating,
    setting_with,
    unit_named_in,
)
from dewitt.config.table_settings import CreditFile, SpreadsFile
from dewitt.core.errors import ConfigError, listed
from dewitt.core.findings import Code, Finding, Unused, finding
from dewitt.files.copies import Reading, SheetAudit
from dewitt.files.dates import MONTH_NAMES, dates_it_may_be, parse_date
from dewitt.files.grids import Grid

_LETTER = re.compile(r"(?i)\btables? ([a-k])\d?\b")
_MEASURES: dict[Measure, tuple[str, str]] = {
    "current": ("FG", r"\bcurrent\b"),
    "long_term": ("HI", r"\blong\W*term\b"),
    "cost": ("A", r"\bdefault costs?\b"),
}
"""The letters of the NAIC's tables of each, and the words that name it."""
_MONTH = "(?:" + "|".join(f"{name[:3]}(?:{name[3:]})?" for name in MONTH_NAMES.split()) + "|sept)"
_DATE = re.compile(
    rf"(?i)\b(?:\d{{1,4}}[-/. ]\d\d?[-/. ]\d{{2,4}}|\d{{8}}|{_MONTH}\W+\d\d?\W+\d{{4}}|\d\d?\W+{_MONTH}\W+\d{{4}})\b"
)
_MONTH_AND_YEAR = re.compile(rf"(?i)\b({_MONTH})\W*(\d{{4}})\b")
_YEAR = re.compile(r"(?<![\d.])20\d\d(?![\d.]\d)")


def tables_in_grids(grids: Sequence[Grid], file: CreditFile) -> Iterator[CreditTable]:
    """Those of the kind that the setting is for. A workbook may have spreads and default costs together."""
    blocks = [blocks_in(grid) for grid in grids]
    others = [grid for grid, found in zip(grids, blocks, strict=True) if not found]
    unused = tuple(Unused("sheet", str(grid.sheet), "it has no table by rating and life") for grid in others)
    notes: tuple[Finding, ...] = ()
    if workings := [grid.sheet for grid in others if grid.has_figures]:
        message = f"{grids[0].file} has other figures, which were not used, on {listed(workings)}."
        notes = (finding(Code.UNUSED_SHEETS, message, len(workings)),)
    for grid, found in zip(grids, blocks, strict=True):
        width = max((len(cells) for _, cells in grid.rows), default=0)
        reading = Reading(grid.file, grid.sheet, grid.separator, 1, width, frozenset(range(width)))
        audit = SheetAudit((grid.name,), (), unused, notes, reading=reading)
        for block in found:
            # Two tables side by side may share one title.
            titles = [
                block.title,
                (grid.sheet or "").replace("_", " "),
                "\n".join(each.title for each in found),
            ]
            measure = _measure_of(titles, grid, file)
            if measure and (measure != "cost") == isinstance(file, SpreadsFile):
                first, last = (
                    _dates_of_costs(titles, grid) if measure == "cost" else _date_of(titles, grid, file)
                )
                yield CreditTable(
                    measure, _figures(block, titles, measure, file), grid.name, audit, first, last
                )


def _figures(block: Block, titles: Sequence[str], measure: Measure, file: CreditFile) -> ByRating:
    said = next(filter(None, map(unit_named_in, titles)), None)
    is_the_naics = any(map(_LETTER.search, titles))
    return by_rating(block.figures, measure, said or ("basis_points" if is_the_naics else None), file)


def _measure_of(titles: Sequence[str], grid: Grid, file: CreditFile) -> Measure | None:
    """None for another of the NAIC's tables, such as Table B, which has the margin in Table A."""
    kind = file.kind if isinstance(file, SpreadsFile) else "cost"
    found: list[Measure] = []
    for title in titles:
        letters = {each.upper() for each in _LETTER.findall(title)}
        if letters and letters.isdisjoint("AFGHI"):
            return None
        found = [
            measure
            for measure, (its_letters, words) in _MEASURES.items()
            if letters.intersection(its_letters) or re.search(words, title, re.IGNORECASE)
        ]
        if found:
            break
        if kind == "cost" and "spread" in title.lower():
            return None
    if len(found) == 1 and kind in ("current", "long_term") and found[0] not in (kind, "cost"):
        raise ConfigError(
            f'{grid.name} is named with kind = "{kind}", and its title says {WORDS[found[0]]}. Leave kind out.'
        )
    if measure := found[0] if len(found) == 1 else kind:
        return measure
    raise ConfigError(
        f"{grid.name} does not make clear whether its spreads are current or long-term. "
        f"Say which in its title, or name the file as {setting_with(file, kind='current')}."
    )


def _days_in(text: str, day_first: bool | None = None) -> set[date]:
    """Both readings of a date such as 03/04/2026, unless the order is given."""
    spelt = _DATE.findall(text)
    if day_first is None:
        return {day for each in spelt for day in dates_it_may_be(each)}
    return {day for each in spelt if (day := parse_date(each, day_first, 1980))}


def _date_of(titles: Sequence[str], grid: Grid, file: CreditFile) -> tuple[date, date]:
    """Spreads are of one day. A sheet that was copied may have a new name over its old title, so the two must agree."""
    own, sheet, shared = titles
    days, named = (
        _days_in(own, file.day_first) or _days_in(shared, file.day_first),
        _days_in(sheet, file.day_first),
    )
    months = [parse_date(f"1 {month} {year}") for month, year in _MONTH_AND_YEAR.findall(sheet)]
    if days and (named or months):
        agreed = {day for day in days if (day in named if named else day.replace(day=1) in months)}
        if not agreed:
            raise ConfigError(
                f"{grid.name} has a title of {listed(sorted(days))}, which is not the date in its name. Correct one."
            )
        days = agreed
    if len(days := days or named) == 1:
        return min(days), min(days)
    if days or _YEAR.search("\n".join(titles)):
        could_be = f", which could be {listed(sorted(days))}" if days else ""
        raise ConfigError(
            f"{grid.name} does not make the date of its spreads clear{could_be}. Give one in its title, as 2026-12-31."
        )
    return date.min, date.max


def _dates_of_costs(titles: Sequence[str], grid: Grid) -> tuple[date, date]:
    """Table A is made from one year's data, and a note under it says from when it is in force, for a year."""
    cells = (cell for place in range(len(grid.rows)) for cell in grid.texts(place))
    notes = (found[1] for cell in cells if (found := re.search(r"(?is)\beffective\b(.*)", cell)))
    if len(days := {day for note in notes for day in _days_in(note)}) == 1:
        [first] = days
        return first, date(first.year + 1, first.month, 1) + timedelta(first.day - 2)
    if years := [int(each) for each in _YEAR.findall("\n".join(titles[:2]))]:
        return date(max(years), 1, 1), date(max(years) + 2, 6, 29)
    return date.min, date.max
