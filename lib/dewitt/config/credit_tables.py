"""One table of spreads or of default costs, as any layout gives it, and the unit of its figures."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Literal, NamedTuple

from dewitt.assets.credit import LONGEST_TERM, TREASURY, ByRating
from dewitt.config.table_settings import CreditFile, Unit, dates_key
from dewitt.core.errors import ConfigError
from dewitt.core.findings import InputAudit
from dewitt.files.text import says_percent
from dewitt.files.toml import spelt
from dewitt.records.holdings.ratings import MOODYS

Measure = Literal["current", "long_term", "cost"]
WORDS: dict[Measure, str] = {
    "current": "current spreads",
    "long_term": "long-term spreads",
    "cost": "default costs",
}
_DIGITS: dict[Unit, int] = {"decimal": 0, "percent": 2, "basis_points": 4}
_LAST_INVESTMENT_GRADE = MOODYS.index("Baa3")
_MOST_LIKELY_SPREAD = {"Baa3": 0.1, "B3": 0.3, "Ca": 0.7}
_MOST_LIKELY_COST = {"Aa3": 0.005, "A3": 0.01, "Baa3": 0.03, "B3": 0.2, "Ca": 0.7}
"""For the ratings down to each. A figure above these is not taken for a decimal unless the config says so."""


@dataclass(frozen=True, eq=False)
class CreditTable:
    measure: Measure
    figures: ByRating
    """As decimals."""
    where: str
    """Its file, with any sheet."""
    audit: InputAudit
    first: date = date.min
    last: date = date.max
    """It serves the dates from `first` to `last`."""

    @property
    def dates(self) -> str:
        return str(self.first) if self.first == self.last else f"{self.first} to {self.last}"


class Figure(NamedTuple):
    rating: int
    term: float
    value: float
    has_percent_sign: bool
    """If so, its value is a decimal already."""
    where: str


def unit_named_in(text: str) -> Unit | None:
    if re.search(r"(?i)(?<![a-z])(bps?|basis[\W_]*points?)(?![a-z])", text):
        return "basis_points"
    # A title such as "CTE 70%" says nothing of the unit.
    return "percent" if says_percent(re.sub(r"\d ?%", "", text)) else None


def setting_with(file: CreditFile, **more: object) -> str:
    """How the config would name the file, with more keys."""
    given = file.model_dump(exclude_defaults=True, exclude={"dates"})
    return spelt(given | dates_key(file) | more)


def by_rating(figures: Sequence[Figure], measure: Measure, said: Unit | None, file: CreditFile) -> ByRating:
    """One table's figures as decimals. `said` is the unit that its header or its title gives."""
    unit, table = file.unit or _unit_of(figures, measure, said, file), dict[int, dict[float, float]]()
    for each in figures:
        # Moving the point, unlike dividing, gives 24 basis points the very bits of 0.0024.
        value = float(Decimal(repr(each.value)).scaleb(0 if each.has_percent_sign else -_DIGITS[unit]))
        if not 0 < each.term <= LONGEST_TERM:
            raise ConfigError(f"{each.where}: the term is {each.term:g}. Give years, up to {LONGEST_TERM}.")
        if each.rating == TREASURY and value:
            raise ConfigError(f"{each.where}: a Treasury has no spread and no default cost. Delete the row.")
        highest = 0.25 if each.rating <= _LAST_INVESTMENT_GRADE else 1
        if not (0 if measure == "cost" else -0.05) <= value <= highest:
            raise ConfigError(
                f"{each.where}: {MOODYS[each.rating]} would have {WORDS[measure]} of {100 * value:g}% a year. "
                "Correct the figure, or its unit."
            )
        if each.term in (by_term := table.setdefault(each.rating, {})):
            raise ConfigError(
                f"{each.where}: {MOODYS[each.rating]} at term {each.term:g} is there twice. "
                "Keep one, or tell them apart by their dates."
            )
        by_term[each.term] = value
    return table


def _unit_of(figures: Sequence[Figure], measure: Measure, said: Unit | None, file: CreditFile) -> Unit:
    """A header and the sizes of its figures must agree: a spreadsheet's cell that shows 0.5% holds 0.005."""
    bare = [each for each in figures if each.value and not each.has_percent_sign]
    large = next((each for each in bare if abs(each.value) > _most_likely(each.rating, measure)), None)
    if not bare or bool(said) == bool(large):
        return said or "decimal"
    shown = large or max(bare, key=lambda each: each.value)
    doubt = (
        f"is headed as {said.replace('_', ' ')}, and is small enough for a decimal"
        if said
        else "is large for a decimal"
    )
    raise ConfigError(
        f"{shown.where}: {shown.value:g}, among the {WORDS[measure]} of {MOODYS[shown.rating]}, {doubt}. Say whether "
        f"the file is in basis_points, percent or decimal, as in {setting_with(file, unit=said or 'percent')}."
    )


def _most_likely(rating: int, measure: Measure) -> float:
    limits = _MOST_LIKELY_COST if measure == "cost" else _MOST_LIKELY_SPREAD
    return next(limit for name, limit in limits.items() if rating <= MOODYS.index(name))
