"""A curve's terms, in years, and the doubts that bare numbers leave about them."""

import re
from collections.abc import Collection, Mapping
from math import isclose

from dewitt.files.text import name_for

_TERM = re.compile(r"(?i)(\d+(?:\.\d+)?) ?(m|mo|mos|months?|y|yr|yrs|years?)")
_UNITS = {
    "months": r"m|mos?|mths?|months?|mois|monaten?|meses|mesi|maanden",
    "years": r"y|yrs?|years?|ans|années|jahren?|años|anni|jaar|jaren",
    "days, weeks or quarters": r"days?|wks?|weeks?|qtrs?|quarters?",
}
_TERM_WORDS = {"term", "terms", "maturity", "maturities", "tenor", "time", "in", "to"}


def years_in(text: str) -> float | None:
    """The years in a term such as 6 Mo or 10Y."""
    found = _TERM.fullmatch(text.strip())
    return float(found[1]) / (12 if found[2][0] in "mM" else 1) if found else None


def unit_in(header: str) -> str | None:
    words = name_for(header).split("_")
    return next(
        (unit for unit, spelling in _UNITS.items() if any(re.fullmatch(spelling, w) for w in words)), None
    )


def is_term_header(header: str) -> bool:
    """Whether a header says term. Under one that says only years, the rows may be numbered from 0."""
    return bool(re.search(r"(?i)term|maturit|tenor", header))


def names_terms(header: str) -> bool:
    """Whether a header names terms with their unit, as Term (months) and Years to maturity do."""
    words = name_for(header).split("_")
    return bool(unit_in(header)) and all(word in _TERM_WORDS or unit_in(word) for word in words)


def look_like_months(terms: Collection[float]) -> bool:
    """Markets quote terms such as 5, 7, 10 and 20 in years, and such as 3, 6, 12 and 24 in months."""
    is_quarterly = all(term % 3 == 0 or term in (1, 2, 4) for term in terms)
    return is_quarterly and any(term == 6 or (term and term % 12 == 0) for term in terms)


def look_like_row_numbers(rates: Mapping[float, float]) -> bool:
    """Whether they count 0, 1, 2 and on, with a rate at 0 that would change the curve if it were the first year's."""
    terms = sorted(rates)
    is_counting = len(terms) > 1 and all(isclose(term, place * terms[1]) for place, term in enumerate(terms))
    return is_counting and terms[1] in (1, 1 / 12) and bool(rates[0]) and len({*rates.values()}) > 1
