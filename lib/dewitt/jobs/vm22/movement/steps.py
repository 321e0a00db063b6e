"""Swap the opening's inputs for the closing's, one kind at a time, and work out the reserve after each."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from dewitt.assets.credit import Credit
from dewitt.assets.holding import Holding
from dewitt.assets.treasury import treasury_curve
from dewitt.core.calendar import close_of
from dewitt.core.findings import Finding
from dewitt.jobs.common.holdings import by_owner
from dewitt.jobs.common.plan import AtWork, Spread
from dewitt.jobs.common.scenarios import Scenarios
from dewitt.jobs.vm22.company import Company, company_of
from dewitt.jobs.vm22.movement.ends import End
from dewitt.jobs.vm22.movement.holdings import carried
from dewitt.jobs.vm22.movement.records import read, readings
from dewitt.jobs.vm22.reserve import reserves_on, standing
from dewitt.jobs.vm22.scenarios import of_the_reserve

Reserves = Mapping[str, int]
"""In cents, by entity."""
_RUNS_ON = {"stochastic": {"scenarios"}, "deterministic": {"exclusion_scenarios"}, "excluded": set()}


def reserves_by_step(
    opening: End, closing: End, published: Reserves, at_work: AtWork
) -> tuple[dict[str, Reserves], list[Finding]]:
    """The reserves after each step, in the order of the steps. The last are those `published` at the close."""
    days = int(close_of(closing.on) - close_of(opening.on))
    aged, bought = carried(opening.holdings, closing.holdings, days, treasury_curve(opening.tables.treasury))
    aged, credit = (
        _with_new_segments(opening, aged, bought),
        _filled(opening.tables.credit, closing.tables.credit),
    )
    sets, passes, method = opening.scenario_sets(), readings(opening, closing), opening.settings.method
    activity = f"Splitting the change in the VM-22 reserve from {opening.on} to {closing.on}"
    with at_work([each.source for each in passes], activity) as engine:
        done = [read(each, engine) for each in passes]
        mixtures = {
            "time": (done[0], aged, credit, opening),
            "inforce": (done[1], aged, credit, opening),
            "holdings": (done[1], bought, credit, opening),
            "assumptions": (done[-1], bought, closing.tables.credit, closing),
        }
        found = {}
        for step, (records, holdings, tables, end) in mixtures.items():
            company = company_of(records.covered, holdings, tables, end.config.settings)
            found[step] = _reserves(company, method, sets, engine.spread)
        if (new_method := closing.settings.method) == method:
            found["scenarios"] = published
        elif _RUNS_ON[method] <= closing.settings.scenario_sets.keys():
            company = company_of(records.covered, closing.holdings.each, tables, closing.config.settings)
            found["scenarios"] = _reserves(company, method, closing.scenario_sets(), engine.spread)
        elif _RUNS_ON[new_method] <= sets.keys():
            found |= {"method": _reserves(company, new_method, sets, engine.spread), "scenarios": published}
    return found | {"method": found.get("method", published)}, [each for one in done for each in one.findings]


def _with_new_segments(opening: End, aged: list[Holding], bought: list[Holding]) -> list[Holding]:
    """A segment that the opening did not reserve comes in with its own holdings, and not on cash."""
    table = opening.result.table("segments")
    known = set(zip(table["entity"], table["segment"], strict=True))
    held = {owner: each for owner, each in by_owner(bought).items() if owner not in known}
    held |= {owner: each for owner, each in by_owner(aged).items() if owner in known}
    return [holding for each in held.values() for holding in each]


def _filled(old: Credit, new: Credit) -> Credit:
    """A rating that the opening's tables lack takes the closing's figures."""
    pairs = {name: (table, getattr(new, name)) for name, table in vars(old).items()}
    return replace(
        old, **{name: np.where(np.isnan(ours), theirs, ours) for name, (ours, theirs) in pairs.items()}
    )


def _reserves(company: Company, method: str, sets: Mapping[str, Scenarios], spread: Spread) -> Reserves:
    if method == "excluded" or not company.segments:
        return {
            entity: sum(company.segments[owner].covered.formulaic for owner in owners)
            for entity, owners in company.entities.items()
        }
    scenarios = of_the_reserve({key: sets[key] for key in _RUNS_ON[method]}, company.years)
    return {
        entity: each[standing(each)].amount
        for entity, each in reserves_on(company, scenarios, spread).items()
    }
