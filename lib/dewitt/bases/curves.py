"""Files of yield curves, as they are published: one curve, or one for each valuation date."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
from pydantic import Field

from dewitt.bases.curve_layouts import layout_of
from dewitt.bases.curve_settings import CurveSettings
from dewitt.bases.curve_terms import (
    is_term_header,
    look_like_months,
    look_like_row_numbers,
    unit_in,
    years_in,
)
from dewitt.core.calendar import close_of
from dewitt.core.errors import ConfigError, listed
from dewitt.core.findings import Code, Finding, InputAudit, finding
from dewitt.files.fields import HIGHEST_RATE, RATE_HINT, Rate
from dewitt.files.other_sheets import split_sheet
from dewitt.files.rows import Remedy, Row, Sheet
from dewitt.files.store import MEGABYTE
from dewitt.files.toml import Section
from dewitt.finance.curve import Curve, annual_effective, from_par_yields, from_segments

CURVE_LIMIT = 30 * MEGABYTE
"""The Federal Reserve's file has a row for every day since 1961."""
_LONGEST_TERM = 150
_FOLLOWS_FROM_THE_RATES = re.compile(
    r"(?i)spot(.?rate)?|par(.?yield)?|(forward|fwd|discount|df|beta|tau|sven).*"
)
Points = dict[date | None, dict[float, float]]
"""By date, the rate of each term."""


class SegmentSettings(Section):
    segments: list[Rate] = Field(min_length=3, max_length=3)

    def curves(self) -> "Curves":
        return Curves("the segment rates", {None: from_segments(self.segments)}, InputAudit(()))


@dataclass(frozen=True, eq=False)
class Curves:
    file: str
    by_date: dict[date | None, Curve]
    audit: InputAudit
    locked_on: date | None = None

    def locked_in(self, day: date) -> "Curves":
        """The curve of that day, whose forward rates then serve every valuation."""
        return replace(self, by_date={None: self.on(day)}, locked_on=day)

    def on(self, day: date) -> Curve:
        if self.locked_on:
            return replace(self.by_date[None], since=float(close_of(day) - close_of(self.locked_on)) / 360)
        if curve := self.by_date.get(day) or self.by_date.get(None):
            return curve
        raise ConfigError(
            f"{self.file} has no curve for {day}. It has {listed(self.by_date)}. Add that date's rates."
        )


def rate_in(sheet: Sheet, row: Row, column: str, remedy: str = "") -> float:
    rate = sheet.number(row, column)
    if abs(rate) > HIGHEST_RATE:
        raise sheet.error(
            row, f"{column} is {rate:g}, which is more than {HIGHEST_RATE} from zero; {RATE_HINT}{remedy}."
        )
    return rate


def parse_curves(data: bytes, settings: CurveSettings, remedy: Remedy) -> Curves:
    points, settings, audit = parse_points(data, settings, remedy)
    curves = {day: _curve_of(by_term, settings) for day, by_term in points.items()}
    if not all(np.isfinite(curve.spots).all() for curve in curves.values()):
        raise ConfigError(
            f"{split_sheet(settings.curve)[0]} has par yields that no bonds could have. "
            "Check them, and that kind is right."
        )
    return Curves(settings.curve, curves, audit)


def parse_points(
    data: bytes, settings: CurveSettings, remedy: Remedy
) -> tuple[Points, CurveSettings, InputAudit]:
    """The rates as the file quotes them, and the settings with what its layout says of them."""
    sheet, rates, settings = layout_of(data, settings, remedy)
    if None not in rates.values():
        # A holiday has a row, and no rates.
        sheet = replace(sheet, rows=[row for row in sheet.rows if rates.keys() & row.cells.keys()])
    sheet = sheet.with_formats(["term", *rates], ["valuation_date"], settings.day_first, remedy)
    sheet = sheet.with_rates(rates, settings.percent, remedy(percent=False) + "   # or true")
    points = _points(sheet, rates, settings)
    doubts = _doubts_about_terms(sheet, points, settings, remedy) if None in rates.values() else ()
    sheet = replace(sheet, findings=(*sheet.findings, *doubts))
    # Nothing is discounted at term 0, whatever its rate.
    points = {day: {term: rate for term, rate in by_term.items() if term} for day, by_term in points.items()}
    if not points or not all(points.values()):
        raise ConfigError(f"{sheet.file} has a curve with no term beyond 0. Add the longer terms.")
    across = {f"{years * 12:g}m": sheet.headers[name] for name, years in rates.items() if years}
    named = remedy(columns=across) if across else remedy(column=sheet.headers[next(iter(rates))])
    audit = sheet.audit(
        ["term", "valuation_date", *rates],
        lambda header: not settings.named and not _FOLLOWS_FROM_THE_RATES.fullmatch(header),
        named + "   # or the rates that are meant",
        is_named=bool(settings.named),
    )
    return points, settings, audit


def _points(sheet: Sheet, rates: Mapping[str, float | None], settings: CurveSettings) -> Points:
    points: Points = defaultdict(dict)
    per_year = 12 if (settings.terms or unit_in(sheet.headers.get("term", ""))) == "months" else 1
    counts_from_0 = (
        settings.first_term == 1 and "term" in sheet.columns and _bare_term(sheet, sheet.rows[0]) == 0
    )
    for row in sheet.rows:
        by_term = points[sheet.date(row, "valuation_date") if "valuation_date" in sheet.columns else None]
        for column, term in rates.items():
            if term is None:
                bare = _bare_term(sheet, row)
                term = (
                    years_in(sheet.text(row, "term")) or 0
                    if bare is None
                    else (bare + counts_from_0) / per_year
                )
            elif column not in row.cells:
                continue
            if not 0 <= term <= _LONGEST_TERM:
                raise sheet.error(
                    row,
                    f"term is {term:g} years. Give it from 0 to {_LONGEST_TERM}, "
                    'or say terms = "months" beside the curve.',
                )
            if term in by_term:
                raise sheet.error(
                    row, f"term {term:g} is there twice. Keep one, or tell them apart by valuation_date."
                )
            by_term[term] = rate_in(sheet, row, column, ", or say percent = true beside the curve")
    return points


def _bare_term(sheet: Sheet, row: Row) -> float | None:
    """A row's term as a bare number, or None for one that states its unit, as 6M has."""
    return sheet.number(row, "term") if years_in(sheet.text(row, "term")) is None else None


def _doubts_about_terms(
    sheet: Sheet, points: Points, settings: CurveSettings, remedy: Remedy
) -> Iterator[Finding]:
    bare = sorted({term for row in sheet.rows if (term := _bare_term(sheet, row)) is not None})
    header = sheet.grid.texts(sheet.top)[sheet.places["term"]]
    unit = settings.terms or unit_in(header)
    if bare and (unit not in (None, "years", "months") or (unit is None and look_like_months(bare))):
        message = (
            f"{sheet.file} has the terms {listed((f'{term:g}' for term in bare), 8)}, which look like "
            f"{unit or 'months'} and would be read as years. Say whether they are years or months."
        )
        yield finding(Code.CURVE_IN_DOUBT, message, remedy=remedy(terms="months") + '   # or "years"')
    if (
        bare
        and settings.first_term is None
        and not is_term_header(header)
        and any(map(look_like_row_numbers, points.values()))
    ):
        message = (
            f"{sheet.file} has rows that count from 0. If those are only the rows' numbers, the first rate is that "
            "of term 1, and every term would be one out. Say which term the first row has."
        )
        yield finding(Code.CURVE_IN_DOUBT, message, remedy=remedy(first_term=1) + "   # or 0")


def _curve_of(by_term: dict[float, float], settings: CurveSettings) -> Curve:
    terms, rates = np.array(sorted(by_term.items())).T.copy()
    if settings.kind == "par":
        return replace(from_par_yields(terms, rates), shape=settings.beyond)
    return Curve(terms, annual_effective(rates, settings.compounding), settings.beyond)
