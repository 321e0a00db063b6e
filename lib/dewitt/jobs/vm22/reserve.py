"""Run the scenarios, in blocks that an engine spreads over its cores, for each entity's reserve and earned rates."""

from collections.abc import Hashable, Mapping, Sequence
from functools import partial
from typing import TypeVar

import numpy as np

from dewitt.assets.earned import earned_rates
from dewitt.assets.model import Case, projections_of
from dewitt.core.arrays import Floats
from dewitt.core.money import rounded_cents
from dewitt.finance.rate_paths import RatePath, RatePaths
from dewitt.jobs.common.backing import running_out
from dewitt.jobs.common.outgo import Owner
from dewitt.jobs.common.plan import Spread
from dewitt.jobs.common.scenarios import Scenarios, on_each_block, scenario_named
from dewitt.jobs.vm22 import STRATEGIES
from dewitt.jobs.vm22.company import Company
from dewitt.jobs.vm22.tail import Reserve

Label = TypeVar("Label", bound=Hashable)
ByStrategy = Mapping[str, Reserve]


def reserves_on(company: Company, scenarios: Scenarios, spread: Spread) -> dict[str, ByStrategy]:
    """By entity, on the company's strategy and on the guardrail."""
    runs = {entity: {name: company.cases(entity, name) for name in STRATEGIES} for entity in company.entities}
    return dict(run_all(company, runs, scenarios, spread))


def standing(reserves: ByStrategy) -> str:
    """The strategy whose reserve is the higher. The company's wins a tie."""
    return max(STRATEGIES, key=lambda name: reserves[name].amount)


def run_all(
    company: Company,
    runs: Mapping[str, Mapping[Label, Mapping[Owner, Case]]],
    scenarios: Scenarios,
    spread: Spread,
) -> dict[str, dict[Label, Reserve]]:
    """`runs` are by entity and label. All are taken through a scenario together, so that they share its work."""
    pairs = [pair for of_entity in runs.values() for run in of_entity.values() for pair in run.items()]
    work = partial(_needed_on, [owner for owner, _ in pairs], [case for _, case in pairs], company.years)
    by_case = iter(rounded_cents(np.concatenate(on_each_block(scenarios, work, spread))).astype(np.int64).T)
    return {
        entity: {
            label: Reserve(
                scenarios.names, np.column_stack([next(by_case) for _ in run]), company.floor(entity)
            )
            for label, run in of_entity.items()
        }
        for entity, of_entity in runs.items()
    }


def _needed_on(owners: Sequence[Owner], cases: Sequence[Case], years: int, block: RatePaths) -> Floats:
    """By scenario and case."""
    found = []
    for path in block.read(12 * years):
        found.append([each.needed() for each in projections_of(cases, path, years)])
        if len(hopeless := np.flatnonzero(np.isinf(found[-1]))):
            raise running_out(owners[hopeless[0]], path.name)
    return np.array(found)


def rates_earned(
    company: Company, chosen: Mapping[str, tuple[str, str]], scenarios: Scenarios, spread: Spread
) -> dict[Owner, Floats]:
    """`chosen` has each entity's strategy and scenario."""
    blocks = [
        (company.cases(entity, strategy), scenario_named(scenarios, name, 12 * company.years))
        for entity, (strategy, name) in chosen.items()
    ]
    return {owner: rates for each in spread(partial(_earned, company.years), blocks) for owner, rates in each}


def _earned(years: int, block: tuple[Mapping[Owner, Case], RatePath]) -> list[tuple[Owner, Floats]]:
    cases, path = block
    projections = projections_of(list(cases.values()), path, years)
    return [(owner, earned_rates(each, path)) for owner, each in zip(cases, projections, strict=True)]
