"""The two tests of VM-22 section 7, which say whether an entity may do without the stochastic reserve."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from dewitt.config.settings import ALL
from dewitt.config.vm22_settings import Vm22Settings
from dewitt.core.errors import DataError
from dewitt.core.findings import Code, Finding, finding
from dewitt.core.money import from_cents, rounded_cents
from dewitt.finance.cash_flows import CashFlows, present_value
from dewitt.finance.months import curve_from_rates, years_to
from dewitt.jobs.common.outgo import name_of
from dewitt.jobs.common.plan import Spread
from dewitt.jobs.common.scenarios import Scenarios, just_one
from dewitt.jobs.vm22.company import Company
from dewitt.jobs.vm22.job import EXPERIENCE, SHIFTS
from dewitt.jobs.vm22.reserve import rates_earned, reserves_on, run_all, standing
from dewitt.jobs.vm22.scenarios import BASELINE
from dewitt.jobs.vm22.tail import Reserve

_TEST_OF = {"excluded": "ratio", "deterministic": "single_scenario"}


class Test(NamedTuple):
    """In cents."""

    baseline: int
    largest: int
    benefits: int

    @property
    def ratio(self) -> float:
        return (self.largest - self.baseline) / max(self.benefits, 1)


class Exclusion(NamedTuple):
    """One entity's."""

    strategy: str
    by_shift: Mapping[float, Reserve]
    tests: Mapping[str, Test]


def exclusion_tests(company: Company, sixteen: Scenarios, spread: Spread) -> dict[str, Exclusion]:
    """By entity."""
    baselines = reserves_on(company, just_one(sixteen, BASELINE, 12 * company.years), spread)
    stood = {entity: standing(each) for entity, each in baselines.items()}
    runs = {
        entity: {each: company.cases(entity, name, each) for each in SHIFTS} for entity, name in stood.items()
    }
    rates = rates_earned(
        company, {entity: (name, BASELINE) for entity, name in stood.items()}, sixteen, spread
    )
    found = {}
    for entity, by_shift in run_all(company, runs, sixteen, spread).items():
        value = 0.0
        for owner in company.entities[entity]:
            benefits, _ = company.flows(owner)
            value += float(
                present_value(CashFlows(years_to(benefits), benefits), curve_from_rates(rates[owner]))
            )
        largest = {shift: int(each.by_scenario.max()) for shift, each in by_shift.items()}
        tests = {
            name: Test(baselines[entity][stood[entity]].amount, most, int(rounded_cents(value)))
            for name, most in (("ratio", max(largest.values())), ("single_scenario", largest[EXPERIENCE]))
        }
        found[entity] = Exclusion(stood[entity], by_shift, tests)
    return found


def passes(test: Test, settings: Vm22Settings) -> bool:
    return test.ratio < settings.materiality


def held_to_its_test(exclusions: Mapping[str, Exclusion], settings: Vm22Settings) -> Iterator[Finding]:
    """A method whose test fails is an error, or a note if an actuary has certified it."""
    name = _TEST_OF.get(settings.method)
    for entity, (_, _, tests) in exclusions.items():
        if name and not passes(test := tests[name], settings):
            baseline, largest, benefits = map(from_cents, test)
            failure = (
                f"{name_of((entity, ALL))} fails the {name} test of VM-22: ({largest:,} - {baseline:,}) / {benefits:,} "
                f"is {test.ratio:.4%}, and must be below {100 * settings.materiality:g}%."
            )
            if not settings.certified:
                other = ' or "deterministic"' if passes(tests["single_scenario"], settings) else ""
                raise DataError(
                    f'{failure} So vm22.method cannot be "{settings.method}", and nothing was published. Make it '
                    f'"stochastic"{other}, or record an actuary\'s certification as certified = "NAME".'
                )
            yield finding(Code.METHOD_CERTIFIED, f"{failure} {settings.certified} has certified the method.")
