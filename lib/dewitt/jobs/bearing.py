"""The part of a config and its files that bears on one result.

Rules, curves and deaths grow every quarter, and notes are edited. None of that alters an earlier date.
"""

from collections.abc import Iterator
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from dewitt.bases.basis import Basis
from dewitt.bases.curves import Curves
from dewitt.bases.rules import Rules
from dewitt.bases.trend import NO_TREND
from dewitt.config.loading import Config
from dewitt.inforce.columns import EPOCH
from dewitt.inforce.deaths import DEATH_DATES
from dewitt.jobs.projection.new_business import model_points_file
from dewitt.results.result import Result, stored_inputs
from dewitt.tables.mortality import Mortality

Parts = Iterator[tuple[str, Any]]
"""Each thing that could change, as a message names it, with a value to compare."""


def changes_that_count(result: Result, config: Config) -> list[str]:
    today = dict(_parts(config, result))
    then = _parts(config.as_published(*stored_inputs(result)), result)
    return list(dict.fromkeys(name for name, value in then if today.get(name) != value))


def is_same_basis(old: Basis, new: Basis, on: date) -> bool:
    return list(_parts_of_basis(old, [on], on)) == list(_parts_of_basis(new, [on], on))


def _parts(config: Config, result: Result) -> Parts:
    settings, on = config.settings, result.date
    names, dates, issued_by = list(config.bases), [on], on
    if result.job in ("valuation", "rollforward", "gaap"):
        yield "the bases of [gaap]", config.gaap_bases
    if result.job == "gaap":
        yield (
            "the benefits paid",
            sorted(each[:-1] for each in config.ledgers.payments if each.period_end == on),
        )
        if config.gaap and result.manifest["first_date"] == str(on):
            yield (
                "gaap.opening",
                {cohort: amount for cohort, (amount, _) in (config.gaap.opening or {}).items()},
            )
        return
    yield (
        "the settings of the in-force",
        settings.inforce.model_dump(exclude={"path", "table", "deaths", "as_of", "control_totals"}),
    )
    yield "the file of deaths", _deaths_by(config, on)
    # A result with no entities takes them from its extract at the close, so naming their column does not alter it.
    if settings.entity:
        yield "the entity", settings.entity
    if result.job == "valuation":
        yield "the tax basis", config.taxes
        if settings.inforce.control_totals:
            as_of = date.fromisoformat(result.manifest["extracts"][0]["as_of"])
            yield "the control totals", [each[:-1] for each in config.ledgers.control_totals.get(as_of, ())]
    if result.job in ("valuation", "projection") or "by_cohort" in result.tables:
        yield "the cohort or group_by", (settings.cohort, settings.group_by)
    if result.job == "rollforward":
        dates.append(date.fromisoformat(result.manifest["opening_date"]))
        yield "the opening date", max((day for day in settings.valuation_dates if day < on), default=None)
    if result.job == "projection" and (projection := settings.projection):
        yield "the settings of the projection", (projection.model_dump(), settings.scenario)
        names = [projection.experience, *projection.reserves]
        if business := projection.new_business:
            yield business.path, model_points_file(config, business.path)
            issued_by = date.max
        for scenario in config.scenarios.values():
            yield from _parts_of_basis(scenario, dates, issued_by)
    if result.job == "simulation" and (simulation := settings.simulation):
        yield "the settings of the simulation", simulation.model_dump(exclude={"model"})
        model = config.trend or NO_TREND
        yield "the trend model", [each.tolist() for each in (model.ages, model.loadings, model.covariance)]
        names = [simulation.basis]
    if result.job == "study" and (study := settings.study):
        yield "the settings of the study", study.model_dump() | {"to": min(study.to, on)}
        names, dates = study.bases or names, []
    terms, treaties = settings.treaty, [] if result.job == "simulation" else config.treaties
    in_force = [(day, each.name) for day in dates for each in treaties if each.covers(day)]
    yield "the treaties", {key: terms[key[1]].model_dump(exclude={"first", "to"}) for key in in_force}
    yield "the list of bases", sorted(names)
    for name in names:
        yield from _parts_of_basis(config.bases[name], dates, issued_by)


def _deaths_by(config: Config, on: date) -> dict[tuple[str, str], pd.Timestamp]:
    if config.deaths is None:
        return {}
    dates = config.deaths.filed.dates
    return {
        (key, name): day for name in DEATH_DATES for key, day in dates[name][dates[name] <= str(on)].items()
    }


def _parts_of_basis(basis: Basis, dates: list[date], issued_by: date) -> Parts:
    """With no `dates`, its interest plays no part."""
    shocks = basis.shocks
    own = (basis.age_basis, basis.fractional, shocks.mortality_multiplier, shocks.improvement_shift)
    yield (
        f"the basis {basis.name}",
        (own, (shocks.interest_shift, shocks.inflation_shift, basis.inflation) if dates else None),
    )
    mortality, interest = basis.mortality, basis.interest
    if isinstance(mortality, str):
        yield f"the mortality of {basis.name}", _rates(basis.tables[mortality.lower()])
    else:
        chosen_by = _rules_by(mortality, issued_by, dates) if isinstance(mortality, Rules) else mortality.name
        yield f"the mortality of {basis.name}", chosen_by
        used = {rule[0] for rule in chosen_by} if isinstance(mortality, Rules) else basis.tables
        yield from ((f"the table {name}", _rates(basis.tables[name])) for name in sorted(used))
    if isinstance(interest, Curves):
        yield f"the curve of {basis.name}", _answer(interest, dates)
    elif dates:
        rates = _rules_by(interest, issued_by, dates) if isinstance(interest, Rules) else interest
        yield f"the interest of {basis.name}", rates


def _rates(mortality: Mortality) -> dict[str, Any]:
    return (
        vars(mortality) | {"name": ""} | {key: table.fingerprint() for key, table in mortality.tables.items()}
    )


def _answer(answer: str | float | Curves, dates: list[date]) -> Any:
    if isinstance(answer, Curves):
        return tuple((*each.terms, *each.spots, each.shape, each.since) for each in map(answer.on, dates))
    return answer.lower() if isinstance(answer, str) else answer


def _rules_by(rules: Rules, issued_by: date, dates: list[date]) -> set[tuple[Any, ...]]:
    """Each rule as its answer, its priority and its tests, as far as a contract issued by then can tell."""
    day = (issued_by - EPOCH).days
    latest = {"issue_date": day, "premium_date": day, "issue_year": issued_by.year}
    ends = np.array([latest.get(column.name, np.inf) for column in rules.columns])
    found = set()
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
