"""Which of the changes to a config and its files could alter one result.

Rules, curves and deaths grow every quarter, and notes are edited. None of that alters an earlier date.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date
from functools import cache

import numpy as np
import pandas as pd

from dewitt.bases.basis import Basis
from dewitt.bases.curves import Curves
from dewitt.bases.rules import Rules
from dewitt.bases.shocks import Shocks
from dewitt.config.dated import Config, DatedConfig
from dewitt.config.loading import from_copies
from dewitt.core.errors import ConfigError
from dewitt.files.columns import EPOCH
from dewitt.files.text import key_for
from dewitt.jobs.common.plan import planner_of
from dewitt.jobs.kind import JobKind
from dewitt.jobs.registry import JOBS
from dewitt.records.inforce.columns import COLUMNS, OPTIONAL
from dewitt.records.inforce.deaths import DEATH_DATES, FiledDeaths
from dewitt.records.inforce.settings import section_of
from dewitt.records.kinds import SOURCE
from dewitt.results.result import Result, stored_inputs
from dewitt.sources.book import SOURCES
from dewitt.tables.mortality import Mortality

Parts = Iterator[tuple[str, object]]
"""Each thing that could change, as a message names it, with a value to compare."""


_CHANGE_NO_FIGURE = {
    "valuation_dates",
    "output",
    "report",
    "publish",
    "close",
    "pricing",
    "accept",
    "strict",
    "max_rejects",
}
_COMPARED_BY_CONTENT = {"basis", "mortality", "treaty", "gaap", "inforce"}
"""Keys whose effect is compared in place of their text. Every other key counts, so a new one is never missed."""
WHERE_THEY_ARE = {"path", "table", "as_of", "deaths", "control_totals", "ignore_files", "drops_dead"}
"""The keys of a source that say where its records are. It is the records that are compared."""


def as_published(config: Config, result: Result) -> Config:
    return from_copies(config, *stored_inputs(result))


def changes_that_count(result: Result, config: Config) -> list[str]:
    """What was added counts as much as what was removed."""
    configs = [each.at(result.date) for each in (as_published(config, result), config)]
    segments = {each.settings.segment for each in configs if each.settings.segment}
    then, today = (dict(_parts(each, result, segments)) for each in configs)
    # A result with no entities takes them from its extract at the close, so naming their column does not alter it.
    if then.get("the setting entity") is None:
        today["the setting entity"] = None
    changed = [name for name in then | today if then.get(name) != today.get(name)]
    # With other sources, every one of their settings differs too.
    of_sources = ("the setting inforce.", "the file of deaths") if SOURCES in changed else ()
    return [name for name in changed if not name.startswith(of_sources)]


def is_same_basis(old: Basis, new: Basis, on: date) -> bool:
    """In its assumptions. To take up the VM-22 reserve changes none of them."""
    old = replace(old, vm22_of=new.vm22_of)
    return list(parts_of_basis(old, [on], on)) == list(parts_of_basis(new, [on], on))


def assumptions_at(config: DatedConfig, on: date, treaties_at: date | None = None) -> dict[str, object]:
    """Those that a valuation makes, as against the facts that it is given."""
    parts: dict[str, object] = {}
    for basis in config.bases.values():
        with suppress(ConfigError):  # a later date's file of curves need not go back so far
            parts.update(parts_of_basis(basis, [on], on))
    # A flat rate that gives way to a curve is a change of the same thing.
    parts = {name.replace("the curve of ", "the interest of ", 1): value for name, value in parts.items()}
    for treaty in config.treaties:
        parts[f"the treaty {treaty.name}"] = treaty.covers(treaties_at or on) and _terms(config, treaty.name)
    deferred = {name: each.deferred for name, each in config.settings.inforce.sources_at(on).items()}
    alike = list({repr(each): each for each in deferred.values()}.values())
    return parts | {"inforce.deferred": alike if len(alike) == 1 else deferred}


def _settings(config: Config, result: Result, kind: JobKind) -> Parts:
    unread = {section for other in JOBS.values() for section in other.sections} - set(kind.sections)
    if not any("cohort" in table.columns for table in kind.tables if table.name in result.tables):
        unread |= {"cohort", "group_by"}
    settings = config.settings.model_dump(exclude=_COMPARED_BY_CONTENT | _CHANGE_NO_FIGURE | unread)
    yield from ((f"the setting {key}", value) for key, value in settings.items())


def headers_read(result: Result) -> set[str]:
    return {key_for(name) for audit in result.manifest.get("account", ()) for name in audit["columns"]}


def _sources(config: DatedConfig, result: Result, days: Sequence[date], segments: set[str]) -> Parts:
    """How each extract was read, as far as the result's columns go. `segments` are columns that name a segment."""
    headers, found = headers_read(result), defaultdict[str, list[object]](list)
    used = {*COLUMNS, *OPTIONAL, *config.columns_named}
    used |= segments if "segment" in JOBS[result.job].sections else set()
    for day in days:
        sources = config.settings.at(day).inforce.sources_at(day)
        # Giving a name to a book's one source changes nothing, unless that name is used as a column.
        found[SOURCES].append(sorted(sources) if len(sources) > 1 or SOURCE in used else None)
        for name, source in sources.items():
            # A job that works out tax lists surrender_value_per itself.
            keys = source.model_dump(
                exclude={*WHERE_THEY_ARE, "first", "to", "source", "surrender_value_per"}
            )
            # To ignore a column that was not read changes nothing, and nor does a setting for one.
            keys["ignore_columns"] = headers.intersection(map(key_for, source.ignore_columns))
            keys["defaults"] = {column: cell for column, cell in source.defaults.items() if column in used}
            for column in segments - used:
                if key_for(source.columns.get(column, "")) not in headers:
                    for key in ("columns", "codes", "percent"):
                        keys[key].pop(column, None)
            for key, value in keys.items():
                found[f"the setting {section_of(name if len(sources) > 1 else '')}.{key}"].append(value)
    yield from found.items()


def _parts(config: DatedConfig, result: Result, segments: set[str]) -> Parts:
    """Where a job lists a setting among what it reads, that comes later, and is the one that counts."""
    kind = JOBS[result.job]
    reads = planner_of(kind).reads(config, result)
    if kind.reads != "results":
        every = [each.as_of for each in result.about.extracts]
        days = every if kind.reads == "every extract" else result.about.dates
        yield from _settings(config, result, kind)
        yield from _sources(
            config, result, list(dict.fromkeys([*days, *result.about.extract_dates])), segments
        )
        yield "the file of deaths", _deaths_by(config, days, result.date)
    yield from reads.others.items()
    yield "the treaties", _treaties(config, reads.treaties_at)
    yield "the list of bases", sorted(reads.bases)
    for name in reads.bases:
        yield from parts_of_basis(config.bases[name], reads.interest_at, reads.issued_by or result.date)


def _terms(config: DatedConfig, treaty: str) -> dict[str, object]:
    return config.settings.treaty[treaty].model_dump(exclude={"first", "to"})


def _treaties(config: Config, dates: Sequence[date]) -> dict[tuple[date, str], object]:
    return {
        (day, each.name): _terms(config.at(day), each.name)
        for day in dates
        for each in config.at(day).treaties
        if each.covers(day)
    }


def _deaths_by(config: Config, days: Sequence[date], on: date) -> list[object]:
    """Those up to a date that each source takes. A job that follows records between dates takes every file's."""

    @cache
    def by_then(filed: FiledDeaths | None) -> frozenset[tuple[str, str, pd.Timestamp]]:
        columns = {name: filed.dates[name] for name in DEATH_DATES} if filed else {}
        return frozenset(
            (key, name, day)
            for name, cells in columns.items()
            for key, day in cells[cells <= str(on)].items()
        )

    found: list[object] = []
    for day in days:
        dated = config.at(day)
        own = map(dated.deaths_of, sorted(config.inforce.sources_at(day)))
        found += [by_then(each.filed if each else None) for each in own]
        if len(days) > 1:
            found.append(frozenset().union(*map(by_then, dated.files_of_deaths)))
    return found


def parts_of_basis(basis: Basis, dates: Sequence[date], issued_by: date) -> Parts:
    """With no `dates`, its interest plays no part."""
    terms = vars(basis) | basis.shocks.model_dump(include=set(Shocks.model_fields))
    left_out = {"name", "mortality", "interest", "tables", "shocks"}
    left_out |= set() if dates else {"interest_shift", "inflation_shift", "inflation"}
    yield f"the basis {basis.name}", {key: value for key, value in terms.items() if key not in left_out}
    mortality, interest = basis.mortality, basis.interest
    if isinstance(mortality, str):
        yield f"the mortality of {basis.name}", _rates(basis.tables[mortality.lower()])
    else:
        chosen_by = rules_by(mortality, issued_by, dates) if isinstance(mortality, Rules) else mortality.name
        yield f"the mortality of {basis.name}", chosen_by
        used = {rule[0] for rule in chosen_by} if isinstance(mortality, Rules) else basis.tables
        yield from ((f"the table {name}", _rates(basis.tables[name])) for name in sorted(map(str, used)))
    if isinstance(interest, Curves):
        yield f"the curve of {basis.name}", _answer(interest, dates)
    elif dates:
        rates = rules_by(interest, issued_by, dates) if isinstance(interest, Rules) else interest
        yield f"the interest of {basis.name}", rates


def _rates(mortality: Mortality) -> dict[str, object]:
    return (
        vars(mortality) | {"name": ""} | {key: table.fingerprint() for key, table in mortality.tables.items()}
    )


def _answer(answer: str | float | Curves, dates: Sequence[date]) -> object:
    if isinstance(answer, Curves):
        return tuple((*each.terms, *each.spots, each.shape, each.since) for each in map(answer.on, dates))
    return answer.lower() if isinstance(answer, str) else answer


def rules_by(rules: Rules, issued_by: date, dates: Sequence[date]) -> set[tuple[object, ...]]:
    """Each rule as its answer, its priority and its tests, as far as a contract issued by then can tell."""
    day = (issued_by - EPOCH).days
    latest = {"issue_date": day, "premium_date": day, "issue_year": issued_by.year}
    ends = np.array([latest.get(column.name, np.inf) for column in rules.columns])
    found: set[tuple[object, ...]] = set()
    for row, answer, lows, highs in zip(rules.rows, rules.answers, rules.low, rules.high, strict=True):
        if (lows > ends).any():
            continue
        tests = frozenset(
            (column.name, list(rules.words[column.name])[int(low)])
            if column.name in rules.words
            else (column.name, low, np.inf if high >= end else high)
            for column, low, high, end in zip(rules.columns, lows, highs, ends, strict=True)
            if low > -np.inf
        )
        found.add((_answer(answer, dates), str(row.cells.get("priority")), tests))
    return found
