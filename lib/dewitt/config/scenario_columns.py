"""Which columns of a file of scenarios are which. Between two sets of terms, the user must choose."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple

from dewitt.bases.curve_terms import years_in
from dewitt.config.scenario_settings import ScenarioFileSettings
from dewitt.core.errors import ConfigError, listed, suggest
from dewitt.files.text import PADDING, key_for, says_percent
from dewitt.files.toml import spelt
from dewitt.sources.scenario_rows import MONTH_TOLERANCE, ScenarioLayout

_SPELLINGS = {
    "scenario": re.compile(r"(scenario|scen|scn|path|trial|simulation)(id|no|num|number|name)?"),
    "month": re.compile(r"(projection|proj|time|timein)?(months?|mth)"),
    "year": re.compile(r"(projection|proj|time|timein)?(years?|yr)"),
}
_UNIT = r"months?|mths?|mos?|m|years?|yrs?|y"
_TERM = re.compile(rf"(?i)(?:(?<![a-z])({_UNIT})[ _]?)?(\d*[.,]?\d+)(?:[ _-]?({_UNIT})(?![a-z]))?")
_NOT_PAR = re.compile(r"(?i)spot|zero|zc|forward|fwd|discount|spread|price|return|corp|swap|sofr")
_LONGEST_TERM = 100


class _Term(NamedTuple):
    years: float
    pattern: str
    """Its header, with a star in place of the term."""
    has_unit: bool


def _term_in(header: str) -> _Term | None:
    """The term in a header such as 0.25, 3M, 10 Yr, Y10 or UST_10Y. A bare number counts years."""
    found = max(reversed([*_TERM.finditer(header)]), key=lambda each: bool(each[1] or each[3]), default=None)
    if found is None:
        return None
    unit = found[3] or found[1]
    years = years_in(f"0{found[2].replace(',', '.')}{(unit or 'y')[0]}")
    if not years or years > _LONGEST_TERM:
        return None
    years = round(12 * years) / 12 if abs(12 * years - round(12 * years)) <= MONTH_TOLERANCE else years
    return _Term(years, f"{header[: found.start()]}*{header[found.end() :]}", bool(unit))


def named_terms(settings: ScenarioFileSettings) -> dict[str, str]:
    """The headers of those terms that the config names one by one."""
    return {key: header for key, header in settings.columns.items() if key not in (*_SPELLINGS, "terms")}


def header_score(settings: ScenarioFileSettings, cells: Sequence[str]) -> int:
    """A row of figures could be taken for terms, so they count only beside the other headers."""
    known = sum(bool(_places_of(name, cells, settings)) for name in _SPELLINGS)
    return known and 100 * known + min(sum(bool(_term_in(cell)) for cell in cells), 99)


def no_header(file: str, settings: ScenarioFileSettings) -> ConfigError:
    return ConfigError(
        f"{file} has no header row that names a scenario, a month or a year, and the terms. Add one, or give its own "
        f'headers in {settings.key}, as in columns = {{ scenario = "Run", month = "Time" }}.'
    )


def layout_of(file: str, headers: Sequence[str], settings: ScenarioFileSettings) -> ScenarioLayout:
    scenario = _one_place("scenario", file, headers, settings)
    unit = _unit_of(file, headers, settings)
    time = _one_place(unit, file, headers, settings)
    pairs = _terms_named(file, headers, settings) or _terms_found(file, headers, settings, (scenario, time))
    terms = dict(sorted(pairs))
    for term, place in pairs:
        if terms[term] != place:
            raise ConfigError(
                f"{file} has two columns for the term of {term:.4g} years: '{headers[place]}' and "
                f"'{headers[terms[term]]}'. Remove or rename one."
            )
    places = [scenario, time, *terms.values()]
    if twice := [place for place in places if places.count(place) > 1]:
        raise ConfigError(f"{settings.key}.columns uses '{headers[twice[0]]}' twice. Give each its own.")
    in_percent = [
        place
        for place in terms.values()
        if (says_percent(headers[place]) if settings.percent is None else settings.percent)
    ]
    return ScenarioLayout(file, headers, scenario, time, unit, terms, in_percent)


def _places_of(name: str, headers: Sequence[str], settings: ScenarioFileSettings) -> list[int]:
    """The very header that the config gives, or else any that differs from it only in case and punctuation."""
    if (given := settings.columns.get(name)) is None:
        return [place for place, each in enumerate(headers) if _SPELLINGS[name].fullmatch(key_for(each))]
    exact = [place for place, each in enumerate(headers) if each.strip(PADDING) == given]
    return exact or [place for place, each in enumerate(headers) if _key(each) == _key(given)]


def _key(header: str) -> tuple[str, list[str]]:
    """Its digits are kept apart, so that 1.5Y is not 15Y."""
    return key_for(header), re.findall(r"\d+", header)


def _one_place(name: str, file: str, headers: Sequence[str], settings: ScenarioFileSettings) -> int:
    places = _places_of(name, headers, settings)
    if len(places) == 1:
        return places[0]
    if given := None if places else settings.columns.get(name):
        raise ConfigError(
            f"{file} has no column '{given}', which {settings.key}.columns names. {suggest(given, headers)}"
        )
    found = f"the columns {listed(headers[place] for place in places)}" if places else "no column"
    raise ConfigError(
        f"{file} has {found} for the {name}. Give it just one, or name one in {settings.key}, as in "
        f"columns = {spelt({name: headers[places[0]] if places else 'HEADER'})}."
    )


def _unit_of(file: str, headers: Sequence[str], settings: ScenarioFileSettings) -> Literal["month", "year"]:
    units: list[Literal["month", "year"]] = ["month", "year"]
    found = [each for each in units if each in settings.columns] or [
        each for each in units if _places_of(each, headers, settings)
    ]
    if len(found) != 1:
        raise ConfigError(
            f"{file} has {'both a month and' if found else 'no column for a month or'} a year. Name the one column "
            f'that counts from 0 in {settings.key}, as in columns = {{ month = "Time" }} or {{ year = "Time" }}.'
        )
    return found[0]


def _terms_named(
    file: str, headers: Sequence[str], settings: ScenarioFileSettings
) -> list[tuple[float, int]]:
    pairs = []
    for key in named_terms(settings):
        if (term := _term_in(key)) is None or term.pattern != "*":
            raise ConfigError(
                f"{settings.key}.columns has the key '{key}'. "
                "Its keys are scenario, month or year, and either terms or each term, as in 3M and 10Y."
            )
        pairs.append((term.years, _one_place(key, file, headers, settings)))
    if pairs and "terms" in settings.columns:
        raise ConfigError(f"{settings.key}.columns has both terms and single terms. Keep one or the other.")
    return pairs


def _terms_found(
    file: str, headers: Sequence[str], settings: ScenarioFileSettings, taken: Sequence[int]
) -> list[tuple[float, int]]:
    """The headers that differ only in their terms are a set. One such as Column1, with no fellow, is not."""
    alike: dict[str, dict[int, _Term]] = defaultdict(dict)
    for place, header in enumerate(headers):
        if place not in taken and (term := _term_in(header)):
            alike[key_for(term.pattern)][place] = term
    sets = {
        first.pattern: terms
        for key, terms in alike.items()
        if (first := next(iter(terms.values()))).has_unit or len(terms) > 1 or not key
    }
    wanted = settings.columns.get("terms")
    chosen = [each for each in sets if wanted is None or key_for(each) == key_for(wanted)]
    if len(chosen) != 1 or (wanted is None and _NOT_PAR.search(chosen[0])):
        raise ConfigError(_choose_a_set(file, headers, sets, settings))
    return [(term.years, place) for place, term in sets[chosen[0]].items()]


def _choose_a_set(
    file: str, headers: Sequence[str], sets: Mapping[str, Mapping[int, _Term]], settings: ScenarioFileSettings
) -> str:
    if not sets:
        return (
            f"{file} has no columns headed by terms, such as 0.25, 3M or 10Y. Give it a column of par yields for "
            f'each term, or name them in {settings.key}, as in columns = {{ 3M = "Short", 10Y = "Long" }}.'
        )
    found = listed(f"'{each}' ({listed((headers[place] for place in sets[each]), 2)})" for each in sets)
    if wanted := settings.columns.get("terms"):
        return f"{file} has no columns like '{wanted}'. Set {settings.key}.columns.terms to one of {found}."
    example = next((each for each in sets if not _NOT_PAR.search(each)), "Par_*")
    doubt = "several sets of terms" if len(sets) > 1 else "terms that do not seem to be those of par yields"
    return (
        f"{file} has {doubt}: {found}. Name the Treasury par yields in {settings.key}, as in "
        f"columns = {spelt({'terms': example})}."
    )
