"""The standard projection of VM-22 section 6: the reserve again, on prescribed mortality and expenses."""

from collections.abc import Mapping

import numpy as np

from dewitt.assets.model import Case
from dewitt.config.office_settings import ExpenseSettings
from dewitt.core.arrays import Floats
from dewitt.finance.months import curve_from_rates, values_on, years_to
from dewitt.jobs.common.outgo import Owner, benefits_and_expenses
from dewitt.jobs.common.plan import Spread
from dewitt.jobs.common.scenarios import Scenarios
from dewitt.jobs.vm22.company import Company
from dewitt.jobs.vm22.job import STANDARD
from dewitt.jobs.vm22.reserve import run_all

_PER_RECORD, _BASE_YEAR, _INFLATION = 50, 2015, 0.025
_OF_VALUE = 0.0007
"""Yearly, of the value of the benefits."""


def standard_projections(
    company: Company,
    stood: Mapping[str, str],
    rates: Mapping[Owner, Floats],
    year: int,
    scenarios: Scenarios,
    spread: Spread,
) -> dict[str, int]:
    """Each entity's, in cents, on the strategy that `stood`. `rates` are the earned rates of the allocation."""
    per_record = _PER_RECORD * (1 + _INFLATION) ** (year - _BASE_YEAR)
    costs = ExpenseSettings(per_record=per_record, inflation=_INFLATION)

    def case(owner: Owner) -> Case:
        covered, portfolio, _ = company.segments[owner]
        benefits, upkeep = benefits_and_expenses(covered.expected[STANDARD], costs)
        discounts = curve_from_rates(rates[owner]).discount(years_to(benefits))
        values = values_on(benefits, np.maximum(discounts, 1e-300))  # a steep curve may take them to 0
        outgo = benefits + upkeep + np.append(0.0, values[:-1]) * _OF_VALUE / 12
        return Case(portfolio, outgo, company.strategies[stood[owner[0]]])

    runs = {
        entity: {STANDARD: {each: case(each) for each in owners}}
        for entity, owners in company.entities.items()
    }
    return {
        entity: each[STANDARD].amount for entity, each in run_all(company, runs, scenarios, spread).items()
    }
