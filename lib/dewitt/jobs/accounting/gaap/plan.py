"""Plan a date's GAAP result, and say what it reads."""

from collections.abc import Mapping
from datetime import date
from functools import partial

from dewitt.config.gaap import Gaap
from dewitt.config.loading import Config
from dewitt.jobs.accounting.gaap import KIND
from dewitt.jobs.accounting.gaap.job import draft_gaap
from dewitt.jobs.common.plan import NoDates, Plan, Reads, Run
from dewitt.results.result import Result


def _settings(config: Config) -> Gaap:
    if config.gaap:
        return config.gaap
    raise NoDates(f"{config.name} has no [gaap]. Add one, with its locked and current bases and its opening.")


def dates(config: Config, only: date | None) -> list[date]:
    _settings(config)
    return config.dates(only)


def plans(run: Run, targets: Mapping[date, str]) -> list[Plan]:
    draft = partial(draft_gaap, run.config, _settings(run.config))
    return [
        Plan(
            KIND.name, on, target, f"Accounting for {on} under US GAAP", partial(draft, on), run.config.inputs
        )
        for on, target in targets.items()
    ]


def reads(config: Config, result: Result) -> Reads:
    paid = sorted(each[:-1] for each in config.ledgers.payments if each.period_end == result.date)
    others: dict[str, object] = {"the bases of [gaap]": config.gaap_bases, "the benefits paid": paid}
    if config.gaap and result.about.first_date == result.date:
        others["gaap.opening"] = {
            cohort: amount for cohort, (amount, _) in (config.gaap.opening or {}).items()
        }
    return Reads(others=others)
