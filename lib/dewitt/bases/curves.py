"""Files of spot rates: one curve, or one for each valuation date."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date

import numpy as np

from dewitt.annuity.curve import Curve
from dewitt.bases.rules import rate_in
from dewitt.errors import ConfigError, listed
from dewitt.files.sheets import read_sheet

_LONGEST_TERM = 150
_HEADERS = {"term": ("term years", "maturity", "tenor"), "spot": ("spot rate",), "valuation_date": ("date",)}


@dataclass(frozen=True, eq=False)
class Curves:
    file: str
    by_date: dict[date | None, Curve]

    def on(self, day: date) -> Curve:
        if curve := self.by_date.get(day) or self.by_date.get(None):
            return curve
        raise ConfigError(
            f"{self.file} has no curve for {day}. It has {listed(self.by_date)}. Add that date's rates."
        )


def parse_curves(data: bytes, file: str) -> Curves:
    sheet = read_sheet(data, file, _HEADERS)
    if not {"term", "spot"} <= set(sheet.columns):
        raise ConfigError(f"{file} has the columns {listed(sheet.columns)}. A curve needs term and spot.")
    sheet = sheet.with_formats(["term", "spot"], ["valuation_date"])
    points: dict[date | None, dict[float, float]] = defaultdict(dict)
    for row in sheet.rows:
        own = points[sheet.date(row, "valuation_date") if "valuation_date" in sheet.columns else None]
        term, spot = sheet.number(row, "term"), rate_in(sheet, row, "spot")
        if not 0 <= term <= _LONGEST_TERM:
            raise sheet.error(row, f"term is {term:g}. Give it in years, from 0 to {_LONGEST_TERM}.")
        if term in own:
            raise sheet.error(
                row, f"term {term:g} is there twice. Keep one, or tell them apart by valuation_date."
            )
        # Nothing is discounted at term 0, whatever its rate.
        own.update({term: spot} if term else {})
    if not all(points.values()):
        raise ConfigError(f"{file} has a curve with no term beyond 0. Add the longer terms.")
    return Curves(file, {day: Curve(*np.array(sorted(own.items())).T.copy()) for day, own in points.items()})
