"""The tables of the VM-22 reserve. Each is written under every method, though it may have no rows."""

from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

import pandas as pd

from dewitt.config.vm22_settings import Vm22Settings
from dewitt.core.arrays import Floats
from dewitt.core.money import from_cents, rounded_cents
from dewitt.jobs.common.outgo import Owner
from dewitt.jobs.vm22 import KIND
from dewitt.jobs.vm22.company import Company
from dewitt.jobs.vm22.exclusion import Exclusion, passes
from dewitt.jobs.vm22.reserve import ByStrategy, standing
from dewitt.jobs.vm22.sharing import Allocated

Rows = Iterator[tuple[object, ...]]


class Figures(NamedTuple):
    """Money is in cents. A stage that was not run leaves its figures empty."""

    exclusions: Mapping[str, Exclusion] = {}
    reserves: Mapping[str, ByStrategy] = {}
    by_segment: Mapping[Owner, int] = {}
    rates: Mapping[Owner, Floats] = {}
    standard: Mapping[str, int] = {}
    allocated: Mapping[Owner, Allocated] = {}


def tables_of(company: Company, settings: Vm22Settings, figures: Figures) -> dict[str, pd.DataFrame]:
    rows: dict[str, Iterable[tuple[object, ...] | Mapping[str, object]]] = {
        "summary": (_summary(company, entity, settings, figures) for entity in company.entities),
        "scenarios": _scenarios(company, figures),
        "tests": (
            (entity, name, *test, round(test.ratio, 8), str(passes(test, settings)).lower(), each.strategy)
            for entity, each in figures.exclusions.items()
            for name, test in each.tests.items()
        ),
        "exclusion": _exclusion(figures),
        "allocation": _allocation(company, figures),
        "earned_rates": (
            (*owner, *pair) for owner, rates in figures.rates.items() for pair in enumerate(rates.tolist(), 1)
        ),
        "segments": (
            (*owner, *covered[:3], rounded_cents(portfolio.held), covered.gross_up)
            for owner, (covered, portfolio, _) in company.segments.items()
        ),
        "outgo": (
            (*owner, month, *flows)
            for owner in company.segments
            for month, flows in enumerate(zip(*company.flows(owner), strict=True))
        ),
    }
    found = {}
    for table in (each for each in KIND.tables if each.name in rows):
        frame = pd.DataFrame(list(rows[table.name]), columns=list(table.columns), dtype=object)
        money = [name for name, column in table.columns.items() if column.kind == "money"]
        found[table.name] = frame.assign(**{name: frame[name].map(from_cents, "ignore") for name in money})
    return found


def _summary(company: Company, entity: str, settings: Vm22Settings, figures: Figures) -> dict[str, object]:
    covered = [company.segments[owner].covered for owner in company.entities[entity]]
    formulaic = sum(each.formulaic for each in covered)
    row: dict[str, object] = {
        "entity": entity,
        "method": settings.method,
        "formulaic": formulaic,
        "reserve": formulaic,
        "records": sum(each.records for each in covered),
        "surrender_value": company.floor(entity),
    }
    if reserves := figures.reserves.get(entity):
        reserve = reserves[strategy := standing(reserves)]
        row |= {name: each.amount for name, each in reserves.items()}
        row |= {
            "strategy": strategy,
            "reserve": reserve.amount,
            "aggregation_benefit": reserve.aggregation_benefit,
        }
        row["standard_error"] = reserve.standard_error if settings.method == "stochastic" else None
        if (standard := figures.standard.get(entity)) is not None:
            row |= {"standard_projection": standard, "buffer": reserve.buffer}
            row["additional_amount"] = max(standard - reserve.amount - reserve.buffer, 0)
    return row


def _scenarios(company: Company, figures: Figures) -> Rows:
    for entity, reserves in figures.reserves.items():
        for place, owner in enumerate(company.entities[entity]):
            for strategy, each in reserves.items():
                for pair in zip(each.scenarios, each.needed[:, place].tolist(), strict=True):
                    yield *owner, strategy, *pair


def _exclusion(figures: Figures) -> Rows:
    for entity, (_, by_shift, _) in figures.exclusions.items():
        for place, scenario in enumerate(by_shift[0].scenarios):
            yield from (
                (entity, scenario, shift, each.by_scenario[place]) for shift, each in by_shift.items()
            )


def _allocation(company: Company, figures: Figures) -> Rows:
    for owner, (present_value, *rest) in figures.allocated.items():
        reserves, adjustment = figures.reserves[owner[0]], company.segments[owner].net_spread_adjustment
        scenario = reserves[standing(reserves)].nearest
        yield *owner, scenario, present_value, figures.by_segment[owner], round(adjustment, 8), *rest
