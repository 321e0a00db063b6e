"""Try a config on its extract before anything is published."""

from __future__ import annotations

from dataclasses import replace
from datetime import date as Date

import pandas as pd

from dewitt.api.arguments import ConfigSource, Day, Text, public
from dewitt.api.running import loaded_config
from dewitt.config.dated import Config
from dewitt.engines.runner import run_check
from dewitt.files import store
from dewitt.files.locations import resolve
from dewitt.jobs.check import Check, CheckJob, without_records
from dewitt.jobs.common.grouping import valuation_request
from dewitt.jobs.common.holdings_check import check_holdings
from dewitt.jobs.valuation.plan import valuation_job, with_vm22
from dewitt.results.csv_files import to_csv


@public
def check(
    config: ConfigSource, *, date: Day | None = None, master: Text | None = None, engine: Text | None = None
) -> list[Check]:
    """Profile the extract, and list every reject and finding that a valuation would meet. Nothing is published.

    At a date that has holdings, it reads and prices those too.

    Args:
        date: One of the config's valuation dates. By default, all.
        config, master, engine: As for `value`.

    Returns:
        A `Check` for each date. Its `holdings` have their own `profile`, `summary` and `faults`.

    Example:
        >>> import dewitt
        >>> [check] = dewitt.check("examples/dewitt.toml", date="2026-12-31")
        >>> check.passed, [each.message for each in check.findings]
        (True, ['These columns were not used: Agent.'])
    """
    with loaded_config(config, None, master, engine) as loaded:
        checks = {on: _check_records(loaded, on, engine) for on in loaded.dates(date)}
        for on, holdings in check_holdings(loaded, list(checks)):
            checks[on] = checks[on].with_holdings(holdings)
    return list(checks.values())


def _check_records(config: Config, on: Date, engine: str | None) -> Check:
    dated = config.at(on)
    if dated.settings.assets and not any(
        each.path or each.table for each in dated.settings.inforce.sources.values()
    ):
        return without_records(on)
    extract = config.extract(on)
    job = CheckJob(with_vm22(valuation_job(dated, on, extract.dates), dated))
    source = dated.open(extract, replace(valuation_request(dated, on), is_trial=True))
    source = replace(source, audits=[*source.audits, *config.ledgers.audits])
    totals, source = run_check(job, source, engine)
    return job.with_vm22(job.finish(totals, source, config.settings), totals, config)


def refuse_writing_over_inputs(config: ConfigSource, to: str, master: str | None) -> None:
    with loaded_config(config, None, master, None) as loaded:
        store.refuse_writing_over(resolve(to), loaded.every_input)


def rejects_csv(checks: list[Check]) -> bytes:
    """The faults of any holdings come last, with the column `asset_id`."""
    tables = [each.faults.assign(valuation_date=each.date) for each in checks]
    tables += [each.holdings.faults.assign(valuation_date=each.date) for each in checks if each.holdings]
    return to_csv(pd.concat([each for each in tables if len(each)] or tables[:1]))
