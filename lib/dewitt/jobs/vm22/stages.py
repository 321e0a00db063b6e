"""All that follows the first pass: the exclusion tests, the reserve, its allocation and the standard projection."""

from collections.abc import Callable
from dataclasses import replace
from datetime import date

from dewitt.config.asset_tables import AssetTables
from dewitt.config.dated import DatedConfig
from dewitt.config.vm22_settings import Vm22Settings
from dewitt.core.errors import ConfigError
from dewitt.core.findings import Code, finding
from dewitt.jobs.common.backing import mismatches
from dewitt.jobs.common.holdings import Holdings
from dewitt.jobs.common.outgo import Owner
from dewitt.jobs.common.plan import Reread, Spread, log
from dewitt.jobs.common.scenarios import Scenarios
from dewitt.jobs.common.totals import Totals
from dewitt.jobs.vm22.company import Company, company_of
from dewitt.jobs.vm22.exclusion import exclusion_tests, held_to_its_test
from dewitt.jobs.vm22.job import STANDARD, CoveredJob
from dewitt.jobs.vm22.reserve import rates_earned, reserves_on, standing
from dewitt.jobs.vm22.scenarios import of_the_reserve, open_sets
from dewitt.jobs.vm22.sharing import allocate
from dewitt.jobs.vm22.standard import standard_projections
from dewitt.jobs.vm22.tables import Figures, tables_of
from dewitt.records.holdings.ratings import MOODYS
from dewitt.results.writing import Draft

MOST_RUNS = 1_000_000
"""Segments times scenarios. Each has two rows of scenarios.csv."""
_QUICK_BLOCKS = 4
"""So few scenarios need no word of progress."""


def with_reserve(
    config: DatedConfig,
    job: CoveredJob,
    tables: AssetTables,
    read_holdings: Callable[[], Holdings],
    draft: Draft,
    totals: Totals,
    spread: Spread,
    reread: Reread,
) -> Draft:
    """Add to the draft of the first pass. With no covered record, it needs no scenarios, and its tables are empty."""
    settings, on, holdings = config.settings.vm22, job.bases.on, read_holdings()
    assert settings
    company = company_of(job.covered(totals), holdings.each, tables.credit, config.settings)
    sets = open_sets(config, on, tables.treasury) if company.segments else {}
    findings = [*holdings.findings, *(each for scenarios in sets.values() for each in scenarios.findings)]
    figures = Figures()
    if "exclusion_scenarios" in sets:
        figures = Figures(exclusion_tests(company, sets["exclusion_scenarios"], spread))
        findings += held_to_its_test(figures.exclusions, settings)
    if not company.segments:
        findings.append(finding(Code.NOTHING_COVERED, f"VM-22 covers no record at {on}. Check vm22.where."))
    elif settings.method != "excluded":
        figures = _modelled(company, job, of_the_reserve(sets, company.years), figures, on, spread, reread)
    segments = company.segments.items()
    backed = {
        owner: (figures.by_segment.get(owner, each.covered.formulaic) / 100, each.portfolio)
        for owner, each in segments
    }
    findings += mismatches(backed, holdings, totals, "VM-22 model") if backed else ()
    ratings = sorted(
        {each.lot.rating for each in holdings.each if (each.lot.entity, each.lot.segment) in backed}
    )
    names = list(dict.fromkeys(reversed(job.bases.names)))[::-1]  # each once, with the formulaic last
    of_scenarios = [audit for scenarios in sets.values() for audit in scenarios.audits]
    return replace(
        draft,
        tables={**tables_of(company, settings, figures), **draft.tables},
        findings=[*draft.findings, *findings],
        details={
            **draft.details,
            "vm22": _described(settings, company),
            "ratings_held": ratings,
            "bases": names,
        },
        audits=[*draft.audits, *tables.audits, *holdings.audits, *of_scenarios],
        other_extracts={
            **holdings.extracts,
            **{key: each.extract for key, each in sets.items() if each.extract},
        },
    )


def _modelled(
    company: Company,
    job: CoveredJob,
    scenarios: Scenarios,
    figures: Figures,
    on: date,
    spread: Spread,
    reread: Reread,
) -> Figures:
    if len(company.segments) * len(scenarios.names) > MOST_RUNS:
        raise ConfigError(
            f"{len(company.segments):,} segments on {len(scenarios.names):,} scenarios is over {MOST_RUNS:,} "
            "projections. Choose fewer scenarios, or fewer segments."
        )
    if len(scenarios.blocks) > _QUICK_BLOCKS:
        log.info(f"Running {len(scenarios.names):,} scenarios for {company.years} years")
    reserves = reserves_on(company, scenarios, spread)
    stood = {entity: standing(each) for entity, each in reserves.items()}
    by_segment: dict[Owner, int] = {}
    for entity, owners in company.entities.items():
        floors = [company.segments[owner].covered.surrender_value for owner in owners]
        by_segment |= dict(
            zip(owners, reserves[entity][stood[entity]].by_segment(floors).tolist(), strict=True)
        )
    chosen = {entity: (name, reserves[entity][name].nearest) for entity, name in stood.items()}
    rates, standard = rates_earned(company, chosen, scenarios, spread), {}
    if STANDARD in job.mortalities:
        standard = standard_projections(company, stood, rates, on.year, scenarios, spread)
    return Figures(
        figures.exclusions, reserves, by_segment, rates, standard, allocate(job, by_segment, rates, reread)
    )


def _described(settings: Vm22Settings, company: Company) -> dict[str, object]:
    """For the manifest."""
    guardrail = {MOODYS[rating]: share for rating, share in settings.guardrail.items()}
    return settings.model_dump(mode="json") | {"years": company.years, "guardrail": guardrail}
