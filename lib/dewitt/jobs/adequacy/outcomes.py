"""A task's work: every segment on a block of scenarios."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dewitt.assets.model import Projection, projections
from dewitt.core.arrays import Floats
from dewitt.finance.months import by_year
from dewitt.finance.rate_paths import RatePath, RatePaths
from dewitt.jobs.adequacy import MOVEMENTS
from dewitt.jobs.adequacy.company import Company
from dewitt.jobs.common.backing import running_out

BALANCES = ("book_value", "market_value", "borrowed")
ASSET_MOVEMENTS = MOVEMENTS[:5]


class Outcomes(NamedTuple):
    """Each is by scenario and segment."""

    needed: Floats
    ending_surplus: Floats
    present_value: Floats
    balances: Floats
    """Also by each of the `BALANCES`, and by year's end."""
    movements: Floats
    """Also by each of the `ASSET_MOVEMENTS`, and by year."""


def outcomes_on(company: Company, block: RatePaths) -> Outcomes:
    return joined([_on_path(company, path) for path in block.read(12 * company.years)])


def _on_path(company: Company, path: RatePath) -> Outcomes:
    reserves = [float(each.reserves[0]) for each in company.liabilities]
    by_segment = map(_outcome, projections(company.segments, company.strategy, path, company.years), reserves)
    outcomes = Outcomes._make(np.array([figures]) for figures in zip(*by_segment, strict=True))
    if len(hopeless := np.flatnonzero(np.isinf(outcomes.needed))):
        raise running_out(company.owners[hopeless[0]], path.name)
    return outcomes


def _outcome(projection: Projection, reserve: float) -> tuple[float, float, float, Floats, Floats]:
    ledger = projection.ledger(reserve)
    surplus = projection.ending_surplus(ledger)
    return (
        projection.needed(),
        surplus,
        surplus * projection.discounts[-1],
        np.array([getattr(ledger, name)[12::12] for name in BALANCES]),
        np.array([by_year(getattr(ledger, name)) for name in ASSET_MOVEMENTS]),
    )


def joined(blocks: Sequence[Outcomes]) -> Outcomes:
    return Outcomes._make(map(np.concatenate, zip(*blocks, strict=True)))
