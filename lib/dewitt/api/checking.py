"""Try a config on its extract before anything is published."""

from __future__ import annotations

from dataclasses import replace

import pandas as pd

from dewitt.api.arguments import ConfigSource, Day, Text, public
from dewitt.api.running import loaded_config
from dewitt.engines.runner import run_check
from dewitt.files import store
from dewitt.files.locations import resolve
from dewitt.jobs.check import Check, CheckJob
from dewitt.jobs.common.grouping import valuation_request
from dewitt.jobs.valuation.plan import valuation_job
from dewitt.results.csv_files import to_csv


@public
def check(
    config: ConfigSource, *, date: Day | None = None, master: Text | None = None, engine: Text | None = None
) -> list[Check]:
    """Profile the extract, and list every reject and finding that a valuation would meet. Nothing is published.

    Args:
        date: One of the config's valuation dates. By default, all.
        config, master, engine: As for `value`.

    Returns:
        A `Check` for each date.

    Example:
        >>> import dewitt
        >>> [check] = dewitt.check("examples/dewitt.toml", date="2026-12-31")
        >>> check.passed, [each.message for each in check.findings]
        (True, ['These columns were not used: Agent.'])
    """
    checks = []
    with loaded_config(config, None, master, engine) as loaded:
        for on in loaded.dates(date):
            dated, extract = loaded.at(on), loaded.extract(on)
            job = CheckJob(valuation_job(dated, on, extract.dates))
            source = dated.open(extract, replace(valuation_request(dated, on), is_trial=True))
            source = replace(source, audits=[*source.audits, *loaded.ledgers.audits])
            totals, source = run_check(job, source, engine)
            checks.append(job.finish(totals, source, loaded.settings))
    return checks


def refuse_writing_over_inputs(config: ConfigSource, to: str, master: str | None) -> None:
    with loaded_config(config, None, master, None) as loaded:
        store.refuse_writing_over(resolve(to), loaded.every_input)


def rejects_csv(checks: list[Check]) -> bytes:
    tables = [each.faults.assign(valuation_date=each.date) for each in checks]
    return to_csv(pd.concat([each for each in tables if len(each)] or tables))
