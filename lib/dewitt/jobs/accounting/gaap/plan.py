"""Plan a date's GAAP result, and say what it reads."""

from collections.abc import Mapping
from datetime import date
from functools import partial

from dewitt.config.dated import Config, DatedConfig
from dewitt.config.gaap import Gaap
from dewitt.jobs.accounting.gaap import KIND
from dewitt.jobs.accounting.gaap.job import draft_gaap
from dewitt.jobs.common.cohorts import gaap_terms
from dewitt.jobs.common.plan import NoDates, Plan, Reads, Run
from dewitt.results.result import Result
from dewitt.results.writing import Draft


def _settings(config: DatedConfig) -> Gaap:
    if config.gaap:
        return config.gaap
    raise NoDates(f"{config.name} has no [gaap]. Add one, with its locked and current bases and its opening.")


def dates(config: Config, only: date | None) -> list[date]:
    _settings(config.at(date.min))
    return config.dates(only)


def plans(run: Run, targets: Mapping[date, str]) -> list[Plan]:
    def draft(on: date) -> Draft:
        return draft_gaap(run.config, _settings(run.config.at(on)), on, bool(run.restate))

    return [
        Plan(
            KIND.name, on, target, f"Accounting for {on} under US GAAP", partial(draft, on), run.config.inputs
        )
        for on, target in targets.items()
    ]


def reads(config: DatedConfig, result: Result) -> Reads:
    paid = sorted(each[:-1] for each in config.ledgers.payments if each.period_end == result.date)
    others: dict[str, object] = {**gaap_terms(config), "the benefits paid": paid}
    others["gaap.claim_expense"] = config.gaap and config.gaap.settings.claim_expense
    if config.gaap and result.about.first_date == result.date:
        others["gaap.opening"] = {
            cohort: amount for cohort, (amount, _) in (config.gaap.opening or {}).items()
        }
    return Reads(others=others)
