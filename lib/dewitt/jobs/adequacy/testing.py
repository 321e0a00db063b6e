"""Run the scenarios, in blocks that an engine spreads over its cores, and make the test's tables."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from dewitt.config.adequacy_settings import AdequacySettings
from dewitt.core.errors import ConfigError
from dewitt.jobs.adequacy.company import Assets, company_of
from dewitt.jobs.adequacy.matching import matching_tables
from dewitt.jobs.adequacy.outcomes import joined, outcomes_on
from dewitt.jobs.adequacy.tables import amounts_left_out, holdings_table, outgo_table, scenario_tables
from dewitt.jobs.common.backing import mismatches
from dewitt.jobs.common.plan import Reread, Spread, log
from dewitt.jobs.common.scenarios import on_each_block
from dewitt.jobs.common.totals import Totals
from dewitt.results.writing import Draft

MOST_YEARS = 10_000_000
"""Segments times scenarios times years. The driver holds about 100 bytes for each."""


def with_test(
    settings: AdequacySettings,
    read_assets: Callable[[], Assets],
    draft: Draft,
    totals: Totals,
    spread: Spread,
    reread: Reread,
) -> Draft:
    """Add to the draft of the pass over the records."""
    assets = read_assets()
    company, holdings, scenarios = company_of(assets, settings, totals), assets.holdings, assets.scenarios
    if len(company.owners) * len(scenarios.names) * company.years > MOST_YEARS:
        raise ConfigError(
            f"{len(company.owners):,} segments on {len(scenarios.names):,} scenarios for {company.years} years is "
            f"over {MOST_YEARS:,} rows of years.csv. Choose fewer scenarios, or fewer adequacy.years."
        )
    log.info(f"Running {len(scenarios.names):,} scenarios for {company.years} years")
    outcomes = joined(on_each_block(scenarios, partial(outcomes_on, company), spread))
    tables = scenario_tables(company, scenarios.names, outcomes) | matching_tables(company, assets)
    tables |= {"outgo": outgo_table(company), "holdings": holdings_table(holdings.each)}
    details = settings.model_dump(mode="json")
    details |= {"years": company.years, "descriptions": dict(scenarios.descriptions)}
    segments = zip(company.owners, company.liabilities, company.segments, strict=True)
    backed = {owner: (liability.reserves[0], segment.portfolio) for owner, liability, segment in segments}
    findings = [*mismatches(backed, holdings, totals, "test"), *amounts_left_out(outcomes)]
    extracts = {**holdings.extracts, "scenarios": scenarios.extract}
    return replace(
        draft,
        tables={**tables, **draft.tables},
        findings=[*draft.findings, *holdings.findings, *findings],
        details={**draft.details, "adequacy": details},
        audits=[*draft.audits, *assets.tables.audits, *holdings.audits, *scenarios.audits],
        other_extracts={name: each for name, each in extracts.items() if each},
    )
